"""Columns as Arrow tables and Parquet files. An array at each point becomes a list."""

import json
import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from relicore._errors import ModelError, extra_module
from relicore.sweeps._columns import Column, Columns, Form

SUFFIX = "parquet"
_KEY = b"relicore"
_FIRST_WITH_CHECKSUMS = 15  # of PyArrow's versions


def has_parquet() -> bool:
    try:
        arrow()
    except ModelError:
        return False
    return True


def arrow(module: str = "pyarrow") -> Any:
    return extra_module(module, "parquet", "Parquet or Arrow", oldest=_FIRST_WITH_CHECKSUMS)


def arrow_table(columns: Columns, stamp: Mapping[str, str]) -> Any:
    notes = {**stamp, "forms": [Form.of(column) for column in columns.values()]}
    arrays = {name: _array(column) for name, column in columns.items()}
    return arrow().table(arrays, metadata={_KEY: json.dumps(notes)})


def _array(column: Column) -> Any:
    pa = arrow()
    texts = column.ravel().tolist() if column.dtype == object else []
    if texts and texts.count(texts[0]) == len(texts):  # as most text is, and this is far quicker
        values = pa.repeat(texts[0], len(texts))
    else:
        values = pa.array(column.ravel(), pa.string() if column.dtype == object else None)
    for length in reversed(column.shape[1:]):
        values = pa.FixedSizeListArray.from_arrays(values, length)
    return values


def writer(file: BinaryIO, schema: Any) -> Any:
    """Open a Parquet writer with checksums and no compression.

    Floats hardly compress, and trying would take longer than many sweeps do to compute them.
    """
    return arrow("pyarrow.parquet").ParquetWriter(
        file,
        schema,
        write_page_checksum=True,
        use_dictionary=False,
        compression="none",
        write_statistics=False,
    )


def write(file: BinaryIO, columns: Columns, stamp: Mapping[str, str]) -> None:
    table = arrow_table(columns, stamp)
    with writer(file, table.schema) as out:
        out.write_table(table)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """Open a Parquet file for reading.

    Arrow's own threads can abort the interpreter as it exits, if they hold a Python file. So the
    file is one of Arrow's, and nothing is read ahead on those threads.
    """
    with arrow().OSFile(os.fsencode(path)) as file:
        reader = arrow("pyarrow.parquet").ParquetFile
        yield reader(file, pre_buffer=False, page_checksum_verification=True)


def describe(path: Path) -> tuple[dict[str, str], dict[str, Form]]:
    with _opened(path) as source:
        return _described(source.schema_arrow)


def _described(schema: Any) -> tuple[dict[str, str], dict[str, Form]]:
    stamp = json.loads(schema.metadata[_KEY])
    forms = (Form(kind, tuple(shape)) for kind, shape in stamp["forms"])
    return stamp, dict(zip(schema.names, forms, strict=True))


def read(path: Path, names: Collection[str]) -> Columns:
    with _opened(path) as source:
        forms = _described(source.schema_arrow)[1]
        # Arrow reads a dot in a name as a step into a nested column, so these go by number.
        wanted = [number for number, name in enumerate(forms) if name in names]
        table = source.reader.read_all(column_indices=wanted, use_threads=False)
    columns = {}
    for name, chunked in zip(table.column_names, table.columns, strict=True):
        values = chunked.combine_chunks()
        for _ in forms[name].shape:
            values = values.flatten()
        columns[name] = values.to_numpy(zero_copy_only=False).reshape(-1, *forms[name].shape)
    return columns
