"""An allocation problem as the user states it, and the record of its answer."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Set
from typing import Any

from relicore import _checks
from relicore._caching import cached_property
from relicore._checks import NON_NEGATIVE, Array, Domain
from relicore._errors import LimitError, ModelError, show, suggestion
from relicore._results import Record, Rows
from relicore.allocation._curves import Continuous, CostCurve, check_curve
from relicore.allocation._goal import Design
from relicore.allocation._option_tables import offer_of
from relicore.allocation._pareto import Reduced, reduced
from relicore.allocation._system import System
from relicore.structures import Structure
from relicore.structures._structure import check_structure

# A search sweeps all the parts and all the nodes many times for each box.
MAX_PARTS = 10_000
MAX_NODES = 5_000_000
TARGET = Domain("a reliability above 0 and at most 1", lambda x: (x > 0) & (x <= 1))


class Allocation(Record):
    """A reliability for each part, with what that costs and how near it is to the best.

    `allocate` returns one, and `rank` returns several.

    Attributes
    ----------
    status : str
        One of these:

        - ``"optimal"``: it does what was asked, and no design is better by more than the tolerance.
        - ``"feasible"``: it does what was asked, but is not proven to be the best.
        - ``"infeasible"``: no design meets the target within the budget. This is the most reliable
          that was found within the budget or, if nothing can be afforded, the cheapest.
        - ``"target-missed"``: none was found that does what was asked, though one may exist.
    cost : float
        The total cost of the design.
    system_reliability : float
        The probability that the system works.
    system_unreliability : float
        The probability that it fails, computed directly so that it is accurate when small.
    reliabilities : mapping of str to float
        The reliability of each part.
    costs : mapping of str to float
        The cost of each part.
    lower_bound : float or None
        No design meets the target for less than this. It is infinite if the search showed that none
        meets it at any cost, and None if there is no target.
    upper_bound : float or None
        No design within the budget is more reliable than this. It is None unless the reliability
        was maximised.
    gap : float or None
        How far the design is from the bound, as a share of its cost or, if the reliability was
        maximised, of -ln R. It is None where no such comparison applies.
    method : str
        ``"branch-and-bound"``, ``"dynamic-programming"`` or ``"assis-leite"``.
    trace : sequence of Step or None
        The start and each iteration of the heuristic. It is None for the other methods.
    """

    _fields = (
        *("status", "cost", "system_reliability", "system_unreliability", "reliabilities"),
        *("costs", "lower_bound", "upper_bound", "gap", "method", "trace"),
    )
    status: str
    cost: float
    system_reliability: float
    system_unreliability: float
    reliabilities: Mapping[str, float]
    costs: Mapping[str, float]
    lower_bound: float | None
    upper_bound: float | None
    gap: float | None
    method: str
    trace: list[Any] | None


class Problem:
    """A checked problem, in which each lone part or group of equal parts is one *choice*."""

    def __init__(
        self, structure: Structure, costs: Mapping[str, CostCurve], equal: Iterable[Iterable[str]]
    ) -> None:
        self.names = checked_structure(structure).components
        given = _checks.by_name("costs", costs, self.names)
        curves = {
            n: check_curve(f"costs[{show(n)}]", c) for n, c in zip(self.names, given, strict=True)
        }
        leaders = _leaders(equal, curves)
        numbers = {name: number for number, name in enumerate(dict.fromkeys(leaders.values()))}
        self.system = System(structure, [numbers[leader] for leader in leaders.values()])
        self.curves = [curves[name] for name in numbers]
        self.offers = list(map(offer_of, self.curves, self.system.sizes.tolist()))
        self.has_curves = any(isinstance(curve, Continuous) for curve in self.curves)

    @cached_property
    def reduced(self) -> Reduced:
        return reduced(self.system, self.offers)

    @cached_property
    def cheapest(self) -> Design:
        return self.design([offer.ends[0] for offer in self.offers])

    @cached_property
    def most_reliable(self) -> Design:
        return self.design([offer.ends[1] for offer in self.offers])

    def design(self, values: list[float] | Array) -> Design:
        return Design.of(self.system, self.offers, values)

    def by_name(self, values: Array) -> Rows:
        """Turn a value for each choice into one for each part, by name."""
        return Rows(self.names, values[self.system.owners])

    def result(self, design: Design, status: str, method: str, **known: Any) -> Allocation:
        return Allocation(
            **{**dict.fromkeys(Allocation._fields), **known, **self.figures(design)}
            | {"status": status, "method": method}
        )

    def figures(self, design: Design) -> dict[str, Any]:
        return {
            "cost": design.cost,
            "system_reliability": self.system.reliability(design.working),
            "system_unreliability": self.system.unreliability(design.failed),
            "reliabilities": self.by_name(design.working),
            "costs": self.by_name(design.costs / self.system.sizes),
        }


def checked_structure(structure: object) -> Structure:
    checked = check_structure(structure)
    checked._check_monotone("allocation")
    if len(checked.components) > MAX_PARTS:
        raise LimitError(
            f"allocation takes up to {MAX_PARTS:,} parts, not {len(checked.components):,}"
        )
    if checked._diagram.size > MAX_NODES:
        raise LimitError(
            f"allocation takes a decision diagram of up to {MAX_NODES:,} nodes, "
            f"and this structure's has {checked._diagram.size:,}"
        )
    return checked


def checked_aims(target: object, budget: object) -> tuple[float | None, float]:
    """Return the target, or None, and the budget, which is infinite if none was given."""
    if target is None and budget is None:
        raise ModelError("give a target for the system's reliability, a budget, or both")
    if _checks.is_list(target, "target"):
        raise ModelError(
            f"target must be a single number, not {show(target)}; trade_off takes many"
        )
    return (
        None if target is None else _checks.number("target", target, TARGET),
        math.inf if budget is None else _checks.number("budget", budget, NON_NEGATIVE),
    )


def _leaders(equal: object, curves: Mapping[str, CostCurve]) -> dict[str, str]:
    """Check the groups, and return the first member of each part's group."""
    leaders: dict[str, str] = {}
    for group in _listed(equal, equal):
        names = _listed(group, equal)
        for name in names:
            if not isinstance(name, str) or name not in curves:
                raise ModelError(
                    f"equal has {show(name)}, which is not in the structure; "
                    f"{suggestion(name, curves)}"
                )
            if name in leaders:
                raise ModelError(f"equal has {show(name)} twice; join its groups into one")
            if curves[name] != curves[names[0]]:
                raise ModelError(
                    f"equal groups {show(name)} with {show(names[0])}, but their cost curves "
                    "differ; a group is of identical parts"
                )
            leaders[name] = names[0]
    return {name: leaders.get(name, name) for name in curves}


def _listed(value: object, equal: object) -> list[Any]:
    if isinstance(value, Mapping) or not _checks.is_list(value, "equal"):
        raise ModelError(f"equal must be lists of names, as in [['a', 'b']], not {show(equal)}")
    return sorted(value, key=str) if isinstance(value, Set) else list(value)
