"""Reads a TOML or JSON file, or makes a model of an Open-PSA one; and writes JSON."""

import json
import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from relicore._errors import LimitError, ModelError, show
from relicore._files import read_text


def read_document(path: Path) -> Any:
    text = read_text(path)
    if text.lstrip().startswith("<") or path.name.lower().endswith((".xml", ".xml.gz")):
        return {"fault_tree": {"xml": {"": text}}}
    # No TOML document begins with a brace, so a file's name need not say which it is.
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        return json.loads(text, object_pairs_hook=_unique_keys) if is_json else tomllib.loads(text)
    except RecursionError:
        raise LimitError("its brackets are nested too deeply to read") from None
    except ValueError as error:
        language = "JSON" if is_json else "TOML"
        raise ModelError(f"not valid {language}: {error}{_quoted_line(text, error)}") from None


def as_json(document: object) -> str:
    """JSON has no infinity, but a reader takes a number too large for a float to be one."""
    text = json.dumps(document, indent=1)
    if "Infinity" not in text:
        return text
    return re.sub(r'("(?:[^"\\]++|\\.)*+")|Infinity', lambda found: found[1] or "1e999", text)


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
