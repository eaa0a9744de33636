"""What ties components together: shared crews and spares, standby duty, and common causes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from relicore import _checks
from relicore._caching import cached_property
from relicore._checks import NON_NEGATIVE, PROBABILITY, Domain
from relicore._errors import ModelError, located, show
from relicore.availability._features import Feature
from relicore.availability._quantities import Quantity, number_or_law
from relicore.structures import Structure, series

MAX_COUNT = 10**9
_BETA = Domain("a number from 0 to below 1", lambda x: (x >= 0) & (x < 1))


class Group(Feature):
    """A feature that several components of a system share."""

    components: tuple[str, ...]


class Crew(Group):
    """A crew that repairs and maintains some components, which queue for it.

    A crew finishes what it has begun. It then takes repairs before maintenance, higher priorities
    before lower, and otherwise whoever has waited longest. Maintenance that has waited for its own
    interval is overdue, and queues like a repair of the highest priority.

    Parameters
    ----------
    components : iterable of str
        The names of the components that it serves.
    size : int, default 1
        How many it can work on at once.

    Examples
    --------
    >>> import relicore as rc
    >>> rc.availability.Crew(["pump_a", "pump_b"])
    Crew(components=('pump_a', 'pump_b'), size=1)
    """

    _fields = ("components", "size")
    _keeps_plain = True
    size: int

    def __init__(self, components: Iterable[str], *, size: int = 1) -> None:
        self._set(
            components=_names("components", components),
            size=_checks.whole_number("size", size, 1, MAX_COUNT),
        )

    def _keeps_lives(self, always_new: bool) -> bool:
        return True


class Spares(Group):
    """A stock of spare parts, of which each repair takes one and orders one to replace it.

    The order is placed even if the shelf is empty, and the repair then waits for a delivery.

    Parameters
    ----------
    components : iterable of str
        The names of the components whose repairs need a part.
    stock : int
        The parts on the shelf at time 0.
    lead_time : float or Lifetime
        Time from an order to its delivery. If it is a law, each order draws its own.

    Examples
    --------
    >>> import relicore as rc
    >>> rc.availability.Spares(["pump_a", "pump_b"], stock=1, lead_time=600).stock
    1
    """

    _fields = ("components", "stock", "lead_time")
    _quantities = ("lead_time",)
    stock: int
    lead_time: Quantity

    def __init__(self, components: Iterable[str], *, stock: int, lead_time: Quantity) -> None:
        self._set(
            components=_names("components", components),
            stock=_checks.whole_number("stock", stock, 0, MAX_COUNT),
            lead_time=number_or_law("lead_time", lead_time),
        )

    def _keeps_lives(self, always_new: bool) -> bool:
        return True


class Standby(Group):
    """A group of units, of which some are on duty while the rest stand idle.

    When a unit on duty loses its function, by failure or for maintenance, the first listed of the
    idle ones takes over at once.

    Parameters
    ----------
    units : iterable of str, list or Structure
        In order of preference. A unit is a component's name, a list of parts in series, or any
        structure. All its components start and stop together.
    needed : int, default 1
        How many units are on duty.
    dormancy_factor : float, default 0
        The share of the usual rate at which an idle unit ages: 0 is cold standby, and 1 is hot.
    switch_failure_probability : float, default 0
        Chance that a unit fails to start when it is called on. It then needs a repair.
    switch_back : bool, default False
        Whether a unit that is back from repair relieves one that is less preferred. Otherwise it
        stands idle unless it is needed.

    Attributes
    ----------
    components : tuple of str
        The names of the components in all the units.

    Examples
    --------
    >>> import relicore as rc
    >>> duty = rc.series("pump_a", rc.parallel("strainer_1", "strainer_2"))
    >>> rc.availability.Standby([duty, "pump_b"]).components
    ('pump_a', 'strainer_1', 'strainer_2', 'pump_b')
    """

    _fields = ("units", "needed", "dormancy_factor", "switch_failure_probability", "switch_back")
    _probabilities = ("switch_failure_probability",)
    units: tuple[tuple[str, ...] | Structure, ...]
    needed: int
    dormancy_factor: float
    switch_failure_probability: float
    switch_back: bool

    def __init__(
        self,
        units: Iterable[str | Structure | Iterable[str | Structure]],
        *,
        needed: int = 1,
        dormancy_factor: float = 0.0,
        switch_failure_probability: float = 0.0,
        switch_back: bool = False,
    ) -> None:
        trains = tuple(
            _standby_unit(f"units[{number}]", unit)
            for number, unit in enumerate(_listed("units", units))
        )
        members = (unit.components if isinstance(unit, Structure) else unit for unit in trains)
        self._set(
            units=trains,
            components=_names("units", [name for unit in members for name in unit]),
            needed=_checks.whole_number("needed", needed, 1, len(trains)),
            dormancy_factor=_checks.number(
                "dormancy_factor",
                dormancy_factor,
                PROBABILITY._replace(description="a number from 0 (cold) to 1 (hot)"),
            ),
            switch_failure_probability=_checks.number(
                "switch_failure_probability", switch_failure_probability, PROBABILITY
            ),
            switch_back=_checks.flag("switch_back", switch_back),
        )

    @cached_property
    def _structures(self) -> tuple[Structure, ...]:
        """Each unit as the structure that says whether it has its function."""
        return tuple(unit if isinstance(unit, Structure) else series(*unit) for unit in self.units)

    def _keeps_lives(self, always_new: bool) -> bool:
        # A failure to start cuts a life short, and so changes the age that the next starts from.
        return always_new or not self.switch_failure_probability


class CommonCause(Group):
    """Shocks that fail several components together.

    Give `rate` for the binomial failure rate model of Vesely (1977), or `beta` for the beta-factor
    model of Fleming (1975).

    Parameters
    ----------
    components : iterable of str
        The names of the components that a shock can fail.
    rate : float, optional
        The rate of shocks, which come on top of the components' own failures.
    probability : float, default 1
        Chance that a shock fails each sound component. Only with `rate`.
    beta : float, optional
        The share of the components' failure rate that is owed to shocks which fail them all. They
        must have the same constant rate.

    Examples
    --------
    >>> import relicore as rc
    >>> rc.availability.CommonCause(["pump_a", "pump_b"], beta=0.1).beta
    0.1
    """

    _fields = ("components", "rate", "probability", "beta")
    _keeps_plain = True
    rate: float | None
    probability: float
    beta: float | None

    def __init__(
        self,
        components: Iterable[str],
        *,
        rate: float | None = None,
        probability: float = 1.0,
        beta: float | None = None,
    ) -> None:
        if (rate is None) == (beta is None):
            raise ModelError("a common cause needs either rate or beta, and not both")
        self._set(
            components=_names("components", components),
            rate=None if rate is None else _checks.number("rate", rate, NON_NEGATIVE),
            probability=_checks.number("probability", probability, PROBABILITY),
            beta=None if beta is None else _checks.number("beta", beta, _BETA),
        )
        if beta is not None and self.probability != 1:
            raise ModelError(
                "with beta a shock fails every component; for a probability give a rate"
            )

    def _keeps_lives(self, always_new: bool) -> bool:
        # A shock cuts a life short, and so changes the age that the next starts from.
        return always_new

    def _is_certain(self) -> bool:
        return False


def _standby_unit(field: str, unit: object) -> tuple[str, ...] | Structure:
    """Return a unit as its names if they are simply in series, and otherwise as a structure."""
    parts: tuple[Any, ...] = (unit,) if isinstance(unit, str | Structure) else _listed(field, unit)
    if not any(isinstance(part, Structure) for part in parts):
        return _names(field, parts)
    with located(field):
        structure = parts[0] if len(parts) == 1 else series(*parts)
        structure._check_monotone("a standby unit")
    return structure.components if all(g.is_series for g in structure._table.gates) else structure


def _listed(field: str, items: object) -> tuple[object, ...]:
    listed: tuple[object, ...] = ()
    if _checks.is_list(items, field) and not isinstance(items, Mapping | set | frozenset):
        listed = tuple(items)
    if not listed:
        raise ModelError(f"{field} must be a list of names, such as ['a', 'b'], not {show(items)}")
    return listed


def _names(field: str, names: object) -> tuple[str, ...]:
    listed = _listed(field, names)
    for name in listed:
        if not isinstance(name, str):
            raise ModelError(f"{field} must list components' names, not {show(name)}")
    name, count = Counter(listed).most_common(1)[0]
    if count > 1:
        raise ModelError(f"{field} lists {show(name)} twice")
    return tuple(map(str, listed))
