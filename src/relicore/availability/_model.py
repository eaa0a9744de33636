"""A repairable system as the user states it."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Self

from relicore import _checks
from relicore._caching import cached_property
from relicore._checks import NON_NEGATIVE
from relicore._errors import ModelError, show
from relicore._immutable import Immutable
from relicore.availability._features import Feature
from relicore.availability._group_checks import check_groups, shock_rates
from relicore.availability._groups import MAX_COUNT, CommonCause, Crew, Group, Spares, Standby
from relicore.availability._options import COMPONENT_OPTIONS, COMPONENT_QUANTITIES
from relicore.availability._plans import Inspection, Maintenance
from relicore.availability._quantities import (
    COST,
    Quantity,
    constant_hazard,
    is_certain,
    number_or_law,
    single_law,
)
from relicore.availability._standby import check_standby
from relicore.lifetimes import Fixed, Lifetime
from relicore.structures import Structure, series

AGEING_CLOCKS = ("operating", "calendar")


class _Operated(Immutable):
    """A model with options for how the plant is run, which only the simulator honours."""

    _unused: ClassVar[dict[str, object]]  # each option, with the value that turns it off

    @cached_property
    def _options(self) -> tuple[str, ...]:
        """The names of the options that are in use."""
        return tuple(key for key, off in self._unused.items() if getattr(self, key) != off)

    def _arguments(self) -> dict[str, Any]:
        given = super()._arguments().items()
        return {
            key: value for key, value in given if key in self._options or key not in self._unused
        }


class Component(_Operated):
    """A part that fails, is repaired and runs again, ageing as it goes.

    A running component of virtual age v fails at the rate ``life.hazard(v)``. Each repair changes
    that age by the factor `q`, in one of the two models of Kijima and Sumita (1986). Every argument
    is also an attribute. Those from `logistic_delay` on are honoured only by `simulate`.

    Parameters
    ----------
    life : Lifetime
        Time to failure of a new component.
    repair : Lifetime
        Time that a repair takes. ``Fixed(value=0)`` is instant.
    q : float or Lifetime, default 0
        The repair factor: 0 is a perfect repair, 1 a minimal one, and above 1 a harmful one. If it
        is a law, each repair draws its own.
    kijima : {2, 1}, default 2
        A repair that follows g of ageing takes the virtual age v to ``q*(v + g)`` in model 2, and
        to ``v + q*g`` in model 1.
    age : float, default 0
        The virtual age at time 0.
    ageing : {"operating", "calendar"}, default "operating"
        Whether age grows only while the component runs, or also while it is repaired or waits.
    logistic_delay : float or Lifetime, default 0
        Time from a known failure until the component asks for its spare and its crew.
    priority : int, default 0
        In the queue for a spare or a crew, a higher priority goes first.
    inspection : Inspection, optional
        Makes its failures hidden until they are found.
    maintenance : Maintenance, optional
        Its preventive maintenance.
    repair_cost : float, default 0
        Cost of each failure, once it is known.
    downtime_cost : float, default 0
        Cost of each unit of time that the component is down.

    Raises
    ------
    ModelError
        If a value is out of range, a law has arrays as parameters, or the life is certain to have
        ended by `age`.

    Examples
    --------
    >>> import relicore as rc
    >>> life, repair = rc.Weibull(scale=975, shape=2.5), rc.Exponential(rate=0.04)
    >>> pump = rc.Component(life=life, repair=repair, q=0.5)
    >>> pump.q
    0.5
    """

    _unused: ClassVar[dict[str, object]] = {
        name: option.default for name, option in COMPONENT_OPTIONS.items()
    }
    _fields = ("life", "repair", "q", "kijima", "age", "ageing", *_unused)
    life: Lifetime
    repair: Lifetime
    q: Quantity
    kijima: int
    age: float
    ageing: str
    logistic_delay: Quantity
    priority: int
    inspection: Inspection | None
    maintenance: Maintenance | None
    repair_cost: float
    downtime_cost: float

    def __init__(
        self,
        *,
        life: Lifetime,
        repair: Lifetime,
        q: Quantity = 0.0,
        kijima: int = 2,
        age: float = 0.0,
        ageing: str = "operating",
        logistic_delay: Quantity = 0.0,
        priority: int = 0,
        inspection: Inspection | None = None,
        maintenance: Maintenance | None = None,
        repair_cost: float = 0.0,
        downtime_cost: float = 0.0,
    ) -> None:
        given = locals()
        self._set(
            life=single_law("life", life),
            repair=single_law("repair", repair),
            q=number_or_law("q", q),
            kijima=_checks.whole_number("kijima", kijima, 1, 2),
            age=_checks.number("age", age, NON_NEGATIVE),
            ageing=_checks.choice("ageing", ageing, AGEING_CLOCKS),
            **{name: own.check(name, given[name]) for name, own in COMPONENT_OPTIONS.items()},
        )
        if self.age > 0 and life.cumulative_hazard(self.age) == math.inf:
            raise ModelError(
                f"age must be one that the life can survive, but {show(life)} is certain to have "
                f"ended by {self.age:g}"
            )

    @property
    def _age_matters(self) -> bool:
        return constant_hazard(self.life) is None or self.maintenance is not None

    @property
    def _plans(self) -> list[Feature]:
        values = (getattr(self, option) for option in self._options)
        return [value for value in values if isinstance(value, Feature)]

    @property
    def _is_coupled(self) -> bool:
        """Whether any of its options changes its history."""
        return any(COMPONENT_OPTIONS[option].couples for option in self._options)

    def _is_certain(self) -> bool:
        """Tell whether it leaves nothing to chance."""
        quantities = (getattr(self, field) for field in ("life", "repair", *COMPONENT_QUANTITIES))
        return all(map(is_certain, quantities)) and all(plan._is_certain() for plan in self._plans)

    def _simplified(self) -> Component:
        """Return the way to state the same process that is quickest to compute."""
        if not self._age_matters:
            return self._with(q=0.0, kijima=2, age=0.0, ageing="operating")
        q = float(self.q.value) if isinstance(self.q, Fixed) else self.q
        starts_new = self.age == 0 and self.maintenance is None
        return self._with(q=q, kijima=2 if q == 1 or (q == 0 and starts_new) else self.kijima)

    def _with(self, **changes: Any) -> Component:
        if all(getattr(self, key) == value for key, value in changes.items()):
            return self
        return Component(**{**self._arguments(), **changes})


class RepairableSystem(_Operated):
    """A structure whose components fail and are repaired, and the way that the plant is run.

    Everything works at time 0. Every argument is also an attribute. The keyword-only ones are
    honoured only by `simulate`.

    Parameters
    ----------
    structure : Structure or str
        Which components must work, or the name of the only one. It may have no negation.
    components : mapping of str to Component
        One for each name in the structure.
    suspend_when_down : bool, default False
        Whether components that still work stop running, and cannot fail, while the system is down.
    crews : int or mapping of str to Crew, optional
        The size of one crew that all components share, or crews by name. A component with no crew
        has its own.
    spares : mapping of str to Spares, optional
        Stocks of spare parts, by name.
    standby : mapping of str to Standby, optional
        Groups of duty and standby units, by name.
    common_causes : mapping of str to CommonCause, optional
        Causes that fail several components together, by name.
    downtime_cost : float, default 0
        Cost of each unit of time that the system is down.

    Raises
    ------
    ModelError
        If the names do not match the structure, a component is in two groups of one kind, or the
        system could be down for want of a sound standby unit that stands idle.
    LimitError
        If the structure is too large for that last check.

    Examples
    --------
    >>> import relicore as rc
    >>> pump = rc.Component(life=rc.Exponential(rate=1e-3), repair=rc.Exponential(rate=0.1))
    >>> pair = rc.RepairableSystem(rc.parallel("a", "b"), {"a": pump, "b": pump})
    >>> round(rc.availability.long_run(pair).availability, 6)
    0.999902
    """

    _unused: ClassVar[dict[str, object]] = {
        "crews": {},
        "spares": {},
        "standby": {},
        "common_causes": {},
        "downtime_cost": 0.0,
    }
    _fields = ("structure", "components", "suspend_when_down", *_unused)
    structure: Structure
    components: Mapping[str, Component]
    suspend_when_down: bool
    crews: Mapping[str, Crew]
    spares: Mapping[str, Spares]
    standby: Mapping[str, Standby]
    common_causes: Mapping[str, CommonCause]
    downtime_cost: float

    def __init__(
        self,
        structure: Structure | str,
        components: Mapping[str, Component],
        suspend_when_down: bool = False,
        *,
        crews: int | Mapping[str, Crew] | None = None,
        spares: Mapping[str, Spares] | None = None,
        standby: Mapping[str, Standby] | None = None,
        common_causes: Mapping[str, CommonCause] | None = None,
        downtime_cost: float = 0.0,
    ) -> None:
        if isinstance(structure, str):
            structure = series(structure)
        if not isinstance(structure, Structure):
            raise ModelError(
                f"structure must be a structure, such as parallel('a', 'b'), or one component's "
                f"name, not {show(structure)}"
            )
        structure._check_monotone("a repairable system")
        names = structure.components
        ordered = dict(zip(names, _checks.by_name("components", components, names), strict=True))
        if isinstance(crews, numbers.Real | str):
            crews = {"crew": Crew(names, size=_checks.whole_number("crews", crews, 1, MAX_COUNT))}
        self._set(
            structure=structure,
            components=check_components(ordered),
            suspend_when_down=_checks.flag("suspend_when_down", suspend_when_down),
            crews=check_groups("crews", crews, Crew, ordered),
            spares=check_groups("spares", spares, Spares, ordered),
            standby=check_groups("standby", standby, Standby, ordered),
            common_causes=check_groups("common_causes", common_causes, CommonCause, ordered),
            downtime_cost=_checks.number("downtime_cost", downtime_cost, COST),
        )
        check_standby(structure, self.standby)
        if self.common_causes:
            self._shock_rates()

    @classmethod
    def _unpickled(cls, arguments: dict[str, Any]) -> Self:
        # Version 0.1 accepted some standby groups that cannot do their job. Its pickles must open,
        # so that check is left until the system is simulated.
        system = cls(**{key: value for key, value in arguments.items() if key != "standby"})
        system._set(standby=arguments.get("standby", {}))
        return system

    @cached_property
    def _groups_of(self) -> dict[str, list[Group]]:
        """The groups of every kind that each component is in."""
        groups: dict[str, list[Group]] = {name: [] for name in self.components}
        for value in (getattr(self, option) for option in self._options):
            for group in value.values() if isinstance(value, Mapping) else ():
                for name in group.components:
                    groups[name].append(group)
        return groups

    def _shock_rates(self) -> tuple[dict[str, float], dict[str, float]]:
        return shock_rates(self.common_causes, {n: c.life for n, c in self.components.items()})

    def _all_options(self) -> Iterator[tuple[str, str]]:
        """Yield each option in use that only the simulator honours, with its owner in words."""
        yield from ((option, "the system") for option in self._options)
        yield from component_options(self.components)


def component_options(components: Mapping[str, Component]) -> Iterator[tuple[str, str]]:
    for name, component in components.items():
        for option in component._options:
            if COMPONENT_OPTIONS[option].needs_simulation:
                yield option, show(name)


def check_components(components: object) -> Mapping[str, Component]:
    if not isinstance(components, Mapping) or not all(isinstance(n, str) and n for n in components):
        raise ModelError(f"components must map names to components, not {show(components)}")
    for name, component in components.items():
        if not isinstance(component, Component):
            raise ModelError(
                f"components[{show(name)}] must be a Component(life=..., repair=...), "
                f"not {show(component)}"
            )
    return dict(components)
