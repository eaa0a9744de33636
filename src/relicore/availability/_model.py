"""A repairable system as the user states it."""

import math
from collections.abc import Mapping
from types import MappingProxyType

from relicore import _checks
from relicore._checks import NON_NEGATIVE
from relicore._errors import ModelError, show
from relicore._immutable import Immutable
from relicore.lifetimes import Exponential, Fixed, Gamma, Weibull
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
            life=single_law("life", life),
            repair=single_law("repair", repair),
            q=single_law("q", q)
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

    def _simplified(self) -> "Component":
        """Of the ways to state the same process, the one that is quickest to compute."""
        if constant_hazard(self.life) is not None:
            return Component(life=self.life, repair=self.repair)
        q = float(self.q.value) if isinstance(self.q, Fixed) else self.q
        kijima = 2 if q == 1 or (q == 0 and self.age == 0) else self.kijima
        if q is self.q and kijima == self.kijima:
            return self
        return Component(**{**self._arguments(), "q": q, "kijima": kijima})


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
        structure._check_monotone("a repairable system")
        names = structure.components
        ordered = dict(zip(names, _checks.by_name("components", components, names), strict=True))
        self._set(
            structure=structure,
            components=check_components(ordered),
            suspend_when_down=_checks.flag("suspend_when_down", suspend_when_down),
        )


def check_components(components: object) -> Mapping[str, Component]:
    if not isinstance(components, Mapping) or not all(isinstance(n, str) and n for n in components):
        raise ModelError(f"components must map names to components, not {show(components)}")
    for name, component in components.items():
        if not isinstance(component, Component):
            raise ModelError(
                f"components[{show(name)}] must be a Component(life=..., repair=...), "
                f"not {show(component)}"
            )
    return MappingProxyType(dict(components))


def constant_hazard(law: Lifetime) -> float | None:
    """The law's hazard if age makes no difference to it."""
    if isinstance(law, Exponential):
        return float(law.rate)
    if isinstance(law, Weibull) and law.shape == 1 and law.threshold == 0:
        return 1 / float(law.scale)
    if isinstance(law, Gamma) and law.shape == 1:
        return 1 / float(law.scale)
    return None


def single_law(field: str, value: object) -> Lifetime:
    law = check_lifetime(field, value)
    if law._batch:
        raise ModelError(
            f"{field} must have single numbers as its parameters, not arrays of shape "
            f"{law._batch}; make a model for each"
        )
    return law
