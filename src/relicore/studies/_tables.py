"""A table of a model file that knows where it is, so that every error can name its key."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from relicore._errors import LimitError, ModelError, show, suggestion

MAX_DEPTH = 100  # of structures or laws within each other


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put a file's name or a key before the message of any error in the input."""
    try:
        yield
    except (ModelError, LimitError) as error:
        raise type(error)(f"{place}: {error}" if place else str(error)) from None


class Table:
    def __init__(self, entries: object, place: str, example: str) -> None:
        """`example` shows what the table should look like."""
        self.place, self.example = place, example
        if not isinstance(entries, dict):
            raise self.error(f"expected a table such as {example}, not {show(entries)}")
        self.entries: dict[str, Any] = entries

    def error(self, message: str) -> ModelError:
        return ModelError(f"{self.place}: {message}" if self.place else message)

    def place_of(self, key: str) -> str:
        written = key if re.fullmatch(r"[\w-]{1,60}", key) else show(key)
        return f"{self.place}.{written}" if self.place else written

    def table(self, key: str, example: str) -> "Table":
        return Table(self.entries[key], self.place_of(key), example)

    def check_keys(self, required: Collection[str], optional: Collection[str] = ()) -> None:
        known = [*required, *optional]
        for key in self.entries:
            if key not in known:
                raise self.error(f"unknown key {show(key)}; {suggestion(key, known)}")
        for key in required:
            if key not in self.entries:
                raise self.error(f"the key {show(key)} is missing; add it, as in {self.example}")
