"""The [fault_tree] table of a model file."""

from pathlib import Path
from typing import Any

from relicore._errors import located, show
from relicore._files import read_text
from relicore.fault_trees._tree import FaultTree, tree_from_texts
from relicore.studies._tables import Table

_EXAMPLE = '[fault_tree] file = "tree.xml"'


def embed_tree(model: Table, folder: Path) -> dict[str, Any]:
    """Return the model with the text of its tree's files, so that a result file needs no others."""
    if "fault_tree" not in model.entries:
        return model.entries
    table = model.table("fault_tree", _EXAMPLE)
    table.check_keys(["xml" if "xml" in table.entries else "file"], ["top", "house_events"])
    if "xml" in table.entries:
        return model.entries
    entries, texts = dict(table.entries), {}
    files = entries.pop("file")
    for name in files if isinstance(files, list) and files else [files]:
        if not isinstance(name, str):
            raise table.error(
                f"file must be a name in quotes, or a list of them, not {show(files)}"
            )
        with located(f"{table.place}: {name}"):
            texts[name] = read_text(folder / name)
    return {**model.entries, "fault_tree": {**entries, "xml": texts}}


def read_tree(model: Table) -> FaultTree:
    """Read the fault tree from the text that `embed_tree` put in the model."""
    table = model.table("fault_tree", _EXAMPLE)
    texts = table.table("xml", '{ "tree.xml" = "<opsa-mef>...</opsa-mef>" }')
    if not texts.entries or not all(isinstance(text, str) for text in texts.entries.values()):
        raise texts.error(f"expected a table such as {texts.example}, not {show(texts.entries)}")
    given = table.entries
    return tree_from_texts(list(texts.entries.items()), given.get("top"), given.get("house_events"))
