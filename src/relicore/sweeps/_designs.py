"""The points of a sweep: given columns, grids, and samples of uncertain parameters."""

from __future__ import annotations

import inspect
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from relicore import _checks
from relicore._checks import Array
from relicore._errors import LimitError, ModelError, show
from relicore._immutable import Sealed
from relicore.sweeps._columns import Column, Columns
from relicore.sweeps._uncertain import Uncertain, uncertain_parameters

MAX_POINTS = 10**9
MAX_SAMPLED = 10**8  # values, which are all held in memory
MAX_DIMENSIONS = 20_000  # SciPy's Sobol sequence has little more than this
# The least gap between a sampled probability and 0 or 1, where a quantile may be infinite.
_EDGE = 2**-53


class Design(Sealed, Mapping[str, Column]):
    """The points of a sweep, as a read-only mapping from each parameter's name to its column.

    `grid`, `latin_hypercube` and `sobol` return one. A grid makes a column only when it is asked
    for, so even a large one takes no memory.

    Attributes
    ----------
    points : int
        The number of points. The length of the mapping is the number of parameters.
    """

    points: int
    _blocks: tuple[Columns, ...]
    _lengths: tuple[int, ...]
    _names: tuple[str, ...]

    def __init__(self, blocks: Sequence[Columns]) -> None:
        """Take every combination of a row from each block, with the last changing fastest."""
        lengths = tuple(len(next(iter(block.values()))) for block in blocks)
        names = tuple(name for block in blocks for name in block)
        self._set(_blocks=tuple(blocks), _lengths=lengths, _names=names, points=math.prod(lengths))
        _check_names(self._names)
        if self.points > MAX_POINTS:
            raise LimitError(f"{self.points:,} points are past the limit of {MAX_POINTS:,}")

    def _rows(self, span: range, names: Sequence[str] | None = None) -> Columns:
        places: Sequence[Any] = [slice(span.start, span.stop)]
        if len(self._blocks) > 1:
            places = np.unravel_index(np.arange(span.start, span.stop), self._lengths)
        return {
            name: column[rows]
            for block, rows in zip(self._blocks, places, strict=True)
            for name, column in block.items()
            if names is None or name in names
        }

    def __getitem__(self, name: str) -> Column:
        return self._rows(range(self.points), [name])[name].copy()

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __eq__(self, other: object) -> bool:
        same_names = isinstance(other, Mapping) and list(self) == list(other)
        return same_names and all(np.array_equal(self[name], other[name]) for name in self)  # type: ignore[index]

    def __hash__(self) -> int:
        return hash((self._names, self.points))

    def __repr__(self) -> str:
        return f"<Design: {self.points:,} points of {', '.join(self._names)}>"


def design_of(parameters: Any) -> Design:
    """Make a design of columns that go together, row by row."""
    if isinstance(parameters, Design):
        return parameters
    if not hasattr(parameters, "keys"):
        raise ModelError(
            "parameters must map each name to a column of values, such as {'scale': [900, 1000]}, "
            f"not {show(parameters)}"
        )
    block = {name: _column(name, values) for name, values in dict(parameters).items()}
    for name, column in block.items():
        first = next(iter(block))
        if len(column) != len(block[first]):
            raise ModelError(
                f"the parameter {show(name)} has {len(column):,} values but {show(first)} has "
                f"{len(block[first]):,}; for every combination of them, use sweeps.grid"
            )
    return Design([block] if block else [])


def _check_names(names: Sequence[str]) -> None:
    if not names:
        raise ModelError("a sweep needs at least one parameter")
    name, count = Counter(map(_name, names)).most_common(1)[0]
    if count > 1:
        raise ModelError(f"the parameter {show(name)} is given twice")


def _name(name: object) -> str:
    if not isinstance(name, str) or not name:
        raise ModelError(f"a parameter's name must be text, not {show(name)}")
    return name


def _column(name: object, values: Any) -> Column:
    field = f"the parameter {show(name)}"
    if hasattr(values, "__array__") and np.ndim(values) and not np.ma.is_masked(values):
        column = np.asarray(values)
        _checks.check_size(field, column.shape)
    elif not isinstance(values, Mapping | set | np.ndarray) and _checks.is_list(values, field):
        # NumPy would turn 1 into 1.0 beside a float, and into "1" beside text.
        items = list(values)
        kinds = set(map(type, items))
        for item in items if np.ndarray in kinds else ():
            _checks.check_size(f"a value of {field}", getattr(item, "shape", ()))
        is_plain = kinds in ({float}, {bool}, {np.float64})
        column = np.array(items) if is_plain else np.fromiter(items, object, len(items))
        if items and all(type(item) is int and abs(item) < 2**63 for item in items):
            column = column.astype(np.int64)
    else:
        raise ModelError(f"{field} must be a list of values, not {show(values)}")
    if not len(column):
        raise ModelError(f"{field} has no values")
    return column


def grid(*given: Mapping[str, Any], **axes: Any) -> Design:
    """Make a design of every combination of some values, with the last axis changing fastest.

    Parameters
    ----------
    *given : mapping or Design
        Axes by name, for names that cannot be keywords. The points of another design count as one
        axis, so a sample can be repeated at each point of a grid.
    **axes : sequence
        The values of each parameter.

    Returns
    -------
    Design
        A column for each parameter.

    Raises
    ------
    ModelError
        If a name is given twice, or an axis has no values.
    LimitError
        If there are over 10^9 points.

    Examples
    --------
    >>> import relicore as rc
    >>> design = rc.sweeps.grid(shape=[1.5, 3], failure_cost=[5, 10, 20])
    >>> design
    <Design: 6 points of shape, failure_cost>
    >>> design["failure_cost"].tolist()
    [5, 10, 20, 5, 10, 20]

    """
    blocks: list[Columns] = []
    for group in (*given, axes):
        if isinstance(group, Design):
            blocks += group._blocks
        elif isinstance(group, Mapping):
            blocks += [{name: _column(name, values).copy()} for name, values in group.items()]
        else:
            raise ModelError(f"grid takes name=values, or mappings of them, not {show(group)}")
    return Design(blocks)


