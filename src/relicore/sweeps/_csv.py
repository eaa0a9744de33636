"""Columns as CSV. Text that a spreadsheet would run as a formula is written after an apostrophe.

A chunk's first line is a comment with its stamp, the form of each column, and the length and
checksum of the rest. That line holds none of a user's text.
"""

import csv
import io
import math
import re
import zlib
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import BinaryIO

import numpy as np

from relicore.sweeps._columns import KINDS, Column, Columns, Form, flat_names

SUFFIX = "csv"
_NEEDS_MARK = re.compile(r"['\t\r\n]|\s*[-=+@\uff0b\uff0d\uff1d\uff20]")


def header(forms: Mapping[str, Form]) -> bytes:
    names = (cell for name, form in forms.items() for cell in flat_names(name, form.shape))
    return (",".join(map(_quoted, names)) + "\n").encode()


def rows(columns: Columns) -> bytes:
    cells = [
        _cells(own) for column in columns.values() for own in column.reshape(len(column), -1).T
    ]
    return "".join([",".join(row) + "\n" for row in zip(*cells, strict=True)]).encode()


def _cells(values: Column) -> list[str]:
    if values.dtype == object:
        return [text and _quoted(text) for text in values.tolist()]
    cells = list(map(repr, values.tolist()))
    for row in np.flatnonzero(values != values):
        cells[row] = ""
    return cells


def _quoted(text: str) -> str:
    marked = f"'{text}" if _NEEDS_MARK.match(text) else text
    return '"' + marked.replace('"', '""') + '"'


def write(file: BinaryIO, columns: Columns, stamp: Mapping[str, str]) -> None:
    forms = {name: Form.of(column) for name, column in columns.items()}
    body = header(forms) + rows(columns)
    codes = "/".join(form.kind + "x".join(map(str, form.shape)) for form in forms.values())
    notes = {**stamp, "forms": codes, "bytes": len(body), "crc32": zlib.crc32(body)}
    file.write(f"# {' '.join(f'{key}:{value}' for key, value in notes.items())}\n".encode() + body)


def describe(path: Path) -> tuple[dict[str, str], dict[str, Form]]:
    stamp, forms, _ = _opened(path)
    return stamp, forms


def _opened(path: Path) -> tuple[dict[str, str], dict[str, Form], Iterator[list[str]]]:
    first, _, body = path.read_bytes().partition(b"\n")
    stamp = dict(note.split(":", 1) for note in first.decode().removeprefix("# ").split(" "))
    if (len(body), zlib.crc32(body)) != (int(stamp["bytes"]), int(stamp["crc32"])):
        raise ValueError("its checksum is wrong")
    reader = csv.reader(io.StringIO(body.decode(), newline=""))
    names, forms, at = next(reader), {}, 0
    for code in stamp["forms"].split("/"):
        shape = tuple(map(int, code[1:].split("x"))) if code[1:] else ()
        forms[names[at].removeprefix("'").removesuffix("[0]" * len(shape))] = Form(code[0], shape)
        at += math.prod(shape)
    return stamp, forms, reader


def read(path: Path, names: Collection[str]) -> Columns:
    _, forms, reader = _opened(path)
    cells = iter(zip(*reader, strict=True))
    columns = {}
    for name, form in forms.items():
        own = [next(cells) for _ in range(math.prod(form.shape))]
        if name in names:
            values = np.array([_parsed(texts, form.kind) for texts in own], KINDS[form.kind])
            columns[name] = values.T.reshape(-1, *form.shape)
    return columns


def _parsed(texts: tuple[str, ...], kind: str) -> list[object]:
    if kind == "f":
        return [float(text or "nan") for text in texts]
    if kind == "O":
        return [text.removeprefix("'") for text in texts]
    return [int(text) if kind == "i" else text == "True" for text in texts]
