"""The public API as lines of text. Running this file writes them to tests/data/public_api.txt."""

import inspect

import relicore as rc
from folders import DATA

RECORD = DATA / "public_api.txt"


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
        declared = (name for base in own.__mro__ for name in inspect.get_annotations(base))
        for member in sorted({*dir(own), *getattr(own, "_fields", ()), *declared}):
            if not member.startswith("_"):
                method = getattr(own, member, None)
                lines.append(f"{name}.{member}{signature(method) if callable(method) else ''}")
    return lines


def lines():
    return [line for export in exports() for line in described(*export)]


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in lines()))
