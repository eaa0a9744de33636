"""A sweep's table as lines, or as a heat map."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from relicore._checks import Array
from relicore._errors import LimitError, ModelError, located, show
from relicore.plot._axes import (
    FEW_POINTS,
    MANY_POINTS,
    at_edge,
    axes_for,
    band,
    curve,
    finished,
    places,
    prefer_log,
    slant_long_ticks,
    spans,
)
from relicore.plot._names import MAX_LINES, distinct, drawable, entry
from relicore.sweeps import SweepTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

MAX_CATEGORIES = 50
MAX_CELLS = 4_000_000
_TITLE = 60  # characters
_TICKS = 12
_WIDE = 1000  # the ratio of results past which their scale is logarithmic
_GAPS = {"infinite": "#f4b6c2", "minus infinite": "#b6d7f4", "no value": "0.75"}

Numbers = NDArray[np.intp]


class _Levels(NamedTuple):
    """The distinct values of a column: numbers in rising order, or text as it first appears."""

    values: NDArray[Any]
    codes: Numbers  # of each row's value, or -1 if it has none

    @property
    def is_scale(self) -> bool:
        return self.values.dtype.kind in "fiu" and bool(np.isfinite(self.values).all())

    def names(self) -> list[str]:
        """Write the values with enough figures to tell them apart."""
        if self.values.dtype.kind != "f":
            return list(map(str, self.values))
        for figures in (4, 8, 17):
            names = [
                f"{float(f'{value:.{figures}g}'):.{max(figures, 6)}g}" for value in self.values
            ]
            if len(set(names)) == len(names):
                break
        return names


class _Cells(NamedTuple):
    """Quantiles over the rows that share a code. If any row has no value, its cell has none."""

    codes: Numbers
    median: Array
    low: Array
    high: Array
    fewest_rows: int
    most_rows: int

    @property
    def size(self) -> str:
        return f"{'up to ' if self.fewest_rows < self.most_rows else ''}{self.most_rows:,} points"


def sweep(
    table: SweepTable,
    x: str,
    y: str,
    *,
    by: str | None = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot one column of a sweep's table against another.

    Where several points share an x, the line is their median, in a band from 5% to 95% of them.
    Text and random samples are drawn as points with no line.

    Parameters
    ----------
    table : SweepTable
        The results of a sweep.
    x : str
        Column for the horizontal axis, of numbers or text.
    y : str
        Column for the vertical axis, of numbers.
    by : str, optional
        Column with a line for each of its values.
    label : str, optional
        Name in the legend, for plots that share an Axes.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that were drawn on.

    Raises
    ------
    ModelError
        If a column is missing, or has an array at each point.
    LimitError
        If there would be over 10 lines, or 50 values of text along `x`.

    Examples
    --------
    >>> import relicore as rc
    >>> def mean_life(scale, shape):
    ...     return {"mttf": rc.Weibull(scale=scale, shape=shape).mean()}
    >>> table = rc.sweep(mean_life, rc.sweeps.grid(scale=[500, 1000], shape=[0.5, 1, 2]))
    >>> ax = rc.plot.sweep(table, "shape", "mttf", by="scale")
    >>> ax.get_legend_handles_labels()[1]
    ['scale = 500', 'scale = 1000']

    """
    values, across = _results(table, "y", y), _levels(table, "x", x)
    lines = _lines(table, by)
    if not across.is_scale and len(across.values) > MAX_CATEGORIES:
        raise LimitError(
            f"x: {show(x)} has {len(across.values):,} values that are not all finite numbers, past "
            f"the limit of {MAX_CATEGORIES}"
        )
    ax = axes_for(ax, label)
    positions = _positions(ax, across)
    if spans(values, _WIDE):
        prefer_log(ax, "y")
    for name, own in lines.items():
        kept = own & (across.codes >= 0)
        _line(ax, positions, across, values, kept, entry(label, name))
    if lost := int(np.sum((across.codes < 0) | ~np.any(list(lines.values()), axis=0))):
        ax.plot([], [], " ", label=f"{lost:,} of {len(table):,} points have no place here")
    return finished(ax, drawable(x, _TITLE), drawable(y, _TITLE))


