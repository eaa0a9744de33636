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
from relicore._kernels.lifetimes.batch import BadMean, Problems
from relicore._kernels.lifetimes.survival_table import SurvivalTable
from relicore.lifetimes._base import Lifetime, check_lifetime

Kernel = TypeVar("Kernel", bound=Problems)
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
    return SurvivalTable(life._laws, life._corner_rows, _parallel.checkpoint)


def shape_of_batch(life: Lifetime, given: Mapping[str, Floats]) -> Shape:
    shapes = {field: _checks.shape_of(value) for field, value in given.items()}
    return _checks.common_shape({"life": check_lifetime("life", life)._batch, **shapes})


def index_text(index: int, shape: Shape) -> str:
    return f"[{', '.join(map(str, np.unravel_index(index, shape)))}]" if shape else ""


class Batch(Generic[Kernel]):
    """Solves the problems on being made. One that is too hard gives NaN, and the rest go on."""

    def __init__(
        self,
        make_kernel: Callable[[SurvivalTable], Kernel],
        life: Lifetime,
        shape: Shape,
        given: list[Floats],
        outputs: int,
        threads: int | None = None,
    ) -> None:
        self.shape = shape
        members, rows = life._members(shape), _checks.rows_of(given, shape)
        # Problems about the same life are put together, to share its table.
        self.order: NDArray[np.intp] | None = None
        if life._batch and (members[1:] < members[:-1]).any():
            self.order = np.argsort(members, kind="stable")
            members, rows = members[self.order], rows[self.order]
        out = np.empty((len(rows), outputs))
        kernels: dict[int, Kernel] = {}

        def task(thread: int, start: int, stop: int) -> None:
            if thread not in kernels:
                kernels[thread] = make_kernel(table_of(life))
            kernels[thread].solve(members, rows, out, start, stop)

        try:
            _parallel.run(task, range(len(rows)), threads=_parallel.check_threads(threads))
        except BadMean as error:
            raise _mean_error(life, *error.args) from None
        if self.order is not None:
            out[self.order] = out.copy()
        self.kernels = list(kernels.values())
        self.columns: list[Array] = list(out.T.reshape(outputs, *shape))
        self.failures = {
            self.place_of(index): reason
            for kernel in self.kernels
            for index, reason in kernel.failures.items()
        }

    def place_of(self, index: int) -> int:
        """In the result, of the problem that a kernel knows by this index."""
        return index if self.order is None else int(self.order[index])

    def check(self, *, strict: bool = False) -> NDArray[np.bool_]:
        """Which problems were solved. If none was, or if `strict` and one was not, it raises."""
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
