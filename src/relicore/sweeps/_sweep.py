"""Runs a sweep, or what is left of one."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from relicore import _checks, _parallel
from relicore._errors import ModelError, show
from relicore._parallel import Progress
from relicore._version import __version__
from relicore.sweeps import _scheduling
from relicore.sweeps._chunks import Chunk, Writer
from relicore.sweeps._columns import as_text, named_once, parameter_column
from relicore.sweeps._designs import Design, design_of
from relicore.sweeps._folder import VERSION, Folder, Stored, check_shard, gaps, merged, stamp_of
from relicore.sweeps._identity import Parts, parts_of
from relicore.sweeps._points import ERROR, Functions, Outcome, broadcasts, evaluate, failures
from relicore.sweeps._table import POINT, SweepTable

FolderName = str | os.PathLike[str]

# These limits on a chunk bound the memory in use. Points that are called one by one take far more
# room than the cells of an array, so they have a limit of their own.
_MOST_CELLS, _MOST_POINTS = 200_000, 16_384


def sweep(
    function: Callable[..., Any],
    parameters: Mapping[str, Any],
    executor: object = None,
    output: FolderName | None = None,
    *,
    vectorized: bool = False,
    threads: int | None = None,
    shard: tuple[int, int] | None = None,
    fingerprint: str | None = None,
    progress: Progress | None = None,
) -> SweepTable:
    """Call a function at each point of a table of parameters, and tabulate the results.

    A point at which the function raises an exception is recorded as failed, and the rest go on.

    Parameters
    ----------
    function : callable
        Takes one point as keyword arguments, and returns a dict, a number or one of relicore's
        results. It is called from several threads at once unless `threads` is 1.
    parameters : mapping
        A column of values for each parameter, all of one length: a dict, a DataFrame, or a design
        such as `sweeps.grid` makes.
    executor : Executor or distributed.Client, optional
        An executor of `concurrent.futures`, or a Dask client. By default, local threads are used.
    output : path-like, optional
        Folder in which to keep the results as they come. If the sweep is interrupted, the same call
        does only what is left.
    vectorized : bool, default False
        If true, the function gets arrays of many points, and returns arrays with a row for each.
    threads : int, optional
        Most points to run at once. With an executor, the number of workers that it has.
    shard : tuple of int, optional
        ``(i, n)`` runs only the ith of n parts, counted from 1, for `sweeps.merge` to join.
    fingerprint : str, optional
        Identifies the model in `output`, in place of the function's code and the values it reads.
    progress : callable, optional
        Called as ``progress(done, planned)`` in the calling thread. It may raise an exception to
        stop the sweep.

    Returns
    -------
    SweepTable
        A row for each point, in the order given.

    Raises
    ------
    ModelError
        If an argument is wrong, or `output` is damaged or holds the results of other parameters,
        another function or another release.
    RuntimeError
        If the executor fails, as when a worker dies.

    Examples
    --------
    >>> import relicore as rc
    >>> def best_age(shape):
    ...     life = rc.Weibull(scale=1000, shape=shape)
    ...     return rc.maintenance.age_replacement(life, preventive_cost=1, failure_cost=5)
    >>> table = rc.sweep(best_age, {"shape": [1, 2.5, 4]})
    >>> table["interval"].round().tolist()
    [inf, 493.0, 538.0]

    """
    if not callable(function):
        raise ModelError(f"function must be one that takes the parameters, not {show(function)}")
    if fingerprint is not None and (not isinstance(fingerprint, str) or output is None):
        raise ModelError("fingerprint must be text, and has no meaning without an output")
    design = design_of(parameters)
    if _checks.flag("vectorized", vectorized):
        functions = Functions(None, function)
    else:
        is_ours = broadcasts(function, design._rows(range(1)))
        functions = Functions(function, function if is_ours else None)
    identity = partial(parts_of, "the function", function if fingerprint is None else fingerprint)
    return Sweep(functions, design, identity).run(executor, output, threads, shard, progress)


def merge(*outputs: FolderName) -> SweepTable:
    """Read a finished sweep from the folder, or the folders, that hold its shards.

    Parameters
    ----------
    *outputs : path-like
        The `output` folders of the sweep's shards.

    Returns
    -------
    SweepTable
        The table that one run of the whole sweep would have given.

    Raises
    ------
    ModelError
        If a shard is missing, unfinished, damaged or in two folders, or if the folders come from
        different models or releases.

    Examples
    --------
    >>> import relicore as rc
    >>> life, times = rc.Exponential(rate=0.01), {"t": [0, 50, 100, 150]}
    >>> for number in (1, 2):
    ...     part = rc.sweep(life.sf, times, output="survival", shard=(number, 2))
    >>> rc.sweeps.merge("survival")["result"].round(3).tolist()
    [1.0, 0.607, 0.368, 0.223]

    """
    return table_of(*merged(outputs))


def table_of(manifest: dict[str, Any], chunks: list[Stored]) -> SweepTable:
    if manifest["unit"] != "points":
        raise ModelError("these are the shards of one simulation; use the command relicore merge")
    whole = [Chunk(stored.span, stored) for stored in chunks]
    return SweepTable(whole, range(manifest["items"]), stamp_of(manifest))


class Sweep:
    """A sweep as work for the scheduler, which also stores the chunks that come back.

    `identity` gives the parts of the functions' fingerprint. `notes` go into the manifest.
    """

    def __init__(
        self, functions: Functions, design: Design, identity: Callable[[], Parts], **notes: Any
    ) -> None:
        for name in (POINT, ERROR):
            if name in design:
                raise ModelError(f"the table has its own column {name!r}; rename that parameter")
        self.functions, self.design, self.identity, self.notes = functions, design, identity, notes
        self.folder: Folder | None = None
        self.writer = Writer()
        self.parts: Parts = {}
        self.chunks: list[Chunk] = []
        self.most, self.one_by_one = _MOST_POINTS, functions.of_chunk is None

    def all_parts(self) -> Parts:
        parameters = parts_of("the parameters", [list(b.items()) for b in self.design._blocks])
        return {VERSION: __version__, **parameters, **self.identity()}

    def run(
        self,
        executor: object,
        output: FolderName | None,
        threads: int | None,
        shard: object,
        progress: Progress | None,
    ) -> SweepTable:
        _scheduling.check_executor(executor)
        threads, progress = _parallel.check_threads(threads), _parallel.check_progress(progress)
        span = check_shard(shard).span(self.design.points)
        if output is None:
            _scheduling.run(self, [span], len(span), executor, threads, progress)
            return SweepTable(sorted(self.chunks, key=lambda chunk: chunk.span.start), span, {})
        self.folder, self.parts = Folder(output, check_shard(shard)), self.all_parts()
        self.folder.prepare(self.parts)
        earlier = self.folder.chunks(span)
        for stored in earlier:
            Chunk(stored.span, stored).forms()  # a damaged one is better found now than at the end
        with self.writer:
            _scheduling.run(self, gaps(earlier, span), len(span), executor, threads, progress)
        self._claim(self.folder)
        self.folder.tidy()
        chunks = [Chunk(stored.span, stored) for stored in self.folder.chunks(span)]
        return SweepTable(chunks, span, stamp_of(self.folder.manifest))

    def order(self, span: range) -> _scheduling.Order:
        return partial(evaluate, self.functions, self.design._rows(span))

    def accept(self, span: range, outcome: Outcome) -> None:
        given = {as_text(n): parameter_column(own) for n, own in self.design._rows(span).items()}
        given = {POINT: np.arange(span.start, span.stop), **given, ERROR: failures(outcome)}
        results = [
            (f"result.{name}" if name in given else name, column)
            for name, column in outcome.columns.items()
            if column.size
        ]
        columns = named_once([*given.items(), *results])
        columns[ERROR] = columns.pop(ERROR)  # it goes last
        width = sum(column.size for column in columns.values()) // len(span)
        most = max(_MOST_CELLS // width, 1)
        self.most = min(most, _MOST_POINTS) if self.one_by_one else most
        if self.folder is None:
            self.chunks.append(Chunk(span, columns))
        else:
            self._claim(self.folder)
            self.writer.store(self.folder, span, columns)

    def _claim(self, folder: Folder) -> None:
        """Write the manifest, if the folder has none.

        Whatever the function has changed by now is its working state, and no part of the model.
        """
        if not folder.manifest:
            now = self.identity()
            steady = {name: own for name, own in self.parts.items() if now.get(name, own) == own}
            folder.claim(steady, "points", self.design.points, **self.notes)
