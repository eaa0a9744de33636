"""The life of a structure whose components are never repaired."""

import math
from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np

from relicore import _checks
from relicore._checks import Array, Floats
from relicore._errors import show
from relicore._kernels.law import Laws
from relicore._kernels.system_law import SystemLaws
from relicore.lifetimes._base import Lifetime, check_lifetime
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
        names = structure.components
        ordered = dict(zip(names, _checks.by_name("lives", lives, names), strict=True))
        fields = {f"lives[{show(name)}]": life for name, life in ordered.items()}
        shapes = {field: check_lifetime(field, life)._batch for field, life in fields.items()}
        batch = _checks.common_shape(shapes)
        _checks.check_size("the table of components' lives", (len(names), *batch))
        self._set(structure=structure, lives=MappingProxyType(ordered), _batch=batch)

    @cached_property
    def _component_members(self) -> Array:
        """For each member of the batch, which member of its own batch each component has."""
        members = np.zeros((math.prod(self._batch), len(self.lives)))
        for column, life in enumerate(self.lives.values()):
            if life._batch:
                members[:, column] = life._members(self._batch)
        return members

    def _lower(self) -> Laws:
        lives = [life._laws for life in self.lives.values()]
        return SystemLaws(self.structure._diagram, lives, self._component_members.copy())

    def _mean(self) -> Floats:
        return mean_by_quadrature(self)

    def _var(self) -> Floats:
        return variance_by_quadrature(self)

    def _corners(self, member: int) -> Array:
        own = zip(self.lives.values(), self._component_members[member], strict=True)
        return np.unique(np.concatenate([life._corners(int(index)) for life, index in own]))

    def __repr__(self) -> str:
        return f"{self.structure!r}.lifetime({dict(self.lives)!r})"
