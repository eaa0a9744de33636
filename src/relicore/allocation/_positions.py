"""Lists the ways to fill each position of a structure with units in parallel."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from relicore import _checks
from relicore._checks import PROBABILITY, Array, Domain
from relicore._errors import LimitError, ModelError, located, show, suggestion
from relicore.allocation._curves import AMOUNT, Continuous, CostCurve
from relicore.allocation._goal import ROUNDING
from relicore.allocation._option_tables import Catalogue, CurveSegment, Offer

MAX_UNITS, MAX_MIXTURES = 1000, 1_000_000  # at one position, whose ways are all held in memory
_LEAST_LIMIT = 1e-150  # in place of a limit of 0, so that an amount can be divided by it
_WELL_OVER = 2  # a share of a limit stops here, which is enough to show that it is passed
_LOG_OF_ZERO = -1000  # in place of minus infinity, which times a count of 0 would be NaN
_LIMIT = Domain("a number, 0 or more, which may be infinite", lambda x: x >= 0)
_RESERVED = ("reliability", "factor")
_EXAMPLE = "{'reliability': 0.9, 'cost': 2}"


class Limits:
    """The resources by name, with the most of each. Those that are finite are `binding`."""

    def __init__(self, limits: object) -> None:
        if not isinstance(limits, Mapping) or not all(
            isinstance(name, str) and name not in _RESERVED for name in limits
        ):
            raise ModelError(
                f"limits must map resources to amounts, as in {{'cost': 130}}, not {show(limits)}"
            )
        self.names = tuple(limits)
        self.most = np.array([_checks.number(f"limits[{n!r}]", limits[n], _LIMIT) for n in limits])
        self.binding = np.flatnonzero(self.most < math.inf)
        if not self.binding.size:
            raise ModelError("limits must have a finite amount for at least one resource")

    def shares(self, uses: Array) -> Array:
        """Return the uses as shares of each finite limit."""
        most = np.maximum(self.most[self.binding], _LEAST_LIMIT)
        shares: Array = uses[:, self.binding] / most
        return shares.clip(max=_WELL_OVER)


class Unit(NamedTuple):
    """One type of unit."""

    reliability: float  # on a curve, the cheapest
    totals: Array  # a row for each number of units from 0, and a column for each resource
    curve: Continuous | None = None
    resource: int = -1  # that the curve is for
    factors: Any = None


class Position(NamedTuple):
    """The ways to fill a position, a row each, least reliable first. A curve is at its cheapest."""

    counts: Any
    failed: Array
    working: Array
    uses: Array
    curves: dict[int, CurveSegment]  # by row
    resource: int  # that the curves are for

    def offers(self, resource: int) -> list[Offer]:
        return [
            self.curves.get(row)
            or Catalogue(self.failed[[row]], self.working[[row]], self.uses[[row], resource, None])
            for row in range(len(self.failed))
        ]


def read_positions(
    names: Sequence[str], units: Any, limits: Limits, fewest: Any, most: Any, mixing: bool
) -> list[Position]:
    positions = []
    for name, given, low, high in zip(
        names,
        _checks.by_name("units", units, names),
        _each("min_units", fewest, names),
        _each("max_units", most, names),
        strict=True,
    ):
        with located(f"units[{show(name)}]"):
            high = _checks.whole_number("max_units", high, 1, MAX_UNITS)
            low = _checks.whole_number("min_units", low, 0, high)
            types = [given] if isinstance(given, Mapping) else given
            if not isinstance(types, list | tuple) or not types:
                raise ModelError(f"expected {_EXAMPLE} or a list of such, not {show(given)}")
            read = [_unit(unit, limits, high) for unit in types]
            positions.append(_position(read, limits, low, high, mixing))
    resources = {position.resource for position in positions if position.curves}
    if len(resources) > 1 or not resources <= set(limits.binding.tolist()):
        raise ModelError("all the cost curves must be for one resource, with a finite limit")
    return positions


def _each(field: str, value: Any, names: Sequence[str]) -> list[Any]:
    return (
        _checks.by_name(field, value, names) if isinstance(value, Mapping) else [value] * len(names)
    )


def check_unit(given: Mapping[str, Any]) -> None:
    """Check a type of unit by itself, taking each of its other keys to be a resource."""
    resources = [key for key in given if key not in _RESERVED]
    if not resources:
        raise ModelError(f"a unit must use some resource, as in {_EXAMPLE}")
    _unit(given, Limits(dict.fromkeys(resources, 1)), 1)


def _unit(given: object, limits: Limits, most: int) -> Unit:
    if not isinstance(given, Mapping):
        raise ModelError(f"a type of unit is such as {_EXAMPLE}, not {show(given)}")
    for key in given:
        if key not in (*limits.names, *_RESERVED):
            known = suggestion(key, (*limits.names, *_RESERVED))
            raise ModelError(f"limits has no {show(key)}; {known}")
    if missing := [name for name in limits.names if name not in given]:
        raise ModelError(f"a unit has no amount of {show(missing[0])}; give 0 if it uses none")
    curves = [name for name in limits.names if isinstance(given[name], CostCurve)]
    if len(curves) + ("reliability" in given) != 1:
        raise ModelError("a unit must have a reliability, or else a cost curve for one resource")
    totals = np.column_stack(
        [_totals(name, 0.0 if name in curves else given[name], most) for name in limits.names]
    )
    if not curves:
        if "factor" in given:
            raise ModelError("factor multiplies a cost curve, and this unit has none")
        return Unit(_checks.number("reliability", given["reliability"], PROBABILITY), totals)
    curve, resource = given[curves[0]], limits.names.index(curves[0])
    if not isinstance(curve, Continuous):
        raise ModelError("give a catalogue as a list of types, each with its own reliability")
    factors = _totals("factor", given.get("factor", 1.0), most)
    totals[:, resource] = factors * curve(curve.cheapest)
    return Unit(curve.cheapest, totals, curve, resource, factors)


def _totals(field: str, amount: Any, most: int) -> Array:
    """Return the total for each number of units from 0, from an amount, a function or a list."""
    if callable(amount):
        amount = [_checks.number(f"{field}({n})", amount(n), AMOUNT) for n in range(1, most + 1)]
    checked = _checks.floats(field, amount, AMOUNT)
    if isinstance(checked, float):
        return checked * np.arange(most + 1.0)
    if checked.ndim > 1 or len(checked) < most:
        raise ModelError(
            f"{field} must list a total for each of 1 to {most} units, not {show(amount)}"
        )
    return np.append(0, checked[:most])


def _position(units: list[Unit], limits: Limits, fewest: int, most: int, mixing: bool) -> Position:
    on_curves = [unit for unit in units if unit.curve]
    if len({unit.resource for unit in on_curves}) > 1:
        raise ModelError("all the cost curves must be for one resource")
    if mixing and len(units) > 1:
        if on_curves:
            raise ModelError(
                "a type with a cost curve cannot be mixed with others; set mixing to false"
            )
        counts, uses = _mixtures(units, limits, fewest, most)
    else:
        counts, uses = _single_types(units, fewest, most)
    with np.errstate(divide="ignore"):
        log_failed = counts @ np.log1p([-unit.reliability for unit in units]).clip(_LOG_OF_ZERO)
    order = np.argsort(-log_failed, kind="stable")
    counts, uses, log_failed = counts[order], uses[order], log_failed[order]
    curves = {}
    for row, kind in np.argwhere(counts).tolist() if on_curves else ():
        unit, count = units[kind], int(counts[row, kind])
        if unit.curve:
            scale, high = float(unit.factors[count]), unit.curve.bounds[1]
            curves[row] = CurveSegment(unit.curve, scale, count, unit.reliability, high)
    resource = on_curves[0].resource if on_curves else -1
    return Position(counts, np.exp(log_failed), 0.0 - np.expm1(log_failed), uses, curves, resource)


def _single_types(units: list[Unit], fewest: int, most: int) -> tuple[Any, Array]:
    numbers = np.arange(max(fewest, 1), most + 1)
    counts = np.kron(np.eye(len(units), dtype=np.intp), numbers[:, None])
    uses = np.vstack([unit.totals[numbers] for unit in units])
    empty = ((int(fewest == 0), 0), (0, 0))
    return np.pad(counts, empty), np.pad(uses, empty)


def _mixtures(units: list[Unit], limits: Limits, fewest: int, most: int) -> tuple[Any, Array]:
    """Return the counts and uses of every mixture of types within the limits.

    If there is none, it returns the single types, so that a result can show by how much they miss.
    """
    counts, uses = np.zeros((1, 0), dtype=np.intp), np.zeros((1, len(limits.most)))
    for unit in units:
        spare = most - counts.sum(axis=1)
        if (spare + 1).sum() * (1 + len(units) // 10) > MAX_MIXTURES:
            raise LimitError(
                f"the types can be mixed in more than the limit of {MAX_MIXTURES:,} ways; "
                "lower max_units, or set mixing to false"
            )
        parents = np.repeat(np.arange(len(spare)), spare + 1)
        added = np.arange(len(parents)) - (np.cumsum(spare + 1) - spare - 1)[parents]
        uses = uses[parents] + unit.totals[added]
        within = (uses <= limits.most * (1 + ROUNDING)).all(axis=1)
        counts, uses = np.column_stack([counts[parents], added])[within], uses[within]
    enough = counts.sum(axis=1) >= fewest
    return (counts[enough], uses[enough]) if enough.any() else _single_types(units, fewest, most)
