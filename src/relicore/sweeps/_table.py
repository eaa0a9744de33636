"""What a sweep returns."""

from __future__ import annotations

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
_SMALL = 100_000  # cells; a table of no more is read into memory, and outlives its folder


class NoColumnError(ModelError, KeyError):
    """A column that the table lacks. It is bad input, and also what a mapping would raise."""

    __str__ = ModelError.__str__  # a KeyError would put its message in quotes


class SweepTable(Sealed):
    """The results of a sweep, with a row for each point in the order given.

    `relicore.sweep`, `merge` and a study's `sweep` return one. ``table[name]`` is a copy of a
    column, as an array, and ``len(table)`` is the number of points. A large table that has an
    output folder stays there, and a column is read when it is asked for.

    A nested result has a dotted name, such as ``standard_errors.cost``. An array at each point
    makes a column with more axes. A missing number is NaN, and missing text is empty.

    Examples
    --------
    >>> import relicore as rc
    >>> def mean_life(shape):
    ...     return {"mttf": rc.Weibull(scale=100, shape=shape).mean()}
    >>> table = rc.sweep(mean_life, {"shape": [1, 2, -1]})
    >>> table.columns
    ('point', 'shape', 'mttf', 'error_message')
    >>> table["mttf"].round(1).tolist(), list(table.errors)
    ([100.0, 88.6, nan], [2])

    """

    _chunks: Sequence[Chunk]
    _span: range
    _stamp: dict[str, str]
    _forms: dict[str, Form]

    def __init__(self, chunks: Sequence[Chunk], span: range, stamp: Mapping[str, str]) -> None:
        """Join chunks that are in order and cover the span."""
        self._set(_chunks=chunks, _span=span, _stamp=dict(stamp), _forms=_common_forms(chunks))
        cells = len(span) * sum(math.prod(form.shape) for form in self._forms.values())
        if cells <= _SMALL and chunks:
            self._set(_chunks=[Chunk(span, self._gathered(self.columns))])

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns: ``point``, the parameters, the results, ``error_message``."""
        return tuple(self._forms)

    def keys(self) -> tuple[str, ...]:
        """Give the names of the columns, so that ``dict(table)`` holds them all."""
        return self.columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._forms)

    def __len__(self) -> int:
        """Give the number of points."""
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
        """For each point, whether it raised an exception or its result did not converge."""
        failed: NDArray[np.bool_] = frozen(self[ERROR] != "")
        return failed

    def quantiles(
        self, name: str, levels: ArrayLike = (0.05, 0.5, 0.95), *, skip_failed: bool = False
    ) -> Floats:
        """Find the quantiles of a column over the points.

        A quantile is the least value that has at least that share of the points at or below it.

        Parameters
        ----------
        name : str
            The column.
        levels : array_like, default (0.05, 0.5, 0.95)
            The shares, from 0 to 1.
        skip_failed : bool, default False
            Whether to leave out points that failed or have no value, which may bias the quantiles.

        Returns
        -------
        float or ndarray
            A value for each level, followed by any axes that the column has at each point.

        Raises
        ------
        ModelError
            If the column holds text, or a point has no value and `skip_failed` is not set.

        Examples
        --------
        >>> import relicore as rc
        >>> table = rc.sweep(lambda rate: {"mttf": 1 / rate}, {"rate": [0.1, 0.01, 0.05]})
        >>> table.quantiles("mttf", 0.5)
        20.0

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
        """Give the table as plain data that is fit for JSON.

        Returns
        -------
        dict
            Each column by its name, as a list. A number that is not finite becomes None.
        """
        return {name: plain(own) for name, own in self._gathered(self.columns).items()}

    def to_pandas(self) -> Any:
        """Give the table as a DataFrame. This needs the extra ``pandas``.

        Returns
        -------
        pandas.DataFrame
            An array at each point is spread over columns such as ``x[0]`` and ``x[1]``.
        """
        pandas = extra_module("pandas", "pandas", "to_pandas")
        cells: Columns = {}
        for name, column in self._gathered(self.columns).items():
            flat = column.reshape(len(self), math.prod(column.shape[1:]))
            cells.update(zip(flat_names(name, column.shape[1:]), flat.T, strict=True))
        return pandas.DataFrame(cells)

    def to_arrow(self) -> Any:
        """Give the table in Arrow's form. This needs the extra ``parquet``.

        Returns
        -------
        pyarrow.Table
            An array at each point becomes a list.
        """
        return _parquet.arrow_table(self._gathered(self.columns), self._stamp)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the table as one CSV file, a chunk at a time.

        Text that a spreadsheet would run as a formula is written after an apostrophe.

        Parameters
        ----------
        path : path-like
            The file to write. An earlier one is replaced only by a complete one.
        """
        with replacing(Path(check_path(path))) as file:
            file.write(_csv.header(self._forms))
            for columns in self._pieces(self.columns):
                file.write(_csv.rows(columns))

    def to_parquet(self, path: str | os.PathLike[str]) -> None:
        """Write the table as one Parquet file. This needs the extra ``parquet``.

        Parameters
        ----------
        path : path-like
            The file to write. An earlier one is replaced only by a complete one.
        """
        empty = {name: conformed(None, 0, form) for name, form in self._forms.items()}
        schema = _parquet.arrow_table(empty, self._stamp).schema
        with replacing(Path(check_path(path))) as file, _parquet.writer(file, schema) as out:
            for columns in self._pieces(self.columns):
                out.write_table(_parquet.arrow_table(columns, self._stamp))

    def _pieces(self, names: Sequence[str]) -> Iterator[Columns]:
        """Give the columns a chunk at a time, with each point once even if chunks overlap."""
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
