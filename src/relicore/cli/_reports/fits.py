"""The reports on fits."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from relicore._text import Lines, printable, table
from relicore.cli._reports.layout import left_out, shown_times
from relicore.fitting import Interval, RepairableFit
from relicore.fitting._fit import Ranking
from relicore.studies._fits import FitSummary, RepairableFitSummary
from relicore.studies._laws import FIT_KEYS

Summary = FitSummary | RepairableFitSummary

_LAWS_SHOWN = 20
_SIGNIFICANCE = 0.05  # the customary level, below which the report says that there is a trend


def fit_sections(title: str, result: Summary) -> list[Lines]:
    found = result.fit
    heading = [title, *([f"Read {printable(result.source)}."] if result.source else [])]
    heading.append(f"Units: {found.units:,}. Failures: {found.failures:,}.")
    if isinstance(result, RepairableFitSummary):
        return [heading, *_estimates(result), *_history(result)]
    return [
        heading,
        _ranking(result.ranking) if result.ranking else [],
        *_estimates(result),
        _bands("Share failed", "Life", result.quantiles, result.lives),
        _bands("Time", "Reliability", result.times, result.reliability),
    ]


def fitted_laws(laws: Mapping[str, Mapping[str, Any]]) -> Lines:
    """Describe the laws of a model that were fitted to data files."""
    lines = []
    for place, law in list(laws.items())[:_LAWS_SHOWN]:
        numbers = {n: v for n, v in law.items() if isinstance(v, float) and n not in FIT_KEYS}
        lines.append(f"{place} is {law['dist']} with {_parameters(numbers)},")
        lines.append(f"  fitted to {law['fitted_to']}.")
    return [*map(printable, lines), *left_out(max(len(laws) - _LAWS_SHOWN, 0))]


def _parameters(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in values.items())


def _aicc(value: float) -> str:
    return f"{value:.2f}" if value < math.inf else "too few data"


def _ranking(ranking: Ranking) -> Lines:
    rows = [
        [name, _aicc(own.aicc), f"{ranking.weights[name]:.3f}", _parameters(own.parameters)]
        for name, own in ranking.fits.items()
    ]
    errors = [f"No {name} fit: {message}." for name, message in ranking.errors.items()]
    return table([["Family", "AICc", "Weight", "Parameters"], *rows]) + errors


def _estimates(result: Summary) -> list[Lines]:
    found, values = result.fit, dict(result.fit.parameters)
    model = f"The {found.family} law"
    if isinstance(found, RepairableFit):
        model, values["q"] = f"{model} with Kijima {'I' * found.kijima} repair", found.q
    heading = [f"{model}, by maximum likelihood: log-likelihood {found.log_likelihood:.8g}."]
    for interval in list(result.intervals.values())[:1]:
        heading.append(
            f"Intervals are at {100 * interval.confidence:g}%, by method {interval.method}."
        )
    rows = [["Parameter", "Estimate", "Standard error", "Interval"]]
    for name, value in values.items():
        error, own = found.standard_errors.get(name), result.intervals.get(name)
        note = "fixed" if name in found._surface.fixed else "none"
        span = _span(own.lower, own.upper) if own else ""
        rows.append([name, f"{value:.6g}", note if error is None else f"{error:.3g}", span])
    return [heading, table(rows) + [f"Note: {note}." for note in found.notes]]


def _span(lower: Any, upper: Any) -> str:
    return f"{lower:.6g} to {upper:.6g}"


def _bands(point: str, label: str, points: Any, interval: Interval) -> Lines:
    columns = np.array([points, interval.estimate, interval.lower, interval.upper]).T
    rows = [[f"{x:g}", f"{value:.6g}", _span(*ends)] for x, value, *ends in columns]
    return table([[point, label, "Interval"], *rows]) if rows else []


def _history(result: RepairableFitSummary) -> list[Lines]:
    curve, trend = result.mean_cumulative, []
    if result.trend:
        way = "more" if result.trend.statistic > 0 else "less"
        verdict = (
            f"Failures grow {way} frequent"
            if result.trend.p_value < _SIGNIFICANCE
            else "No clear trend"
        )
        trend = [f"{verdict} (Laplace's test, p = {result.trend.p_value:.3g})."]
    rows = [
        [f"{curve.times[i]:g}", f"{curve.mean[i]:.6g}", _span(curve.lower[i], curve.upper[i])]
        for i in shown_times(curve.times)
    ]
    return [trend, table([["Time", "Mean failures so far", f"Interval ({curve.method})"], *rows])]
