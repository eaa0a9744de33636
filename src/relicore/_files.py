"""Reads text however the user's editor saved it, and writes a file whole or not at all."""

import codecs
import gzip
import os
import re
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from relicore._errors import LimitError, ModelError, show

MAX_BYTES = 64 * 2**20  # in a file that is read, since parsing takes many times its size in memory
DRAFTS = ".relicore-*.tmp"  # the names of files that are still being written

_GZIP = b"\x1f\x8b"
_MARKS = (  # UTF-32 first, since one of its marks begins with one of UTF-16's
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{1,200}?encoding\s*=\s*["']([\w.-]+)""")


def check_path(path: object) -> str:
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"path must be a file's name, not {show(path)}")
    return os.fsdecode(path)


def read_text(path: Path) -> str:
    return decode_text(read_bytes(path))


def decode_text(data: bytes, encoding: str | None = None, *, mixed: bool = False) -> str:
    """Decode a file's bytes, guessing the encoding if none is given, and unify its line endings.

    With `mixed`, a file that was joined from UTF-8 and Windows-1252 parts is read rightly in both.
    """
    for likely in [encoding] if encoding else _likely_encodings(data):
        try:
            is_mixed = mixed and not encoding and likely == "utf-8"
            text = _mixed(data) if is_mixed else data.decode(likely)
        except (UnicodeError, LookupError):
            continue
        if "\0" not in text:
            # Names that look the same must be the same, however their accents were typed.
            text = unicodedata.normalize("NFC", text.lstrip("\ufeff"))
            if not text.strip():
                raise ModelError("the file is empty")
            return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
    raise ModelError(f"the file is not {encoding or 'text'}, or is cut short; save it as UTF-8")


def read_bytes(path: Path) -> bytes:
    """Read a file, unzipping it if it is gzipped, up to the limit on size."""
    try:
        with path.open("rb") as file:
            source = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(_GZIP) else file
            data = source.read(MAX_BYTES + 1)
    except (OSError, ValueError, EOFError, zlib.error) as error:
        raise ModelError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > MAX_BYTES:
        raise LimitError(f"the file is larger than the limit of {MAX_BYTES >> 20} MiB")
    return data


def _likely_encodings(data: bytes) -> list[str]:
    for marks, encoding in _MARKS:
        if data.startswith(marks):
            return [encoding]
    if b"\0" in data[:2]:
        return ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    if data.startswith(codecs.BOM_UTF8):
        return ["utf-8"]
    # An editor may save as UTF-8 or as "ANSI" and leave XML's declaration as it was. A wrong guess
    # can garble names, but never a number.
    declared = _DECLARED.match(data)
    named = [declared[1].decode()] if declared else []
    return ["utf-8", *(name for name in named if not name.lower().startswith("utf")), "cp1252"]


def _mixed(data: bytes) -> str:
    """Decode UTF-8, reading each byte that is not part of a valid character as Windows-1252."""
    legacy = {0xDC00 + n: bytes([n]).decode("cp1252", "ignore") or chr(n) for n in range(128, 256)}
    return data.decode("utf-8", "surrogateescape").translate(legacy)


def write_whole(path: Path, data: bytes) -> None:
    with replacing(path) as file:
        file.write(data)


@contextmanager
def replacing(path: Path, *, only_if_new: bool = False) -> Iterator[BinaryIO]:
    """Open a draft that takes the file's place only when it is complete.

    A full disk, a kill or a power cut leaves the whole new file, or whatever was there before. With
    `only_if_new`, of several processes that write at once the first wins.
    """
    try:
        target = Path(os.path.realpath(path))
        if path.exists() and not (path.is_file() and os.access(target.parent, os.W_OK)):
            with path.open("wb") as file:  # a pipe, say, which cannot be replaced
                yield file
            return
        draft = target.with_name(DRAFTS.replace("*", os.urandom(8).hex()))
        try:
            with draft.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            _publish(draft, target, only_if_new)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror or error}") from None


def _publish(draft: Path, target: Path, only_if_new: bool) -> None:
    if only_if_new:
        with suppress(OSError):  # it exists, or this file system has no links
            os.link(draft, target)
    if not target.exists():
        draft.replace(target)
    elif not only_if_new:
        draft.chmod(target.stat().st_mode)
        draft.replace(target)
