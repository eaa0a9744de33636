"""What is done to a component by plan: inspection and preventive maintenance."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import ABOVE_ZERO, PROBABILITY, Domain
from relicore._errors import ModelError, show
from relicore._results import Record
from relicore.availability._features import Feature
from relicore.availability._quantities import COST, Quantity, number_or_law

if TYPE_CHECKING:
    from relicore.inspection import Policy

_TIME = Domain("a time, 0 or more", lambda x: x >= 0)
_SINCE = ("repair", "maintenance")


class Inspection(Feature):
    """A plan of inspections, which makes a component's failures hidden until they are found.

    Give either `period` or `schedule`. An inspection takes no time and changes no age.

    Parameters
    ----------
    period : float, optional
        Time between inspections by the calendar. Infinity means never.
    first : float, optional
        Time of the first inspection by the calendar. By default it is one period.
    schedule : array_like or inspection policy, optional
        Times of inspection, counted afresh from the end of each repair or maintenance. Of a policy
        from `relicore.inspection`, only the times are taken.
    then_every : float, optional
        Time between inspections once the schedule has run out. By default it is its last gap.
    detection_probability : float, default 1
        Chance that one inspection finds a failure.
    cost : float, default 0
        Cost of one inspection.

    Examples
    --------
    >>> import relicore as rc
    >>> rc.availability.Inspection(schedule=[500, 800]).then_every
    300.0
    """

    _fields = ("period", "first", "schedule", "then_every", "detection_probability", "cost")
    _probabilities = ("detection_probability",)
    period: float | None
    first: float | None
    schedule: tuple[float, ...] | None
    then_every: float | None
    detection_probability: float
    cost: float

    def __init__(
        self,
        *,
        period: float | None = None,
        first: float | None = None,
        schedule: ArrayLike | Policy | None = None,
        then_every: float | None = None,
        detection_probability: float = 1.0,
        cost: float = 0.0,
    ) -> None:
        _check_one_of("inspection", period=period, schedule=schedule)
        if schedule is None and then_every is not None:
            raise ModelError("then_every continues a schedule, and has no meaning with a period")
        times = None if schedule is None else _times(schedule)
        if times is not None and then_every is None:
            gaps = np.diff(times, prepend=0)
            then_every = gaps[gaps > 0][-1]
        self._set(
            **_calendar(period, first),
            schedule=times,
            then_every=_interval("then_every", then_every),
            detection_probability=_checks.number(
                "detection_probability", detection_probability, PROBABILITY
            ),
            cost=_checks.number("cost", cost, COST),
        )

    def _keeps_lives(self, always_new: bool) -> bool:
        return True


class Maintenance(Feature):
    """A plan of preventive maintenance, which stops a component and makes it younger.

    Give either `age` or `period`. Infinity for either means never.

    Parameters
    ----------
    age : float, optional
        It is due when the virtual age has grown by this much from the least that it has been since
        the last maintenance, or from 0 before the first.
    period : float, optional
        Time between maintenances by the calendar.
    first : float, optional
        Time of the first maintenance by the calendar. By default it is one period.
    duration : float or Lifetime, default 0
        Time for which it stops the component.
    q : float or Lifetime, default 0
        The share that it leaves of the age on which it acts.
    kijima : {2, 1}, default 2
        With 2 it acts on the whole virtual age, and with 1 on the part that `since` names.
    cost : float, default 0
        Cost of one maintenance.
    since : {"repair", "maintenance"}, optional
        Only with ``kijima=1``. The default, "repair", acts on the age gained since the last repair
        or maintenance, whichever was later. "maintenance" acts on all the age gained since the last
        maintenance, which is the proportional age reduction of Malik (1979).

    Examples
    --------
    >>> import relicore as rc
    >>> overhaul = rc.availability.Maintenance(period=4380, q=0.4, kijima=1, since="maintenance")
    >>> overhaul.first
    4380.0
    """

    _fields = ("age", "period", "first", "duration", "q", "kijima", "cost", "since")
    _quantities = ("duration", "q")
    age: float | None
    period: float | None
    first: float | None
    duration: Quantity
    q: Quantity
    kijima: int
    cost: float
    since: str | None

    def __init__(
        self,
        *,
        age: float | None = None,
        period: float | None = None,
        first: float | None = None,
        duration: Quantity = 0.0,
        q: Quantity = 0.0,
        kijima: int = 2,
        cost: float = 0.0,
        since: str | None = None,
    ) -> None:
        _check_one_of("maintenance", age=age, period=period)
        self._set(
            age=_interval("age", age),
            **_calendar(period, first),
            duration=number_or_law("duration", duration),
            q=number_or_law("q", q),
            kijima=_checks.whole_number("kijima", kijima, 1, 2),
            cost=_checks.number("cost", cost, COST),
        )
        self._set(since=_since(since, self.kijima))

    def _keeps_lives(self, always_new: bool) -> bool:
        return always_new and self.q == 0


def _since(since: object, kijima: int) -> str | None:
    if kijima == 1:
        return _checks.choice("since", "repair" if since is None else since, _SINCE)
    if since is not None:
        raise ModelError(
            "since says which part of the age Kijima's first model acts on, but kijima is 2, "
            "which acts on all of it; give kijima = 1 as well"
        )
    return None


def _check_one_of(kind: str, **options: object) -> None:
    if sum(value is not None for value in options.values()) != 1:
        raise ModelError(f"{kind} needs either {' or '.join(options)}, and not both")


def _interval(field: str, value: object) -> float | None:
    """Check a time between jobs. It may be infinite, as that is how a best policy says "never"."""
    return None if value is None else _checks.number(field, value, ABOVE_ZERO)


def _calendar(period: object, first: object) -> dict[str, float | None]:
    if period is None and first is not None:
        raise ModelError("first is the first time by the calendar, and needs a period")
    period = _interval("period", period)
    return {
        "period": period,
        "first": period if first is None else _checks.number("first", first, _TIME),
    }


def _times(schedule: object) -> tuple[float, ...]:
    if isinstance(schedule, Record):
        listed = getattr(schedule, "period", getattr(schedule, "times", None))
        if listed is None or not hasattr(schedule, "expected_inspections"):
            raise ModelError(
                "schedule must be a list of times, or a periodic, sequential or constant-risk "
                f"policy, not a {type(schedule).__name__}"
            )
        if np.ndim(schedule.expected_inspections):
            raise ModelError("schedule must be one policy, not a sweep of them")
        schedule = listed
    times = np.atleast_1d(_checks.floats("schedule", schedule, _TIME))
    if times.ndim > 1 or (times[1:] < times[:-1]).any():
        raise ModelError(f"schedule must be a plain list of rising times, not {show(schedule)}")
    finite = times[times < math.inf] + 0.0  # a member of a sweep is filled up with infinity
    if not finite.any():
        raise ModelError(f"schedule must have a finite time above 0, not {show(schedule)}")
    return tuple(finite.tolist())
