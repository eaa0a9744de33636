"""The short report that a person reads."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from relicore._text import Lines, printable, table
from relicore.availability import LongRun, SimulationResult, Solution
from relicore.cli._allocation_report import Design, design_sections
from relicore.cli._fit_report import Summary, fit_sections, fitted_laws
from relicore.cli._layout import by_name, shown_times
from relicore.cli._policy_report import policy_sections
from relicore.cli._reliability_report import reliability_sections
from relicore.studies._analyses import Result
from relicore.studies._reliability import Reliability
from relicore.studies._study import Study, fitted_in

_TOTALS = {
    "mean_availability": "Mean availability",
    "mean_unavailability": "Mean unavailability",
    "expected_failures": "System failures",
    "downtime": "Downtime",
}
_LONG_RUN = (
    *("availability", "unavailability", "failure_frequency"),
    *("mean_up_time", "mean_down_time", "mean_time_to_failure"),
)


def report(study: Study, results: Mapping[str, Result]) -> str:
    source, sections = study._source, [fitted_laws(fitted_in(study))]
    for name, result in results.items():
        title = f"{printable(source)}: {name.replace('_', ' ')}"
        if isinstance(result, LongRun):
            sections += _long_run(title, result)
        elif isinstance(result, Reliability):
            sections += reliability_sections(title, result)
        elif isinstance(result, Design):
            sections += design_sections(title, result)
        elif isinstance(result, Summary):
            sections += fit_sections(title, result)
        elif isinstance(result, Solution):
            sections += _solution(f"{title} from time 0 to {result.horizon:g}", result)
        elif isinstance(result, SimulationResult):
            sections += _simulation(f"{title} from time 0 to {result.horizon:g}", result)
        else:
            sections += policy_sections(title, result)
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def _simulation(title: str, result: SimulationResult) -> list[Lines]:
    errors = result.standard_errors
    heading = [
        title,
        f"{result.histories:,} histories, seed {result.seed}, engine {result.engine}",
        "Each +/- is one standard error.",
    ]
    if not result.converged:
        heading.append(f"The tolerance of {result.tolerance:g} was NOT met.")
    totals = _totals(result, errors)
    for level, value in result.downtime_quantiles.items():
        error = errors["downtime_quantiles"][level]
        totals.append([f"  {100 * level:g}% quantile", _estimate(value, error)])
    curve = {
        "Availability": (result.availability, errors["availability"]),
        "No failure yet": (result.reliability, errors["reliability"]),
    }
    labels = {
        "component_failures": "Failures",
        "component_downtime": "Downtime",
        "failure_share": "Share of system failures",
    }
    components = {
        label: {n: _estimate(v, errors[key][n]) for n, v in getattr(result, key).items()}
        for key, label in labels.items()
    }
    return [
        heading,
        table(totals),
        _curve(result.times, curve),
        by_name("Component", result.failure_share, components),
        _at_horizon("State", "Probability", result.times, result.state_probabilities),
    ]


def _solution(title: str, result: Solution) -> list[Lines]:
    curve = {
        "Availability": (result.availability, result.error),
        "Unavailability": (result.unavailability, result.error),
    }
    return [
        [title, f"Solved by method {result.method}. Each +/- is the estimated error."],
        table(_totals(result, result.errors)),
        _curve(result.times, curve),
        _at_horizon("Component", "Unavailability", result.times, result.component_unavailability),
        _at_horizon("State", "Probability", result.times, result.state_probabilities),
    ]


def _long_run(title: str, result: LongRun) -> list[Lines]:
    figures = {name.replace("_", " ").capitalize(): getattr(result, name) for name in _LONG_RUN}
    return [
        [title, f"Method {result.method}, to a relative error of {result.relative_error:.0e}."],
        table([[label, f"{value:.10g}"] for label, value in figures.items() if value is not None]),
        _largest("Component", "Unavailability", result.component_unavailability),
        _largest("State", "Probability", result.state_probabilities),
    ]


def _totals(result: SimulationResult | Solution, errors: Mapping[str, float]) -> list[list[str]]:
    return [[label, _estimate(getattr(result, key), errors[key])] for key, label in _TOTALS.items()]


def _curve(times: Any, columns: Mapping[str, tuple[Any, Any]]) -> Lines:
    """Each column has its values and their errors."""
    shown = shown_times(times)
    rows = [[f"{times[i]:g}", *(_estimate(v[i], e[i]) for v, e in columns.values())] for i in shown]
    return table([["Time", *columns], *rows])


def _at_horizon(kind: str, label: str, times: Any, curves: Mapping[Any, Any]) -> Lines:
    last = np.argmax(times)
    values = {name: curve[last] for name, curve in curves.items()}
    return _largest(kind, f"{label} at {times[last]:g}", values)


def _largest(kind: str, label: str, values: Mapping[Any, Any]) -> Lines:
    return by_name(kind, values, {label: {name: f"{v:.6g}" for name, v in values.items()}})


def _estimate(value: float, error: float) -> str:
    """To the second figure of its error."""
    if not 0 < error < math.inf:
        return f"{value:.10g}" if error == 0 else f"{value:.6g} +/- unknown"
    decimals = 1 - math.floor(math.log10(error))
    if not -6 < decimals < 9:
        figures = decimals + math.ceil(math.log10(abs(value) + error))
        return f"{value:.{min(max(figures, 1), 15)}g} +/- {error:.2g}"
    decimals = max(decimals, 0)
    return f"{value:.{decimals}f} +/- {error:.{decimals}f}"
