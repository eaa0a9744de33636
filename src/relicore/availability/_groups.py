"""What ties components together: shared crews and spares, standby duty, and common causes."""

from collections import Counter
from collections.abc import Iterable, Mapping

from relicore import _checks
from relicore._checks import NON_NEGATIVE, PROBABILITY, Domain
from relicore._errors import ModelError, show
from relicore._immutable import Immutable
from relicore.availability._quantities import Quantity, number_or_law

MAX_COUNT = 10**9
_BETA = Domain("a number from 0 to below 1", lambda x: (x >= 0) & (x < 1))


class Group(Immutable):
    components: tuple[str, ...]


class Crew(Group):
    """Repairs and maintains these components, `size` of them at a time."""

    _fields = ("components", "size")
    size: int

    def __init__(self, components: Iterable[str], *, size: int = 1) -> None:
        self._set(
            components=_names("components", components),
            size=_checks.whole_number("size", size, 1, MAX_COUNT),
        )


class Spares(Group):
    """Each repair of these components takes a part from `stock`, and orders one to replace it."""

    _fields = ("components", "stock", "lead_time")
    stock: int
    lead_time: Quantity

    def __init__(self, components: Iterable[str], *, stock: int, lead_time: Quantity) -> None:
        self._set(
            components=_names("components", components),
            stock=_checks.whole_number("stock", stock, 0, MAX_COUNT),
            lead_time=number_or_law("lead_time", lead_time),
        )


class Standby(Group):
    """Of these `units`, `needed` run while the rest stand idle. The first listed are preferred.

    A unit is a component's name, or a list of names for a train that starts and stops as one. An
    idle unit ages at `dormancy_factor` times the usual rate: 0 is cold standby. One that is called
    on fails to start with `switch_failure_probability`, and then needs a repair. A repaired unit
    stands idle unless it is needed, or `switch_back` lets it relieve one that is less preferred.
    """

    _fields = ("units", "needed", "dormancy_factor", "switch_failure_probability", "switch_back")
    units: tuple[tuple[str, ...], ...]
    needed: int
    dormancy_factor: float
    switch_failure_probability: float
    switch_back: bool

    def __init__(
        self,
        units: Iterable[str | Iterable[str]],
        *,
        needed: int = 1,
        dormancy_factor: float = 0.0,
        switch_failure_probability: float = 0.0,
        switch_back: bool = False,
    ) -> None:
        trains = tuple(
            _names(f"units[{number}]", [unit] if isinstance(unit, str) else unit)
            for number, unit in enumerate(_listed("units", units))
        )
        self._set(
            units=trains,
            components=_names("units", [name for train in trains for name in train]),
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


class CommonCause(Group):
    """Shocks that fail these components together.

    With a `rate`, shocks come on top of the components' own failures, and each fails every sound
    component with `probability` (Vesely 1977). With `beta`, components that have one constant
    failure rate owe that share of it to shocks that fail them all (Fleming 1975).
    """

    _fields = ("components", "rate", "probability", "beta")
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
