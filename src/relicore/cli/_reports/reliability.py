"""The report on a system that is not repaired, or on a fault tree."""

from decimal import Decimal

import numpy as np

from relicore._text import Lines, figure_list, printable, table
from relicore.cli._reports.layout import by_name, left_out, shown_times
from relicore.structures._importance import Importance
from relicore.studies._reliability import ReliabilitySummary

_SETS_SHOWN = 50
_MOST_IN_FULL = 10**18  # a larger count is easier to read with an exponent
_MEASURES = {
    "fussell_vesely": "Fussell-Vesely",
    "birnbaum": "Birnbaum",
    "risk_achievement_worth": "Achievement worth",
    "risk_reduction_worth": "Reduction worth",
}


def reliability_sections(title: str, result: ReliabilitySummary) -> list[Lines]:
    when = "" if result.times is None else f" at time {result.times.max():g}"
    if (bounds := result.unreliability_bounds) is not None:
        return [
            [title, "The exact diagram is past the limit on nodes, which --max-nodes raises."],
            [f"The probability of failure{when} is from {bounds.lower:.6g} to {bounds.upper:.6g}."],
        ]
    assert result.importance is not None
    figures = [[f"Probability of failure{when}", f"{result.importance.unreliability:.10g}"]]
    if result.mean_life is not None:
        figures.append(["Mean life", f"{result.mean_life:.10g}"])
    figures.append(["Minimal cut sets", _count(result.cut_set_count)])
    return [
        [title, "Exact, by decision diagram."],
        figure_list(figures),
        _curve(result),
        _cut_sets(result, when),
        _importance(result.importance),
    ]


def _count(sets: int | None) -> str:
    if sets is None:
        return "not found within the limit on nodes"
    return f"{sets:,}" if sets < _MOST_IN_FULL else f"{Decimal(sets):.4e}"


def _curve(result: ReliabilitySummary) -> Lines:
    if result.times is None or result.times.size == 1:
        return []
    columns = np.broadcast_arrays(
        result.times, np.array(result.reliability), np.array(result.unreliability)
    )
    rows = [[f"{column[i]:.8g}" for column in columns] for i in shown_times(result.times)]
    return table([["Time", "Reliability", "Unreliability"], *rows])


def _cut_sets(result: ReliabilitySummary, when: str) -> Lines:
    leading = result.leading_cut_sets or []
    rows = [
        [f"{cut.probability:.6g}", printable(", ".join(cut.components)) or "(no event)"]
        for cut in leading[:_SETS_SHOWN]
    ]
    lines = table([[f"Probability{when}", "Cut set"], *rows]) if rows else []
    return lines + left_out(len(leading) - len(rows))


def _importance(importance: Importance) -> Lines:
    columns = {
        label: {name: f"{value:.6g}" for name, value in getattr(importance, measure).items()}
        for measure, label in _MEASURES.items()
    }
    return by_name("Component", importance.fussell_vesely, columns)