def _lines(table: SweepTable, by: str | None) -> dict[str, Any]:
    """Give a mask of each line's rows, by the line's name."""
    if by is None:
        return {"": np.ones(len(table), dtype=bool)}
    groups = _levels(table, "by", by)
    if len(groups.values) > MAX_LINES:
        raise LimitError(
            f"by: {show(by)} has {len(groups.values):,} values, past the limit of {MAX_LINES} "
            "lines; draw a heat_map"
        )
    lines: dict[str, Any] = {}
    for code, name in enumerate(groups.names()):
        lines[distinct(f"{drawable(by)} = {drawable(name)}", lines)] = groups.codes == code
    return lines


def _positions(ax: Axes, across: _Levels) -> Array:
    if not across.is_scale:
        names = across.names()
        found = places(ax.xaxis, zip(names, names, strict=True))
        slant_long_ticks(ax, names)
        return found
    x = across.values.astype(float)
    if len(x) > 2 and spans(x, 10) and _unevenness(np.log(x)) < _unevenness(x) / 2:
        prefer_log(ax, "x")
    return x


def _unevenness(x: Array) -> float:
    return float(np.abs((x - x[0]) / (x[-1] - x[0]) - np.linspace(0, 1, len(x))).max())


def _line(ax: Axes, x: Array, across: _Levels, values: Array, kept: Any, label: str) -> None:
    codes = across.codes[kept]
    cells, steps = _cells(codes, values[kept]), np.diff(codes)
    # In a sample the other parameters change from one x to the next, and a line would be noise.
    is_sample = cells.most_rows == 1 and len(codes) > FEW_POINTS and steps.min() < 0 < steps.max()
    style = {"marker": "o", "linestyle": ""} if is_sample or not across.is_scale else {}
    colour = curve(ax, x[cells.codes], cells.median, label, **style)
    if cells.most_rows == 1:
        return
    meaning = f"5% to 95% of {cells.size}, around their median"
    joined = [slice(None)] if across.is_scale else [slice(i, i + 1) for i in range(len(cells.low))]
    for part in joined:
        band(ax, x[cells.codes][part], cells.low[part], cells.high[part], colour, meaning)
    unbounded = (cells.high == np.inf) & (cells.median < np.inf)
    at_edge(ax, x[cells.codes][unbounded], "infinite", colour)


def heat_map(table: SweepTable, x: str, y: str, value: str, *, ax: Axes | None = None) -> Axes:
    """Plot a sweep's result over a grid of two parameters, as coloured cells.

    The cells are of one size, however the values are spaced. A cell that has several points shows
    their median.

    Parameters
    ----------
    table : SweepTable
        The results of a sweep.
    x, y : str
        Columns for the horizontal and the vertical axis.
    value : str
        Column of numbers that colours the cells.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that were drawn on.

    Raises
    ------
    ModelError
        If a column is missing, or `x` and `y` are not the axes of a grid.
    LimitError
        If there would be over 4 million cells.

    Examples
    --------
    >>> import relicore as rc
    >>> def mean_life(scale, shape):
    ...     return {"mttf": rc.Weibull(scale=scale, shape=shape).mean()}
    >>> table = rc.sweep(mean_life, rc.sweeps.grid(scale=[500, 1000], shape=[0.5, 1, 2]))
    >>> ax = rc.plot.heat_map(table, "shape", "scale", "mttf")
    >>> [column.get_text() for column in ax.get_xticklabels()]
    ['0.5', '1', '2']

    """
    values = _results(table, "value", value)
    across, up = _levels(table, "x", x), _levels(table, "y", y)
    if x == y:
        raise ModelError(f"x and y must be different columns, but both are {show(x)}")
    shape = (len(up.values), len(across.values))
    if shape[0] * shape[1] > max(4 * len(table), 400):
        raise ModelError(
            f"{show(x)} and {show(y)} are not the axes of a grid: {len(table):,} points would "
            f"leave most of {shape[1]:,} by {shape[0]:,} cells empty"
        )
    if shape[0] * shape[1] > MAX_CELLS:
        raise LimitError(f"{shape[1]:,} by {shape[0]:,} cells are past the limit of {MAX_CELLS:,}")
    kept = (across.codes >= 0) & (up.codes >= 0)
    cells = _cells((up.codes * shape[1] + across.codes)[kept], values[kept])
    grid = np.full(shape, np.nan)
    grid.flat[cells.codes] = cells.median
    ax = axes_for(ax)
    over = f"\nmedian of {cells.size}" if cells.most_rows > 1 else ""
    _colour_values(ax, grid, drawable(value, _TITLE) + over)
    _colour_gaps(ax, grid)
    slant_long_ticks(ax, _label_cells(ax.xaxis, across))
    _label_cells(ax.yaxis, up)
    ax.set(xlabel=drawable(x, _TITLE), ylabel=drawable(y, _TITLE))
    return ax


