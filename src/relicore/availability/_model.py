"""A repairable system as the user states it."""

import math
import numbers
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, TypeVar

from relicore import _checks
from relicore._caching import cached_property
from relicore._checks import NON_NEGATIVE
from relicore._errors import ModelError, show
from relicore._immutable import Immutable
from relicore.availability._group_checks import check_duty, check_groups, shock_rates
from relicore.availability._groups import MAX_COUNT, CommonCause, Crew, Spares, Standby
from relicore.availability._plans import Inspection, Maintenance
from relicore.availability._quantities import (
    COST,
    Quantity,
    constant_hazard,
    number_or_law,
    single_law,
)
from relicore.lifetimes import Fixed, Lifetime
from relicore.structures import Structure, series

AGEING_CLOCKS = ("operating", "calendar")

Plan = TypeVar("Plan", Inspection, Maintenance)


class _Operated(Immutable):
    """A model with options for how the plant is run, which only the simulator honours."""

    _unused: ClassVar[dict[str, object]]  # each option, with the value that turns it off

    @cached_property
    def _options(self) -> tuple[str, ...]:
        """Those in use."""
        return tuple(key for key, off in self._unused.items() if getattr(self, key) != off)

    def _arguments(self) -> dict[str, Any]:
        given = super()._arguments().items()
        return {
            key: value for key, value in given if key in self._options or key not in self._unused
        }


class Component(_Operated):
    """A part that fails, is repaired and runs again, ageing as it goes.

    A repair that follows g of ageing takes the virtual age v to v + q*g if `kijima` is 1, and to
    q*(v + g) if it is 2 (Kijima and Sumita 1986). So q = 0 is a perfect repair and q = 1 a minimal
    one. If `q` is a lifetime, it is drawn afresh at each repair.

    `age` is the virtual age at time 0. With `ageing="operating"` it grows only while the component
    runs; with "calendar", also while it is being repaired or is waiting.

    With an `inspection` its failures are hidden until found. A known failure waits out the
    `logistic_delay`, then for any spare and crew, where a higher `priority` goes first. It costs
    `repair_cost`, and `downtime_cost` for each unit of time that the component is down.
    """

    _unused: ClassVar[dict[str, object]] = {
        "logistic_delay": 0.0,
        "priority": 0,
        "inspection": None,
        "maintenance": None,
        "repair_cost": 0.0,
        "downtime_cost": 0.0,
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
        self._set(
            life=single_law("life", life),
            repair=single_law("repair", repair),
            q=number_or_law("q", q),
            kijima=_checks.whole_number("kijima", kijima, 1, 2),
            age=_checks.number("age", age, NON_NEGATIVE),
            ageing=_checks.choice("ageing", ageing, AGEING_CLOCKS),
            logistic_delay=number_or_law("logistic_delay", logistic_delay),
            priority=_checks.whole_number("priority", priority, -MAX_COUNT, MAX_COUNT),
            inspection=_check_plan("inspection", inspection, Inspection),
            maintenance=_check_plan("maintenance", maintenance, Maintenance),
            repair_cost=_checks.number("repair_cost", repair_cost, COST),
            downtime_cost=_checks.number("downtime_cost", downtime_cost, COST),
        )
        if self.age > 0 and life.cumulative_hazard(self.age) == math.inf:
            raise ModelError(
                f"age must be one that the life can survive, but {show(life)} is certain to have "
                f"ended by {self.age:g}"
            )

    @property
    def _age_matters(self) -> bool:
        return constant_hazard(self.life) is None or self.maintenance is not None

    def _simplified(self) -> "Component":
        """Of the ways to state the same process, the one that is quickest to compute."""
        if not self._age_matters:
            return self._with(q=0.0, kijima=2, age=0.0, ageing="operating")
        q = float(self.q.value) if isinstance(self.q, Fixed) else self.q
        starts_new = self.age == 0 and self.maintenance is None
        return self._with(q=q, kijima=2 if q == 1 or (q == 0 and starts_new) else self.kijima)

    def _with(self, **changes: Any) -> "Component":
        if all(getattr(self, key) == value for key, value in changes.items()):
            return self
        return Component(**{**self._arguments(), **changes})


class RepairableSystem(_Operated):
    """A structure with a `Component` for each of its names. Everything works at time 0.

    With `suspend_when_down`, components that still work stop running while the system is down, and
    cannot fail until it is up again.

    `crews`, `spares`, `standby` and `common_causes` map names to groups of components. `crews` may
    instead be the number that all components share; a component with no crew has its own.
    `downtime_cost` is for each unit of time that the system is down.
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
        check_duty(structure, self.standby)
        if self.common_causes:
            self._shock_rates()

    def _shock_rates(self) -> tuple[dict[str, float], dict[str, float]]:
        return shock_rates(self.common_causes, {n: c.life for n, c in self.components.items()})

    def _all_options(self) -> Iterator[tuple[str, str]]:
        """Each option that it or its components use, and whose it is."""
        yield from ((option, "the system") for option in self._options)
        yield from component_options(self.components)


def component_options(components: Mapping[str, Component]) -> Iterator[tuple[str, str]]:
    for name, component in components.items():
        # A priority asks for nothing where there is no queue.
        yield from ((option, show(name)) for option in component._options if option != "priority")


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


def _check_plan(field: str, plan: object, kind: type[Plan]) -> Plan | None:
    if plan is not None and not isinstance(plan, kind):
        raise ModelError(
            f"{field} must be made by availability.{kind.__name__}(period=...), not {show(plan)}"
        )
    return plan
