"""The short report that a person reads."""

import math
from collections.abc import Sequence

import numpy as np

from relicore.availability import SimulationResult

_TIMES_SHOWN = 6
_COMPONENTS_SHOWN = 10


def report(source: str, result: SimulationResult) -> str:
    heading = [
        f"{printable(source)}: availability from time 0 to {result.horizon:g}",
        f"{result.histories:,} histories, seed {result.seed}, engine {result.engine}",
        "Each +/- is one standard error.",
    ]
    if not result.converged:
        heading.append(f"The tolerance of {result.tolerance:g} was NOT met.")
    sections = (heading, _totals(result), _curve(result), _components(result))
    return "\n\n".join("\n".join(lines) for lines in sections)


def printable(text: str) -> str:
    """Control characters in a user's name must not reach the terminal as commands."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _totals(result: SimulationResult) -> list[str]:
    errors = result.standard_errors
    labels = {
        "mean_availability": "Mean availability",
        "mean_unavailability": "Mean unavailability",
        "expected_failures": "System failures",
        "downtime": "Downtime",
    }
    rows = [[label, _estimate(getattr(result, key), errors[key])] for key, label in labels.items()]
    for level, value in result.downtime_quantiles.items():
        error = errors["downtime_quantiles"][level]
        rows.append([f"  {100 * level:g}% quantile", _estimate(value, error)])
    return _table(rows)


def _curve(result: SimulationResult) -> list[str]:
    times, firsts = np.unique(result.times, return_index=True)
    shown = np.unique(np.linspace(0, len(times) - 1, _TIMES_SHOWN).round().astype(int)).tolist()
    columns = [
        (getattr(result, name)[firsts], result.standard_errors[name][firsts])
        for name in ("availability", "reliability")
    ]
    rows = [[f"{times[i]:g}", *(_estimate(v[i], e[i]) for v, e in columns)] for i in shown]
    return _table([["Time", "Availability", "No failure yet"], *rows])


def _components(result: SimulationResult) -> list[str]:
    measures = ("component_failures", "component_downtime", "failure_share")
    columns = [(getattr(result, name), result.standard_errors[name]) for name in measures]
    names = sorted(result.failure_share, key=lambda name: -result.failure_share[name])
    rows = [
        [printable(name), *(_estimate(values[name], errors[name]) for values, errors in columns)]
        for name in names[:_COMPONENTS_SHOWN]
    ]
    lines = _table([["Component", "Failures", "Downtime", "Share of system failures"], *rows])
    if len(names) > len(rows):
        lines.append(f"and {len(names) - len(rows)} more; --json lists them all")
    return lines


def _estimate(value: float, error: float) -> str:
    """To the second figure of its error."""
    if not 0 < error < math.inf:
        return f"{value:.10g}" if error == 0 else f"{value:.6g} +/- unknown"
    decimals = 1 - math.floor(math.log10(error))
    if not -6 < decimals < 12:
        return f"{value:.10g} +/- {error:.2g}"
    decimals = max(decimals, 0)
    return f"{value:.{decimals}f} +/- {error:.{decimals}f}"


def _table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
