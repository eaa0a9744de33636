"""Runs a kernel over a batch of problems, each about one member of a lifetime."""

import math
import warnings
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from relicore import _checks, _parallel
from relicore._checks import Array, Floats, Shape
from relicore._errors import LimitError, ModelError
from relicore._kernels.lifetimes.batch import BadMean, BatchSolver
from relicore._kernels.lifetimes.survival_table import SurvivalTable
from relicore.lifetimes._base import Lifetime, check_lifetime

Kernel = TypeVar("Kernel", bound=BatchSolver)
Analysis = TypeVar("Analysis", bound=Callable[..., Any])

# Set by a caller that finds the hard problems for itself, by splitting a batch that has raised.
ALL_OR_NOTHING = ContextVar("all_or_nothing", default=False)

BROADCASTING: list[Callable[..., Any]] = []


class UnsolvedWarning(RuntimeWarning):
    """Some problems of a batch were too hard, and their results are NaN."""


def broadcasting(analysis: Analysis) -> Analysis:
    """Mark an analysis whose every result has one value for each problem of a batch.

    A sweep then calls it with whole chunks of points.
    """
    BROADCASTING.append(analysis)
    return analysis


def table_of(life: Lifetime) -> SurvivalTable:
    """Make an empty survival table, into which one thread's kernel loads members of the life."""
    return SurvivalTable(life._laws, life._corner_rows, _parallel.checkpoint)


def shape_of_batch(life: Lifetime, given: Mapping[str, Floats]) -> Shape:
    """Check the life, and return the shape to which it and the named arguments broadcast."""
    shapes = {field: _checks.shape_of(value) for field, value in given.items()}
    return _checks.common_shape({"life": check_lifetime("life", life)._batch, **shapes})


def index_text(index: int, shape: Shape) -> str:
    """Write a flat index as a subscript for a message, such as "[1, 0]", or "" for a scalar."""
    return f"[{', '.join(map(str, np.unravel_index(index, shape)))}]" if shape else ""


class Batch(Generic[Kernel]):
    """A batch of problems, which are solved when it is made.

    `given` has a value for each of the kernel's `inputs`, broadcastable to `shape`, and `results`
    has an array of that shape for each of its `outputs`. Each thread has its own kernel, made from
    a table and the `options`. A problem that is too hard gives NaN, and the rest go on; call
    `check` to report it.
    """

    def __init__(
        self,
        kernel: type[Kernel],
        life: Lifetime,
        shape: Shape,
        given: Mapping[str, Floats],
        threads: int | None = None,
        **options: Any,
    ) -> None:
        self.shape = shape
        members = life._members(shape)
        rows = _checks.rows_of([given[name] for name in kernel.inputs], shape)
        # Problems about the same life are put together, to share its table.
        self.order: NDArray[np.intp] | None = None
        if life._batch and (members[1:] < members[:-1]).any():
            self.order = np.argsort(members, kind="stable")
            members, rows = members[self.order], rows[self.order]
        out = np.empty((len(rows), len(kernel.outputs)))
        kernels: dict[int, Kernel] = {}

        def task(thread: int, start: int, stop: int) -> None:
            if thread not in kernels:
                kernels[thread] = kernel(table_of(life), **options)
            kernels[thread].solve(members, rows, out, start, stop)

        try:
            _parallel.run(task, range(len(rows)), threads=_parallel.check_threads(threads))
        except BadMean as error:
            raise _mean_error(life, *error.args) from None
        if self.order is not None:
            out[self.order] = out.copy()
        self.kernels = list(kernels.values())
        columns = out.T.reshape(len(kernel.outputs), *shape)
        self.results: dict[str, Array] = dict(zip(kernel.outputs, columns, strict=True))
        self.failures = {
            self.place_of(index): reason
            for solver in self.kernels
            for index, reason in solver.failures.items()
        }

    def place_of(self, index: int) -> int:
        """Return the flat place in the results of the problem that a kernel knows by this index."""
        return index if self.order is None else int(self.order[index])

    def check(self, *, strict: bool = False) -> NDArray[np.bool_]:
        """Return which problems were solved, and warn if some were not.

        It raises `LimitError` instead if none was solved, or if `strict` and any was not.
        """
        solved = np.ones(math.prod(self.shape), dtype=bool)
        if self.failures:
            solved[list(self.failures)] = False
            first = min(self.failures)
            which = f"problem {index_text(first, self.shape)}" if self.shape else "this problem"
            message = f"{which} was not solved: {self.failures[first]}"
            if strict or ALL_OR_NOTHING.get() or not solved.any():
                raise LimitError(message)
            count = f"{len(self.failures):,} of {solved.size:,} results are NaN"
            warnings.warn(f"{count}; {message}", UnsolvedWarning, stacklevel=4)
        return solved.reshape(self.shape)


def _mean_error(life: Lifetime, member: int, mean: float) -> ModelError:
    found = "0" if mean == 0 else "infinite, or depends on times past 1e300"
    place = index_text(member, life._batch)
    return ModelError(f"life{place} must have a finite mean above 0, but its mean is {found}")
