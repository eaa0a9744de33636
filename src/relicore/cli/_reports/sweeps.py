"""The short report on a sweep."""

from itertools import islice
from typing import Any

import numpy as np

from relicore._checks import Array
from relicore._results import plain
from relicore._text import Lines, printable, table
from relicore.studies._analyses import ANALYSES
from relicore.studies._variations import Variations
from relicore.sweeps import SweepTable

_ROWS_SHOWN, _RESULTS_SHOWN, _FAILURES_SHOWN = 12, 4, 5
_HEADLINES = (
    *("mean_availability", "interval", "period", "cost_rate", "cost", "availability"),
    *("expected_failures", "unreliability", "mean_life"),
)


class Summary:
    """A sweep's table, with the `variations` of its model file if it has one."""

    def __init__(self, whole: SweepTable, variations: Variations | None) -> None:
        self.table, self.variations = whole, variations
        failures = whole._failures()
        self.first_failures = list(islice(failures, _FAILURES_SHOWN))
        self.failed = len(self.first_failures) + sum(1 for _ in failures)
        self.samples = variations.samples if variations and variations.uncertain else 0
        self.levels = variations.quantiles if variations else np.empty(0)

    @property
    def numbers(self) -> list[str]:
        """The columns of results that hold one number for each point."""
        varied = self.variations.targets if self.variations else ()
        forms = self.table._forms.items()
        return [
            n for n, f in forms if f.kind in "if" and not f.shape and n not in ("point", *varied)
        ]

    @property
    def thin_samples(self) -> int:
        """How many points have a simulation that saw too few failures."""
        flags = [f"{name}.thin_sample" for name, kind in ANALYSES.items() if kind.slow]
        columns = [self.table[flag] == 1 for flag in flags if flag in self.table._forms]
        return int(np.any(columns, axis=0).sum())

    @property
    def axes(self) -> list[str]:
        return [*self.variations.axes, *self.variations.rows] if self.variations else []

    def quantiles(self, name: str) -> Array:
        """Return a row of quantiles for each point of the grid, or NaN if a sample failed."""
        values = self.table[name].astype(float)
        values[self.table.failed if self.failed else []] = np.nan
        by_cell = values.reshape(-1, self.samples, *values.shape[1:])
        found: Array = np.quantile(by_cell, self.levels, axis=1, method="inverted_cdf").swapaxes(
            0, 1
        )
        return found

    def quantiles_as_data(self) -> dict[str, Any]:
        if not self.samples:
            return {}
        numeric = [name for name, form in self.table._forms.items() if form.kind in "if"]
        return {
            "levels": plain(self.levels),
            "grid": {name: plain(self.table[name][:: self.samples]) for name in self.axes},
            "quantiles": {n: plain(self.quantiles(n)) for n in numeric[1:] if n not in self.axes},
        }


def sweep_report(summary: Summary, kept_in: str) -> str:
    return "\n\n".join("\n".join(lines) for lines in sweep_sections(summary, kept_in) if lines)


def sweep_sections(summary: Summary, kept_in: str) -> list[Lines]:
    points, failed = len(summary.table), summary.failed
    heading = f"{points:,} points{f', {failed:,} of them failed' if failed else ''}"
    if thin := summary.thin_samples:
        heading += f", {thin:,} of them from a THIN SAMPLE"
    return [
        [f"{heading}, kept in {printable(kept_in)}"],
        _quantiles(summary) if summary.samples else _first_rows(summary),
        [f"Point {point}: {printable(message)}" for point, message in summary.first_failures],
        [f"The table has {len(summary.table.columns):,} columns; --csv FILE writes it whole."],
    ]


def shown_results(summary: Summary) -> list[str]:
    """Choose the few columns to show: those that were asked for, or else the main ones."""
    names = summary.numbers
    if summary.variations is None or summary.variations.results:
        return names[: 2 * _RESULTS_SHOWN]
    ranks = {name: rank for rank, name in enumerate(_HEADLINES)}
    leading = [name for name in names if name.partition(".")[2] in ranks]
    return (sorted(leading, key=lambda n: ranks[n.partition(".")[2]]) or names)[:_RESULTS_SHOWN]


def _first_rows(summary: Summary) -> Lines:
    names = ["point", *summary.axes, *shown_results(summary)]
    cells = (zip(*own.values(), strict=True) for own in summary.table._pieces(names))
    rows = list(islice((row for piece in cells for row in piece), _ROWS_SHOWN))
    more = len(summary.table) - len(rows)
    lines = table([list(map(printable, names)), *([_cell(own) for own in row] for row in rows)])
    return lines + ([f"and {more:,} more"] if more else [])


def _quantiles(summary: Summary) -> Lines:
    grid = [summary.table[name][:: summary.samples] for name in summary.axes]
    cells = len(summary.table) // summary.samples
    rows = [
        ["Result", *map(printable, summary.axes), *(f"{100 * own:g}%" for own in summary.levels)]
    ]
    for name in shown_results(summary):
        for cell, values in enumerate(summary.quantiles(name)[:_ROWS_SHOWN]):
            rows.append([printable(name), *(_cell(x) for x in (*(a[cell] for a in grid), *values))])
    more = [f"and {cells - _ROWS_SHOWN:,} more points of the grid"] if cells > _ROWS_SHOWN else []
    return [f"Quantiles over {summary.samples:,} samples", *table(rows), *more]


def _cell(value: float | str) -> str:
    if isinstance(value, str):  # a whole number too long for its column
        return printable(value)
    return "-" if np.isnan(value) else f"{value:.7g}"
