"""Assis Leite (1990): the heuristic's designs, those it quotes from others, and the optima."""

import math
from typing import Any

import relicore as rc
from relicore._validation.figures import Case, Figure, compare
from relicore.allocation import Allocation, allocate, cost_curve

# The errors allowed: relative for a cost, and absolute for a reliability.
_COST, _RELIABILITY = 1e-9, 1e-9
_SYSTEM_RELIABILITY = 1e-11


def describe(case: Case) -> str:
    words = f"{len(case['costs'])} components, target {case['target']}, budget {case['budget']}"
    return f"{words}; quoted designs by {case['earlier'][0]['by']}" if "earlier" in case else words


def recompute(case: Case) -> list[Figure]:
    quoted = [
        figure
        for number, design in enumerate(case.get("earlier", ()), 1)
        for figure in _quoted(case, design, str(number))
    ]
    return [*_heuristic(case), *_optima(case), *quoted]


def problem(case: Case) -> dict[str, Any]:
    return {
        "structure": rc.Structure.from_path_sets(case["path_sets"]),
        "costs": {name: cost_curve(**given) for name, given in case["costs"].items()},
        "equal": case.get("equal", ()),
    }


def heuristic(case: Case, **changes: Any) -> Allocation:
    aims = {"target": case["target"], "budget": case["budget"]}
    return allocate(**problem(case), method="assis-leite", **aims | case["settings"] | changes)


def _heuristic(case: Case) -> list[Figure]:
    found, table, exact = heuristic(case), case["table"], case["heuristic"]
    names = list(exact["reliabilities"])
    reliabilities = compare(
        table,
        "reliabilities",
        published=[case["published"]["reliabilities"][name] for name in names],
        reference=[exact["reliabilities"][name] for name in names],
        ours=[found.reliabilities[name] for name in names],
        absolute=_RELIABILITY,
        entries=names,
    )
    moves = sum(step.phase == 1 and bool(step.moved) for step in found.trace or ())
    return [
        *_totals(table, case["published"], exact, found.cost, found.system_reliability),
        *reliabilities,
        *compare(table, "phase1_iterations", reference=exact["phase1_iterations"], ours=moves),
    ]


def _totals(
    table: str, published: dict[str, str], exact: dict[str, float], cost: float, reliability: float
) -> list[Figure]:
    def total(name: str, ours: float, **tolerance: Any) -> list[Figure]:
        printed, reference = published[name], exact[name]
        return compare(table, name, published=printed, reference=reference, ours=ours, **tolerance)

    return [
        *total("cost", cost, relative=_COST),
        *total("system_reliability", reliability, absolute=_SYSTEM_RELIABILITY),
    ]


def _optima(case: Case) -> list[Figure]:
    """Recompute the true optima, which the source lacks, to show what its heuristic gives away."""
    given, table = problem(case), case["table"]
    structure, costs = given["structure"], given["costs"]
    figures = []
    for key, name, groups in (
        ("best", "least_cost", given["equal"]),
        ("best_untied", "least_cost_without_groups", ()),
    ):
        if key in case:
            cost = allocate(structure, costs, equal=groups, target=case["target"]).cost
            figures += compare(table, name, reference=case[key]["cost"], ours=cost, relative=_COST)
    if "best_within_budget" in case:
        figures += compare(
            table,
            "most_reliability_in_budget",
            reference=case["best_within_budget"]["system_reliability"],
            ours=allocate(**given, budget=case["budget"]).system_reliability,
            absolute=_SYSTEM_RELIABILITY,
        )
    return figures


def _quoted(case: Case, design: dict[str, Any], label: str) -> list[Figure]:
    given, chosen = problem(case), design["reliabilities"]
    cost = math.fsum(curve(chosen[name]) for name, curve in given["costs"].items())
    reliability = given["structure"].reliability(chosen)
    figures = _totals(design["table"], design["published"], design["exact"], cost, reliability)
    return [f._replace(quantity=f"quoted_{f.quantity}", entry=label) for f in figures]