def latin_hypercube(points: int, /, *given: Any, seed: int = 0, **uncertain: Any) -> Design:
    """Sample uncertain parameters by a Latin hypercube (McKay, Beckman and Conover 1979).

    Each parameter's range is cut into `points` equally likely intervals, and has one value in each.

    Parameters
    ----------
    points : int
        Size of the sample.
    *given : Fit, RepairableFit or mapping
        A fit gives a column for each of its parameters, under their own names, drawn jointly from
        its covariance. A mapping holds what `uncertain` does.
    seed : int, default 0
        Seed of the random numbers.
    **uncertain
        For each parameter, a range ``(low, high)``, a lifetime, a SciPy distribution or a fit. A
        fit's columns are named after its keyword, so ``pump=fit`` gives ``pump_scale``.

    Returns
    -------
    Design
        A column for each parameter.

    Raises
    ------
    ModelError
        If a name is given twice, or a fit has no usable covariance.
    LimitError
        If there are over 10^8 values or 20,000 parameters.

    See Also
    --------
    sobol : A sample that also spreads the parameters' combinations evenly.

    Examples
    --------
    >>> import relicore as rc
    >>> design = rc.sweeps.latin_hypercube(4, cost=(0, 4), delay=rc.Exponential(rate=0.1))
    >>> sorted(int(cost) for cost in design["cost"])
    [0, 1, 2, 3]

    """
    return sampled(in_strata, points, uncertain_parameters(given, uncertain), seed)


def sobol(points: int, /, *given: Any, seed: int = 0, **uncertain: Any) -> Design:
    """Sample uncertain parameters by a scrambled Sobol sequence.

    The points fill the space more evenly than random ones, so averages over them converge sooner.

    Parameters
    ----------
    points : int
        Size of the sample. It is spread most evenly if this is a power of 2.
    *given : Fit, RepairableFit or mapping
        A fit gives a column for each of its parameters, under their own names, drawn jointly from
        its covariance. A mapping holds what `uncertain` does.
    seed : int, default 0
        Seed of the random numbers.
    **uncertain
        For each parameter, a range ``(low, high)``, a lifetime, a SciPy distribution or a fit. A
        fit's columns are named after its keyword, so ``pump=fit`` gives ``pump_scale``.

    Returns
    -------
    Design
        A column for each parameter.

    Raises
    ------
    ModelError
        If a name is given twice, or a fit has no usable covariance.
    LimitError
        If there are over 10^8 values or 20,000 parameters.

    See Also
    --------
    latin_hypercube : A sample that is even in each parameter, at any size.

    Examples
    --------
    >>> import relicore as rc
    >>> fit = rc.fitting.fit(rc.Weibull, [410, 620, 750, 890, 1150])
    >>> rc.sweeps.sobol(256, pump=fit, failure_cost=(4, 8))
    <Design: 256 points of pump_scale, pump_shape, failure_cost>

    """
    return sampled(in_sobol_order, points, uncertain_parameters(given, uncertain), seed)


Sampler = Callable[[int, int, "np.random.Generator"], Array]


def sampled(sampler: Sampler, points: object, parameters: list[Uncertain], seed: object) -> Design:
    """Draw points in the unit cube, and map them through each parameter's distribution."""
    count = _checks.whole_number("the number of points", points, 1)
    rng = np.random.default_rng(_checks.seed(seed))
    dimensions = sum(parameter.dimensions for parameter in parameters)
    if count * dimensions > MAX_SAMPLED or dimensions > MAX_DIMENSIONS:
        raise LimitError(
            f"{count:,} points of {dimensions:,} parameters are past the limit of "
            f"{MAX_SAMPLED:,} sampled values, or that of {MAX_DIMENSIONS:,} parameters"
        )
    shares = iter(np.clip(sampler(count, max(dimensions, 1), rng), _EDGE, 1 - _EDGE))
    blocks = [
        parameter.columns(
            np.reshape([next(shares) for _ in range(parameter.dimensions)], (-1, count))
        )
        for parameter in parameters
    ]
    _check_names([name for block in blocks for name in block])
    return Design([{name: column for block in blocks for name, column in block.items()}])


def in_strata(points: int, dimensions: int, rng: np.random.Generator) -> Array:
    """Draw a Latin hypercube in the unit cube, with a row for each dimension."""
    return (
        np.array([rng.permutation(points) + rng.random(points) for _ in range(dimensions)]) / points
    )


def in_sobol_order(points: int, dimensions: int, rng: np.random.Generator) -> Array:
    """Draw a scrambled Sobol sequence in the unit cube, with a row for each dimension."""
    from scipy.stats.qmc import Sobol

    keyword: Any = {"rng" if "rng" in inspect.signature(Sobol).parameters else "seed": rng}
    sequence = Sobol(dimensions, bits=30, **keyword)
    # SciPy warns unless its first draw is a power of 2. Half a step keeps every value off 0.
    rows = np.vstack([sequence.random(1), sequence.random(points - 1)])
    return rows.T + 2.0**-31