def _colour_values(ax: Axes, grid: Array, title: str) -> None:
    from matplotlib.ticker import ScalarFormatter

    if np.isfinite(grid).any():
        is_wide = spans(grid, _WIDE)
        mesh = _mesh(ax, np.ma.masked_invalid(grid), norm="log" if is_wide else "linear")
        figures = None if is_wide else ScalarFormatter(useOffset=False)
        ax.figure.colorbar(mesh, ax=ax, label=title, format=figures)
    else:
        ax.set_title(title, loc="left", fontsize="medium")


def _colour_gaps(ax: Axes, grid: Array) -> None:
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    keys = []
    masks = (grid == np.inf, grid == -np.inf, np.isnan(grid))
    for (meaning, colour), mask in zip(_GAPS.items(), masks, strict=True):
        if mask.any():
            _mesh(ax, np.ma.array(np.zeros(grid.shape), mask=~mask), cmap=ListedColormap([colour]))
            keys.append(Patch(color=colour, label=meaning))
    if keys:
        above: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "frameon": False}
        ax.legend(handles=keys, ncols=len(keys), fontsize="small", **above)


def _mesh(ax: Axes, cells: Any, **style: Any) -> Any:
    up, across = (np.arange(count + 1) - 0.5 for count in cells.shape)
    return ax.pcolormesh(across, up, cells, rasterized=cells.size > MANY_POINTS, **style)


def _label_cells(axis: Axis, levels: _Levels) -> list[str]:
    step = math.ceil(len(levels.values) / (_TICKS if levels.is_scale else FEW_POINTS))
    texts: list[str] = []
    for name in levels._replace(values=levels.values[::step]).names():
        texts.append(distinct(drawable(name, 24), texts))
    axis.set_ticks(range(0, len(levels.values), step), texts)
    return texts


def _column(table: SweepTable, field: str, name: str) -> NDArray[Any]:
    if not isinstance(table, SweepTable):
        raise ModelError(f"table must come from a sweep, not be {show(table)}")
    if not len(table):
        raise ModelError("the table has no points")
    with located(field):
        column = table[name]
    if math.prod(column.shape[1:]) != 1:
        raise ModelError(
            f"{field}: {show(name)} has an array of shape {column.shape[1:]} at each point; "
            "sweep for a single value of it"
        )
    return column.ravel()


def _results(table: SweepTable, field: str, name: str) -> Array:
    """Read a column of results. A number that a failed point left behind becomes NaN."""
    column = _column(table, field, name)
    if column.dtype.kind not in "fiub":
        raise ModelError(f"{field}: {show(name)} holds text, but numbers are needed")
    return np.where(table.failed, np.nan, column.astype(float))


def _levels(table: SweepTable, field: str, name: str) -> _Levels:
    column = _column(table, field, name)
    if column.dtype.kind not in "fiub":
        numbers: dict[str, int] = {}
        codes = [numbers.setdefault(str(text), len(numbers)) for text in column]
        return _Levels(np.array(list(numbers), dtype=object), np.array(codes, dtype=np.intp))
    known = ~np.isnan(column)
    if not known.any():
        raise ModelError(f"{field}: no point has a value of {show(name)}")
    values = np.unique(column[known])
    return _Levels(values, np.where(known, np.searchsorted(values, column), -1))


def _cells(codes: Numbers, values: Array) -> _Cells:
    """Summarise the values by their codes, with quantiles as `SweepTable.quantiles` has them."""
    order = np.lexsort((values, codes))  # which puts NaN last in its cell
    found, starts, counts = np.unique(codes[order], return_index=True, return_counts=True)
    ranked = values[order]
    is_whole = ~np.isnan(ranked[starts + counts - 1])
    median, low, high = (
        np.where(is_whole, ranked[starts + (percent * counts - 1) // 100], np.nan)
        for percent in (50, 5, 95)
    )
    most = int(counts.max(initial=1))
    return _Cells(found, median, low, high, int(counts.min(initial=most)), most)
