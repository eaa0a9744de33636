"""The data files, which ship with the package."""

import json
from importlib import resources
from typing import Any

from relicore._validation.figures import Case
from relicore.lifetimes import Lifetime
from relicore.studies._laws import LAW, read_law
from relicore.studies._tables import Table


def read_source(name: str) -> dict[str, Any]:
    path = resources.files("relicore._validation") / "data" / f"{stem(name)}.json"
    source: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
    return source


def read_cases(name: str) -> dict[str, Case]:
    return {case["id"]: case for case in read_source(name)["cases"]}


def stem(name: str) -> str:
    """Return the name, without its suffix, of a source's module and of its data file."""
    return name.replace("-", "_")


def life_of(law: dict[str, Any]) -> Lifetime:
    """Read a case's law, which is written as in a model file."""
    return read_law(Table(law, "life", LAW))
