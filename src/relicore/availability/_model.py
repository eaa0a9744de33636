"""A repairable system as the user states it."""

import math
from collections.abc import Mapping
from types import MappingProxyType

from relicore import _checks
from relicore._checks import NON_NEGATIVE
from relicore._errors import ModelError, show
from relicore._immutable import Immutable
from relicore.lifetimes._base import Lifetime, check_lifetime
from relicore.structures import Structure, series

AGEING_CLOCKS = ("operating", "calendar")


class Component(Immutable):
    """A part that fails, is repaired and runs again, ageing as it goes.

    A repair that follows g of ageing takes the virtual age v to v + q*g if `kijima` is 1, and to
    q*(v + g) if it is 2 (Kijima and Sumita 1986). So q = 0 is a perfect repair and q = 1 a minimal
    one. If `q` is a lifetime, it is drawn afresh at each repair.

    `age` is the virtual age at time 0. With `ageing="operating"` it grows only while the component
    runs; with "calendar", also while it is being repaired or is waiting.
    """

    _fields = ("life", "repair", "q", "kijima", "age", "ageing")
    life: Lifetime
    repair: Lifetime
    q: float | Lifetime
    kijima: int
    age: float
    ageing: str

    def __init__(
        self,
        *,
        life: Lifetime,
        repair: Lifetime,
        q: float | Lifetime = 0.0,
        kijima: int = 2,
        age: float = 0.0,
        ageing: str = "operating",
    ) -> None:
        self._set(
            life=_single_law("life", life),
            repair=_single_law("repair", repair),
            q=_single_law("q", q)
            if isinstance(q, Lifetime)
            else _checks.number("q", q, NON_NEGATIVE),
            kijima=_checks.whole_number("kijima", kijima, 1, 2),
            age=_checks.number("age", age, NON_NEGATIVE),
            ageing=_checks.choice("ageing", ageing, AGEING_CLOCKS),
        )
        if self.age > 0 and life.cumulative_hazard(self.age) == math.inf:
            raise ModelError(
                f"age must be one that the life can survive, but {show(life)} is certain to have "
                f"ended by {self.age:g}"
            )


class RepairableSystem(Immutable):
    """A structure with a `Component` for each of its names. Everything works at time 0.

    Components are independent, unless `suspend_when_down` is set: then those that still work stop
    running while the system is down, and cannot fail until it is up again.
    """

    _fields = ("structure", "components", "suspend_when_down")
    structure: Structure
    components: Mapping[str, Component]
    suspend_when_down: bool

    def __init__(
        self,
        structure: Structure | str,
        components: Mapping[str, Component],
        suspend_when_down: bool = False,
    ) -> None:
        if isinstance(structure, str):
            structure = series(structure)
        if not isinstance(structure, Structure):
            raise ModelError(
                f"structure must be a structure, such as parallel('a', 'b'), or one component's "
                f"name, not {show(structure)}"
            )
        names = structure.components
        ordered = dict(zip(names, _checks.by_name("components", components, names), strict=True))
        for name, component in ordered.items():
            if not isinstance(component, Component):
                raise ModelError(
                    f"components[{show(name)}] must be a Component(life=..., repair=...), "
                    f"not {show(component)}"
                )
        self._set(
            structure=structure,
            components=MappingProxyType(ordered),
            suspend_when_down=_checks.flag("suspend_when_down", suspend_when_down),
        )


def check_system(system: object) -> RepairableSystem:
    if not isinstance(system, RepairableSystem):
        raise ModelError(
            f"system must be a RepairableSystem(structure, components), not {show(system)}"
        )
    return system


def _single_law(field: str, value: object) -> Lifetime:
    law = check_lifetime(field, value)
    if law._batch:
        raise ModelError(
            f"{field} must have single numbers as its parameters, not arrays of shape "
            f"{law._batch}; make a Component for each"
        )
    return law
