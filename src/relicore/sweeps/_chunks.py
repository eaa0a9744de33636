"""The finished chunks of a sweep, in memory or in files."""

import csv
from collections.abc import Collection, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple

from relicore._errors import ModelError
from relicore._files import replacing
from relicore.sweeps import _csv, _parquet
from relicore.sweeps._columns import Columns, Form
from relicore.sweeps._folder import Folder, Stored, check_stamp, damaged, stamp_of


class Chunk(NamedTuple):
    """The results at consecutive points, as columns in memory or as a file."""

    span: range
    source: Columns | Stored

    def forms(self) -> dict[str, Form]:
        if isinstance(self.source, dict):
            return {name: Form.of(column) for name, column in self.source.items()}
        with _reading(self.source):
            stamp, forms = (_csv.describe if self._is_csv else _parquet.describe)(self.source.path)
            check_stamp(self.source, stamp)
        return forms

    def columns(self, names: Collection[str]) -> Columns:
        """Give the named columns that the chunk has, and perhaps others."""
        if isinstance(self.source, dict):
            return self.source
        with _reading(self.source):
            return (_csv.read if self._is_csv else _parquet.read)(self.source.path, names)

    @property
    def _is_csv(self) -> bool:
        return isinstance(self.source, Stored) and self.source.path.suffix == ".csv"


@contextmanager
def _reading(chunk: Stored) -> Iterator[None]:
    try:
        yield
    except ModelError:
        raise
    except FileNotFoundError:
        raise ModelError(f"{chunk.path} has gone, but a large table stays in its folder") from None
    except (OSError, ValueError, LookupError, TypeError, NotImplementedError, csv.Error) as error:
        raise damaged(chunk.path, f"it is damaged or has been edited ({error})") from None


def store(folder: Folder, span: range, columns: Columns) -> None:
    kind = _parquet if _parquet.has_parquet() else _csv
    with replacing(folder.place_for(span, kind.SUFFIX)) as file:
        kind.write(file, columns, stamp_of(folder.manifest, span))


class Writer:
    """Stores one chunk while the next is computed. A failure is raised at the next, or on exit."""

    def __init__(self) -> None:
        self.thread = ThreadPoolExecutor(1, "relicore")
        self.last: Future[None] | None = None

    def __enter__(self) -> "Writer":
        return self

    def store(self, folder: Folder, span: range, columns: Columns) -> None:
        self._finish_last()
        self.last = self.thread.submit(store, folder, span, columns)

    def __exit__(self, *_: object) -> None:
        with self.thread:
            self._finish_last()

    def _finish_last(self) -> None:
        last, self.last = self.last, None
        if last is not None:
            last.result()
