"""The reports on where to spend."""

import math

import numpy as np

from relicore._text import Lines, figure_list, printable, table
from relicore.allocation import Allocation, Redundancy, TradeOff
from relicore.cli._reports.layout import left_out
from relicore.studies._allocation import AllocationRanking

Design = Allocation | TradeOff | AllocationRanking | Redundancy

_ROWS_SHOWN = 40
_VERDICTS = {
    "optimal": "Optimal: no design is better by more than the tolerance.",
    "feasible": "Feasible, but not proven to be the best.",
    "infeasible": "INFEASIBLE: no design can do what is asked. This is the nearest.",
    "target-missed": "The target was MISSED, though some design may meet it.",
    "not-found": "NO design was found within the limits, though one may exist. This is past them.",
}


def design_sections(title: str, result: Design) -> list[Lines]:
    if isinstance(result, TradeOff):
        return [[title], _trade_off(result)]
    if isinstance(result, AllocationRanking):
        rows = [
            [printable(name), design.status, f"{design.cost:.8g}", _reliability(design)]
            for name, design in result.alternatives.items()
        ]
        return [[title], _listed(["Alternative", "Status", "Cost", "Reliability"], rows)]
    heading = [title, f"Method {result.method}. {_VERDICTS[result.status]}"]
    return [
        heading,
        *(_allocation(result) if isinstance(result, Allocation) else _redundancy(result)),
    ]


def _allocation(result: Allocation) -> list[Lines]:
    figures = [["Cost", f"{result.cost:.8g}"], *_achieved(result)]
    if result.lower_bound is not None and result.lower_bound < math.inf:
        figures.append(["The target costs at least", f"{result.lower_bound:.8g}"])
    if result.trace:
        figures.append(["Iterations", f"{len(result.trace) - 1:,}"])
    rows = [
        [printable(name), f"{r:.10g}", f"{result.costs[name]:.8g}"]
        for name, r in result.reliabilities.items()
    ]
    return [figure_list(figures), _listed(["Component", "Reliability", "Cost"], rows)]


def _redundancy(result: Redundancy) -> list[Lines]:
    used = [[f"Total {printable(name)}", f"{amount:.8g}"] for name, amount in result.used.items()]
    rows = [
        [printable(name), " + ".join(map(str, counts)), f"{result.reliabilities[name]:.10g}"]
        for name, counts in result.counts.items()
    ]
    header = ["Position", "Units of each type", "Reliability"]
    if chosen := result.unit_reliabilities:
        header.append("Of one unit")
        for row, name in zip(rows, result.counts, strict=True):
            row.append(f"{chosen[name]:.10g}" if name in chosen else "")
    return [figure_list([*_achieved(result), *used]), _listed(header, rows)]


def _achieved(result: Allocation | Redundancy) -> list[list[str]]:
    figures = [
        ["System reliability", _reliability(result)],
        ["System unreliability", f"{result.system_unreliability:.6g}"],
    ]
    if result.upper_bound:
        figures.append(["Reliability is at most", f"{result.upper_bound:.10g}"])
    return figures


def _reliability(result: Allocation | Redundancy) -> str:
    return f"{result.system_reliability:.10g}"


def _trade_off(result: TradeOff) -> Lines:
    count = len(result.cost)
    shown = np.unique(np.linspace(0, count - 1, _ROWS_SHOWN).round().astype(int))
    rows = [
        [f"{result.system_reliability[i]:.10g}", f"{result.cost[i]:.8g}", result.status[i]]
        for i in shown
    ]
    return table([["Reliability", "Cost", "Status"], *rows]) + left_out(count - len(rows))


def _listed(header: list[str], rows: list[list[str]]) -> Lines:
    return table([header, *rows[:_ROWS_SHOWN]]) + left_out(max(len(rows) - _ROWS_SHOWN, 0))
