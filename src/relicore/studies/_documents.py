"""Reads a TOML or JSON file, however the user's editor saved it."""

import codecs
import json
import re
import tomllib
import unicodedata
from collections import Counter
from pathlib import Path
from typing import Any

from relicore._errors import LimitError, ModelError, show

MAX_BYTES = 64 * 2**20

_MARKS = (  # UTF-32 first, since one of its marks begins with one of UTF-16's
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


def read_document(path: Path) -> Any:
    text = read_text(path)
    if not text.strip():
        raise ModelError("the file is empty")
    # No TOML document begins with a brace, so a file's name need not say which it is.
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        return json.loads(text, object_pairs_hook=_unique_keys) if is_json else tomllib.loads(text)
    except RecursionError:
        raise LimitError("its brackets are nested too deeply to read") from None
    except ValueError as error:
        language = "JSON" if is_json else "TOML"
        raise ModelError(f"not valid {language}: {error}{_quoted_line(text, error)}") from None


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise ModelError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > MAX_BYTES:
        raise LimitError(f"the file is larger than the limit of {MAX_BYTES >> 20} MiB")
    for encoding in _likely_encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            # Names that look the same must be the same, however their accents were typed.
            text = unicodedata.normalize("NFC", text.lstrip("\ufeff"))
            return re.sub(r"\r+\n|\r", "\n", text)
    raise ModelError("the file is not text, or is cut short; save it as UTF-8")


def _likely_encodings(data: bytes) -> list[str]:
    for marks, encoding in _MARKS:
        if data.startswith(marks):
            return [encoding]
    if b"\0" in data[:2]:
        return ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    # Windows calls the second "ANSI". A wrong guess can garble names, but never a number.
    return ["utf-8"] if data.startswith(codecs.BOM_UTF8) else ["utf-8", "cp1252"]


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"the key {show(repeated)} appears twice in one object; keep one")
    return table


def _quoted_line(text: str, error: ValueError) -> str:
    place = re.search(r"line (\d+),? column", str(error))
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    return f", in {line[:200]!r}" if line else ""
