"""What is exported, and which way the imports run."""

import ast
from pathlib import Path

import relicore as rc
from api_record import RECORD, exports, lines

PACKAGE = Path(rc.__file__).parent
# Each may import only from those before it. The modules at the top of the package come first.
LAYERS = (
    *("_kernels", "lifetimes", "structures", "laplace", "fault_trees", "ageing", "inspection"),
    *("maintenance", "availability", "allocation", "fitting", "sweeps", "studies"),
    *("plot", "_validation", "cli"),
)


def test_the_api_is_as_recorded():
    """Programs rely on every line of the record. Lines may be added, and optional arguments."""
    assert lines() == RECORD.read_text().splitlines()


def test_every_export_is_documented():
    assert [name for name, own in exports() if not own.__doc__] == []


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("relicore"):
            yield from (f"{node.module}.{alias.name}".split(".")[1] for alias in node.names)


def test_imports_run_one_way():
    rank = {name: number for number, name in enumerate(LAYERS)}
    upward = []
    for path in PACKAGE.rglob("*.py"):
        home = path.relative_to(PACKAGE).parts[0]
        if home not in ("__init__.py", "__main__.py"):
            assert home in LAYERS or home.endswith(".py")
            upward += [(home, n) for n in imported_by(path) if rank.get(n, 0) > rank.get(home, 0)]
    assert upward == []
