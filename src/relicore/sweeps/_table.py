"""What a sweep returns."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relicore import _checks
from relicore._caching import cached_property
from relicore._checks import PROBABILITY, Floats
from relicore._errors import ModelError, extra_module, show, suggestion
from relicore._files import check_path, replacing
from relicore._frozen import FrozenDict, frozen
from relicore._immutable import Sealed
from relicore._results import plain
from relicore.sweeps import _csv, _parquet
from relicore.sweeps._chunks import Chunk
from relicore.sweeps._columns import Column, Columns, Form, common_form, conformed, flat_names
from relicore.sweeps._points import ERROR

POINT = "point"
_SMALL = 100_000  # cells of a table that is read into memory at once


class NoColumnError(ModelError, KeyError):
    """Bad input like any other, and also what a mapping raises."""

    __str__ = ModelError.__str__  # a KeyError would put its message in quotes


class SweepTable(Sealed):
    """A row for each point, in the order given. `table[name]` is a copy of a column.

    The columns are `point`, the parameters, the results and `error_message`. A large table that has
    an output folder stays there, and a column is read when it is asked for.
    """

    _chunks: Sequence[Chunk]
    _span: range
    _stamp: dict[str, str]
    _forms: dict[str, Form]

    def __init__(self, chunks: Sequence[Chunk], span: range, stamp: Mapping[str, str]) -> None:
        """Tables come from `sweep` and `merge`. The chunks are in order, and cover the span."""
        self._set(_chunks=chunks, _span=span, _stamp=dict(stamp), _forms=_common_forms(chunks))
        cells = len(span) * sum(math.prod(form.shape) for form in self._forms.values())
        if cells <= _SMALL and chunks:
            self._set(_chunks=[Chunk(span, self._gathered(self.columns))])

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self._forms)

    def keys(self) -> tuple[str, ...]:
        return self.columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._forms)

    def __len__(self) -> int:
        """The number of points."""
        return len(self._span)

    def __getitem__(self, name: str) -> Column:
        if not isinstance(name, str) or name not in self._forms:
            first = next(iter(self.errors.values()), None)
            all_failed = first is not None and len(self.errors) == len(self)
            advice = (
                f"every point failed, the first with: {first}"
                if all_failed
                else suggestion(name, self)
            )
            raise NoColumnError(f"the table has no column {show(name)}; {advice}")
        return self._gathered([name])[name]

    @cached_property
    def errors(self) -> Mapping[int, str]:
        """The message of each point that failed, by the point's number."""
        return FrozenDict(self._failures())

    @property
    def failed(self) -> NDArray[np.bool_]:
        failed: NDArray[np.bool_] = frozen(self[ERROR] != "")
        return failed

    def quantiles(
        self, name: str, levels: ArrayLike = (0.05, 0.5, 0.95), *, skip_failed: bool = False
    ) -> Floats:
        """Of a column over the points: the least values with at least these shares at or below.

        Leaving out points would bias them, so any that failed or has no value is an error, unless
        `skip_failed` is set.
        """
        shares, values = _checks.floats("levels", levels, PROBABILITY), self[name]
        if values.dtype == object:
            raise ModelError(f"{show(name)} holds text, which has no quantiles")
        missing = self.failed | np.isnan(values).reshape(len(self), -1).any(axis=1)
        if missing.all() or (missing.any() and not _checks.flag("skip_failed", skip_failed)):
            raise ModelError(
                f"{missing.sum():,} of {len(self):,} points failed or have no {show(name)}; mend "
                "them, or leave them out with skip_failed=True"
            )
        kept = values[~missing].astype(float)
        found = np.quantile(kept, np.ravel(shares), axis=0, method="inverted_cdf")
        return _checks.unwrap(found.reshape(np.shape(shares) + kept.shape[1:]))

    def to_dict(self) -> dict[str, Any]:
        """Plain data, fit for JSON. A number that is not finite becomes None."""
        return {name: plain(own) for name, own in self._gathered(self.columns).items()}

    def to_pandas(self) -> Any:
        """A DataFrame, in which an array at each point is spread over columns such as `x[0]`."""
        pandas = extra_module("pandas", "pandas", "to_pandas")
        cells: Columns = {}
        for name, column in self._gathered(self.columns).items():
            flat = column.reshape(len(self), math.prod(column.shape[1:]))
            cells.update(zip(flat_names(name, column.shape[1:]), flat.T, strict=True))
        return pandas.DataFrame(cells)

    def to_arrow(self) -> Any:
        return _parquet.arrow_table(self._gathered(self.columns), self._stamp)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Text that a spreadsheet would run as a formula is written after an apostrophe."""
        with replacing(Path(check_path(path))) as file:
            file.write(_csv.header(self._forms))
            for columns in self._pieces(self.columns):
                file.write(_csv.rows(columns))

    def to_parquet(self, path: str | os.PathLike[str]) -> None:
        empty = {name: conformed(None, 0, form) for name, form in self._forms.items()}
        schema = _parquet.arrow_table(empty, self._stamp).schema
        with replacing(Path(check_path(path))) as file, _parquet.writer(file, schema) as out:
            for columns in self._pieces(self.columns):
                out.write_table(_parquet.arrow_table(columns, self._stamp))

    def _pieces(self, names: Sequence[str]) -> Iterator[Columns]:
        """A chunk at a time, with each point once."""
        reached = self._span.start
        for chunk in self._chunks:
            start, stop = reached - chunk.span.start, min(chunk.span.stop, self._span.stop)
            if stop > reached:
                found, rows = chunk.columns(set(names)), slice(start, stop - chunk.span.start)
                yield {
                    n: conformed(found.get(n), len(chunk.span), self._forms[n])[rows] for n in names
                }
                reached = stop

    def _gathered(self, names: Sequence[str]) -> Columns:
        whole, filled = {name: conformed(None, len(self), self._forms[name]) for name in names}, 0
        for columns in self._pieces(names):
            points = len(columns[names[0]])
            for name, column in columns.items():
                whole[name][filled : filled + points] = column
            filled += points
        return whole

    def _failures(self) -> Iterator[tuple[int, str]]:
        for columns in self._pieces([POINT, ERROR]):
            failed = columns[ERROR] != ""
            yield from zip(columns[POINT][failed].tolist(), columns[ERROR][failed], strict=True)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SweepTable):
            return NotImplemented
        if list(self._forms.items()) != list(other._forms.items()):
            return False
        ours, theirs = self._gathered(self.columns), other._gathered(self.columns)
        return all(
            np.array_equal(ours[name], theirs[name], equal_nan=form.kind == "f")
            for name, form in self._forms.items()
        )

    def __hash__(self) -> int:
        return hash((self.columns, len(self)))  # the cells may be too many to read

    def __reduce__(self) -> tuple[Any, ...]:
        whole = Chunk(self._span, self._gathered(self.columns))
        return SweepTable, ([whole], self._span, self._stamp)

    def __repr__(self) -> str:
        failed = sum(1 for _ in self._failures())
        return (
            f"<SweepTable: {len(self):,} points{f', {failed:,} of them failed' if failed else ''}; "
            f"{len(self._forms):,} columns>"
        )


def _common_forms(chunks: Sequence[Chunk]) -> dict[str, Form]:
    forms = {POINT: Form("i", ())}
    for number, chunk in enumerate(chunks):
        own = chunk.forms()
        for name in {**forms, **own}:
            if forms.get(name) != own.get(name):
                forms[name] = common_form(
                    [own.get(name), forms.get(name)] if number else [own[name]]
                )
    forms.pop(ERROR, None)
    return {**forms, ERROR: Form("O", ())}
