"""What is done to a component by plan: inspection and preventive maintenance."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import ABOVE_ZERO, PROBABILITY, Domain
from relicore._errors import ModelError, show
from relicore._immutable import Immutable
from relicore._results import Record
from relicore.availability._quantities import COST, Quantity, number_or_law

if TYPE_CHECKING:
    from relicore.inspection import Policy

_TIME = Domain("a time, 0 or more", lambda x: x >= 0)


class Inspection(Immutable):
    """Hides a component's failures until an inspection finds them. Inspections take no time.

    Give a `period`, for inspections by the calendar at `first`, `first + period` and so on. Or give
    a `schedule`, which starts again after each repair or maintenance: a policy from
    `relicore.inspection`, or a list of times. After those it goes on `then_every` so often, by
    default at its last gap.
    """

    _fields = ("period", "first", "schedule", "then_every", "detection_probability", "cost")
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
        schedule: "ArrayLike | Policy | None" = None,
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


class Maintenance(Immutable):
    """Preventive maintenance, which stops the component for `duration` and has its own `q`.

    Give a `period`, for maintenance by the calendar at `first`, `first + period` and so on. Or give
    an `age`: it is then due when the virtual age has grown by that much from the least that it has
    been since the last maintenance.
    """

    _fields = ("age", "period", "first", "duration", "q", "kijima", "cost")
    age: float | None
    period: float | None
    first: float | None
    duration: Quantity
    q: Quantity
    kijima: int
    cost: float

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


def _check_one_of(kind: str, **options: object) -> None:
    if sum(value is not None for value in options.values()) != 1:
        raise ModelError(f"{kind} needs either {' or '.join(options)}, and not both")


def _interval(field: str, value: object) -> float | None:
    """Infinity is welcome, since that is how a best policy says "never"."""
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
