"""The report's sections on simulated histories."""

import math
from collections.abc import Mapping

from relicore._kernels.simulation.cost_tally import CAUSE_NAMES
from relicore._text import Caution, Lines, figure_list, table
from relicore.availability import Comparison, EventLog, SimulationResult
from relicore.cli._reports.layout import (
    TOTALS,
    at_horizon,
    by_name,
    estimate,
    left_out,
    rounded,
    totals,
)

_EVENTS_SHOWN = 200
_ROUNDING = 1e-12  # by which two totals that owe nothing to chance may differ and still be equal
_STATES = {
    "hidden": "Hidden",
    "delay": "Delayed",
    "spare": "No spare",
    "crew": "No crew",
    "repair": "In repair",
    "maintenance": "In maintenance",
}


def simulation_sections(title: str, result: SimulationResult, over_time: Lines) -> list[Lines]:
    errors = result.standard_errors
    heading = [
        title,
        f"{result.histories:,} histories, seed {result.seed}, engine {result.engine}",
        "Each +/- is one standard error.",
    ]
    if not result.converged:
        heading.append(Caution(f"The tolerance of {result.tolerance:g} was NOT met."))
    labels = {
        "component_failures": "Failures",
        "component_downtime": "Downtime",
        "failure_share": "Share of system failures",
    }
    components = {
        label: {n: estimate(v, errors[key][n]) for n, v in getattr(result, key).items()}
        for key, label in labels.items()
    }
    return [
        heading,
        _thin_sample(result),
        figure_list(_totals(result)),
        over_time,
        by_name("Component", result.failure_share, components),
        _downtime_by_state(result),
        _costs(result),
        at_horizon("State", "Probability", result.times, result.state_probabilities),
    ]


def _thin_sample(result: SimulationResult) -> Lines:
    if not result.thin_sample:
        return []
    failures = round(result.expected_failures * result.histories)
    low, high = result.interval("mean_unavailability")
    lines = [
        f"THIN SAMPLE: the histories hold {failures:,} system failure{'s' * (failures != 1)}.",
        "Too few failures, or too few long ones, were seen to trust a +/-. Run more histories.",
        f"Allowing for that, the mean unavailability is from {_limits(low, high)} (95% interval).",
    ]
    return list(map(Caution, lines))


def _limits(low: float, high: float) -> str:
    """Write an interval's ends with enough figures to tell them apart."""
    figures = 3 + int(math.log10(high / (high - low))) if high > low else 6
    return f"{low:.{figures}g} to {high:.{figures}g}"


def _totals(result: SimulationResult) -> list[list[str]]:
    errors = result.standard_errors
    rows = totals(result, errors, estimate)
    for level, value in result.downtime_quantiles.items():
        error = errors["downtime_quantiles"][level]
        rows.append([f"  {100 * level:g}% quantile", estimate(value, error)])
    for key in ("planned_stops", "planned_downtime", "cost_rate", "cost"):
        if getattr(result, key):
            rows.append([_label(key), estimate(getattr(result, key), errors[key])])
    for cause, cost in result.cost_by_cause.items():
        if cost:
            rows.append([f"  of {cause}", estimate(cost, errors["cost_by_cause"][cause])])
    return rows


def _downtime_by_state(result: SimulationResult) -> Lines:
    columns = _columns(result.component_downtime_by_state, _STATES)
    if columns.keys() <= {_STATES["repair"]}:
        return []
    return by_name("Time down", result.component_downtime, columns)


def _costs(result: SimulationResult) -> Lines:
    if not result.cost:
        return []
    errors = result.standard_errors["component_cost"]
    whole = {name: estimate(cost, errors[name]) for name, cost in result.component_cost.items()}
    causes = _columns(
        result.component_cost_by_cause, {cause: _label(cause) for cause in CAUSE_NAMES}
    )
    return by_name("Cost", result.component_cost, {"Total": whole, **causes})


def _columns(
    parts: Mapping[str, Mapping[str, float]], labels: Mapping[str, str]
) -> dict[str, dict[str, str]]:
    """Make a column for each label whose values are not all 0."""
    return {
        label: {name: _brief(own[key]) for name, own in parts.items()}
        for key, label in labels.items()
        if any(own[key] for own in parts.values())
    }


def _brief(value: float) -> str:
    return f"{value:.0f}" if 1000 <= value < 1e12 else f"{value:.3g}"


def comparison_sections(title: str, result: Comparison) -> list[Lines]:
    labels = dict(TOTALS)
    if result.first.cost or result.second.cost:
        labels |= {key: _label(key) for key in ("cost_rate", "cost")}
    rows = [["", "First", "Second", "Second less first", "95% interval"]]
    for key, label in labels.items():
        designs, error = (result.first, result.second), result.standard_errors[key]
        values = (getattr(own, key) for own in designs)
        alike = not error and math.isclose(*values, rel_tol=_ROUNDING)
        difference, *limits = (
            (0, 0, 0) if alike else (result.differences[key], *result.interval(key))
        )
        rows.append(
            [
                label,
                *(estimate(getattr(own, key), own.standard_errors[key]) for own in designs),
                estimate(difference, error),
                " to ".join(rounded(limit, error) for limit in limits),
            ]
        )
    heading = [
        title,
        f"{result.histories:,} histories on common random numbers, seed {result.seed}",
        "Each +/- is one standard error.",
    ]
    caution = [
        "THIN SAMPLE: too few failures, or too few histories in which the designs differ,",
        "were seen to trust a +/-. The intervals allow for that. Run more histories.",
    ]
    return [heading, list(map(Caution, caution)) if result.thin_sample else [], table(rows)]


def log_sections(title: str, log: EventLog) -> list[Lines]:
    events = log.events[:_EVENTS_SHOWN]
    shown = EventLog(**{**log._arguments(), "events": events})
    return [
        [title, f"History {log.history} of seed {log.seed}"],
        shown._lines() + left_out(len(log) - len(events)),
    ]


def _label(key: str) -> str:
    return key.replace("_", " ").capitalize()
