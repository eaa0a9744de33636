"""The life of a structure whose components are never repaired."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from relicore import _checks
from relicore._checks import Array, Floats
from relicore._errors import show
from relicore._kernels.lifetimes.law import Laws
from relicore._kernels.structures.system_law import SystemLaws
from relicore.lifetimes._base import Lifetime, check_lifetime
from relicore.lifetimes._composed import corners_of_parts, parts
from relicore.lifetimes._moments import mean_by_quadrature, variance_by_quadrature

if TYPE_CHECKING:
    from relicore.structures._structure import Structure


class SystemLifetime(Lifetime):
    """What `Structure.lifetime` returns.

    Where a component's life is discrete, `pdf` and `hazard` describe only the continuous part.
    """

    _fields = ("structure", "lives")
    structure: "Structure"
    lives: Mapping[str, Lifetime]

    def __init__(self, *, structure: "Structure", lives: Mapping[str, Lifetime]) -> None:
        structure._check_monotone("a lifetime")
        names = structure.components
        ordered = dict(zip(names, _checks.by_name("lives", lives, names), strict=True))
        fields = {f"lives[{show(name)}]": life for name, life in ordered.items()}
        shapes = {field: check_lifetime(field, life)._batch for field, life in fields.items()}
        batch = _checks.common_shape(shapes)
        _checks.check_size("the table of components' lives", (len(names), *batch))
        self._set(structure=structure, lives=ordered, _batch=batch)

    def _lower(self) -> Laws:
        return SystemLaws(self.structure._diagram, *parts(self.lives.values(), self._batch))

    def _mean(self) -> Floats:
        return mean_by_quadrature(self)

    def _var(self) -> Floats:
        return variance_by_quadrature(self)

    def _find_corners(self) -> Array:
        return corners_of_parts(self.lives.values(), self._batch)

    def __repr__(self) -> str:
        return f"{self.structure!r}.lifetime({dict(self.lives)!r})"
