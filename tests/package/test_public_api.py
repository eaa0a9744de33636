"""What is exported, and which way the imports run."""

import ast
import inspect
from pathlib import Path

import relicore as rc
from folders import DATA

PACKAGE = Path(rc.__file__).parent
# Each may import only from those before it. The modules at the top of the package come first.
LAYERS = (
    *("_kernels", "lifetimes", "structures", "laplace", "fault_trees", "ageing", "inspection"),
    *("maintenance", "availability", "allocation", "fitting", "sweeps", "studies"),
    *("plot", "_validation", "cli"),
)


def exports():
    for module in [rc, *(m for name in rc.__all__ if inspect.ismodule(m := getattr(rc, name)))]:
        for name in module.__all__:
            if callable(own := getattr(module, name)):
                yield f"{module.__name__}.{name}", own


def signature(function):
    found = inspect.signature(function)
    bare = [own.replace(annotation=own.empty) for own in found.parameters.values()]
    return str(found.replace(parameters=bare, return_annotation=found.empty))


def described(name, own):
    """A line for it, and one for each member that a class does not owe to `Lifetime`."""
    if inspect.isclass(own) and issubclass(own, Exception):
        return [name]
    lines = [name + signature(own)]
    if inspect.isclass(own) and rc.Lifetime not in own.__mro__[1:] and tuple not in own.__mro__:
        for member in sorted({*dir(own), *getattr(own, "_fields", ())}):
            if not member.startswith("_"):
                method = getattr(own, member, None)
                lines.append(f"{name}.{member}{signature(method) if callable(method) else ''}")
    return lines


def test_the_api_is_as_recorded():
    """Programs rely on every line of the record. Lines may be added, and optional arguments."""
    record = (DATA / "public_api.txt").read_text().splitlines()
    assert [line for export in exports() for line in described(*export)] == record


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
