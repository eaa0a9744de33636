"""Runs a sweep, or what is left of one."""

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

# In a chunk, which bounds the memory in use. Points that are called one by one take far more room.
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
    """Call `function` with each row of `parameters` as its keyword arguments.

    It returns a dict, a number or one of relicore's results. A point that raises is recorded, and
    the rest go on. If it is `vectorized`, it gets arrays of many points and returns arrays.

    Points run on `threads` local threads, or on an `executor` of concurrent.futures or a Dask
    client. Chunks of results go to the folder `output`, and the same call then carries on from
    where it stopped. It refuses the folder if the parameters, the function or a value that the
    function reads have changed; a `fingerprint` stands in for the last two. `shard=(i, n)` does the
    ith of n parts, from 1, for `sweeps.merge` to join. `progress(done, planned)` is called in the
    calling thread, and may raise to stop the sweep.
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
    """The table of a finished sweep, from the folder or folders that hold its shards."""
    return table_of(*merged(outputs))


def table_of(manifest: dict[str, Any], chunks: list[Stored]) -> SweepTable:
    if manifest["unit"] != "points":
        raise ModelError("these are the shards of one simulation; use the command relicore merge")
    whole = [Chunk(stored.span, stored) for stored in chunks]
    return SweepTable(whole, range(manifest["items"]), stamp_of(manifest))


class Sweep:
    """`identity` gives the parts of the functions' fingerprint. `notes` go into the manifest."""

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
        """What the function has changed by now is its working state, and no part of the model."""
        if not folder.manifest:
            now = self.identity()
            steady = {name: own for name, own in self.parts.items() if now.get(name, own) == own}
            folder.claim(steady, "points", self.design.points, **self.notes)
