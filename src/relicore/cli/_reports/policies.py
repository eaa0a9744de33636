"""The report on a policy: a list of figures for one case, or a row for each case of a sweep."""

import math
from typing import Any

import numpy as np

from relicore._text import Lines, Subtitle, figure_list, table
from relicore.cli._reports.layout import accuracy, left_out
from relicore.inspection import Comparison, Policy, ProofTest
from relicore.lifetimes._batches import index_text
from relicore.maintenance import RandomAgePolicy, ReplacementPolicy, Stock
from relicore.studies import RenewalCurve

PolicyResult = (
    Policy | Comparison | ProofTest | ReplacementPolicy | RandomAgePolicy | RenewalCurve | Stock
)

_CASES_SHOWN = 20
_TIMES_SHOWN = 8
_UNLISTED = ("method", "converged", "relative_error", "mean_life")
_LABELS = {"times": "Time", "unplanned_cost_rate": "Cost rate with no plan"}
_NEVER = ("period", "interval")  # for which infinity means that the task is not worth doing


def policy_sections(title: str, result: PolicyResult) -> list[Lines]:
    if isinstance(result, Comparison):
        return _comparison(title, result)
    figures = {name: getattr(result, name) for name in result._fields if name not in _UNLISTED}
    times = figures.pop("times", None) if isinstance(result, Policy) else None
    return [[title, *_method(result)], _figures(figures), _schedule(times)]


def _comparison(title: str, result: Comparison) -> list[Lines]:
    excesses = {name: getattr(result, name) for name in result._fields if name.endswith("_excess")}
    sections = [[title, f"Each excess is a fraction of the best sequence's {result.objective}."]]
    sections.append(_figures(excesses))
    for policy in (result.periodic, result.constant_risk, result.sequential):
        sections += policy_sections(Subtitle(f"The best {policy.method} policy"), policy)
    return sections


def _method(result: Any) -> Lines:
    if not hasattr(result, "method"):
        return []
    errors = np.ravel(getattr(result, "relative_error", []))
    errors = errors[errors > 0]
    clause = f", {accuracy(errors.max())}" if errors.size else ""
    return [f"Method {result.method}{clause}."]


def _figures(figures: dict[str, Any]) -> Lines:
    labels = [_LABELS.get(name, name.replace("_", " ").capitalize()) for name in figures]
    columns = dict(zip(figures, np.broadcast_arrays(*figures.values()), strict=True))
    shape = next(iter(columns.values())).shape
    cases = range(min(math.prod(shape), _CASES_SHOWN))
    rows = [[_figure(name, column.flat[i]) for name, column in columns.items()] for i in cases]
    if not shape:
        return figure_list(list(zip(labels, rows[0], strict=True)))
    lines = table([["Case", *labels], *([index_text(i, shape), *rows[i]] for i in cases)])
    return lines + left_out(math.prod(shape) - len(cases))


def _figure(name: str, value: float) -> str:
    if math.isnan(value):
        return "not solved"
    return "never" if name in _NEVER and value == math.inf else f"{value:.8g}"


def _schedule(times: Any) -> Lines:
    if times is None:
        return []
    if times.ndim > 1:
        return ["--json lists the times of inspection."]
    shown = ", ".join(f"{t:.6g}" for t in times[:_TIMES_SHOWN]) or "no time"
    more = f", and {len(times) - _TIMES_SHOWN:,} more" if len(times) > _TIMES_SHOWN else ""
    return [f"Inspect at {shown}{more}."]
