"""Writes a result's curve as CSV. It holds only numbers, so a spreadsheet finds nothing to run."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from relicore._errors import ModelError
from relicore._files import write_whole
from relicore.allocation import TradeOff
from relicore.availability import SimulationResult, Solution
from relicore.studies._analyses import ANALYSES
from relicore.studies._periods import CURVE, Timeline
from relicore.studies._reliability import ReliabilitySummary
from relicore.studies._study import Study, timeline_of

Curve = SimulationResult | Solution | ReliabilitySummary | TradeOff
CURVES = [name for name, kind in ANALYSES.items() if kind.has_curve]


def check_destination(flag: str, path: Path, model: Path) -> None:
    """Refuse a file that cannot be written, before a run's work is wasted on it."""
    folder = Path(os.path.realpath(path)).parent
    try:
        exists = path.exists()
    except OSError as error:
        raise ModelError(f"{flag} {path}: {error.strerror}") from None
    if path.is_dir():
        raise ModelError(f"{flag} {path}: that is a folder; name a file")
    if exists and path.samefile(model):
        raise ModelError(f"{flag} {path}: that is the file being read; name another")
    if not exists and not folder.is_dir():
        raise ModelError(f"{flag} {path}: there is no folder {folder}; make it first")
    if not os.access(path if exists else folder, os.W_OK):
        raise ModelError(f"{flag} {path}: no permission to write there")


def write_curve(path: Path, study: Study, result: Curve) -> None:
    columns = _columns(result)
    if isinstance(result, SimulationResult | Solution):
        columns |= _period_columns(timeline_of(study, "availability", result))
    rows = np.column_stack(list(columns.values())).tolist()
    text = "".join(",".join(map(str, row)) + "\n" for row in (columns, *rows))
    write_whole(path, text.encode("ascii"))


def _period_columns(timeline: Timeline) -> dict[str, Any]:
    """Return the mean over the period that ends at each time, or at time 0 the value there."""
    result, means = timeline.result, timeline.means(CURVE)
    if means is None:
        return {}
    periods, begun = np.searchsorted(means.edges, result.times) - 1, np.greater(result.times, 0)
    error = result.error if isinstance(result, Solution) else result.standard_error
    return {
        "period_availability": np.where(
            begun, 1 - means.unavailability[periods], result.availability
        ),
        "period_error": np.where(begun, means.error[periods], error),
    }


def _columns(result: Curve) -> dict[str, Any]:
    if isinstance(result, TradeOff):
        names = ("system_reliability", "system_unreliability", "cost", "lower_bound")
        return {name: getattr(result, name) for name in names}
    if isinstance(result, ReliabilitySummary):
        if result.times is None or result.reliability is None:
            raise ModelError("--csv needs a curve, but there is no exact reliability over time")
        curves = {"reliability": result.reliability, "unreliability": result.unreliability}
        return {"time": result.times, **curves}
    columns = {
        "time": result.times,
        "availability": result.availability,
        "unavailability": result.unavailability,
    }
    if isinstance(result, Solution):
        return {**columns, "error": result.error}
    return {
        **columns,
        "standard_error": result.standard_error,
        "reliability": result.reliability,
        "reliability_standard_error": result.standard_errors["reliability"],
    }
