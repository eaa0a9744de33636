"""Reads and writes TOML and JSON, and makes a model of an Open-PSA file."""

import json
import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from relicore._errors import LimitError, ModelError, show
from relicore._files import decode_text, read_bytes

# What text picks up from a web page or a word processor, and is hard to see in a message.
_PASTING_FAULTS = (
    (r"^```", "; remove the lines of backticks around the model"),
    ("[\u00a0\u2007\u202f]", "; it has a non-breaking space, so type a plain one"),
    ("[\u2018\u2019\u201c\u201d]", "; it has curly quotes, so type straight ones"),
    (r"^(//|/\*)", "; JSON has no comments, and those of TOML start with #"),
)
_QUOTED = 200  # characters of a bad line that an error message shows


def read_document(path: Path) -> Any:
    return parse_document(read_bytes(path), path)


def parse_document(data: bytes, path: Path) -> Any:
    """Parse a file's bytes as TOML or JSON. XML becomes a model that has just a fault tree."""
    text = decode_text(data)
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
    """Write JSON. It has no infinity, so that is written as a number too large for a float."""
    text = json.dumps(document, indent=1)
    if "Infinity" not in text:
        return text
    # Strings are matched first and kept, so that the word is not replaced inside one.
    return re.sub(r'("(?:[^"\\]++|\\.)*+")|Infinity', lambda found: found[1] or "1e999", text)


def as_toml(document: dict[str, Any]) -> str:
    """Write TOML, with a header for each top table and each component, and the rest inline."""
    plain = {key: value for key, value in document.items() if not isinstance(value, dict)}
    sections = [_toml_lines(plain)]
    for key, table in document.items():
        if key == "components" and table:
            sections += [f"[{key}.{_toml_key(n)}]\n{_toml_lines(own)}" for n, own in table.items()]
        elif key not in plain:
            sections.append(f"[{_toml_key(key)}]\n{_toml_lines(table)}")
    return "\n\n".join(section.rstrip("\n") for section in sections)


def _toml_lines(table: dict[str, Any]) -> str:
    return "\n".join(_toml_pairs(table))


def _toml_pairs(table: dict[str, Any]) -> list[str]:
    return [f"{_toml_key(k)} = {_toml_value(v)}" for k, v in table.items() if v is not None]


def _toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml_value(key)


def _toml_value(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_toml_pairs(value))} }}" if value else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml_value, value))}]"
    if isinstance(value, float):
        return repr(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Make a JSON object, refusing a repeated key, of which Python would keep the last."""
    table = dict(pairs)
    if len(table) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"the key {show(repeated)} appears twice in one object; keep one")
    return table


def _quoted_line(text: str, error: ValueError) -> str:
    """Quote the line that a parser's error names, with advice if pasting has spoiled it."""
    place = re.search(r"line (\d+),? column", str(error))
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    faults = (advice for pattern, advice in _PASTING_FAULTS if re.search(pattern, line))
    return f", in {line[:_QUOTED]!r}{next(faults, '')}" if line else ""
