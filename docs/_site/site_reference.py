"""Writes the API reference from the `__all__` lists: a page for each package that defines names."""

import inspect
import shutil
from collections import Counter, defaultdict
from importlib import import_module

import relicore as rc
from site_contents import DOCS

PAGES = DOCS / "generated/api"
# A package that is not here has its own name as its title.
TITLES = {
    "common": "Errors and shared results",
    "laplace": "Laplace inversion",
    "plot": "Plots",
    "studies": "Model and data files",
}
# A class's entry does not repeat the methods that it has from these.
BASES = "Result, Lifetime, Mapping, Sequence, tuple, dict, BaseException, object"


def exports_by_package():
    """Each public name's module, once. A name that `relicore` itself exports is given there."""
    packages = [own for name in rc.__all__ if inspect.ismodule(own := getattr(rc, name))]
    homes = {}
    for module in (rc, *packages):
        for name in module.__all__:
            if callable(own := getattr(module, name)):
                homes.setdefault(own, (module.__name__, name))
    found = defaultdict(dict)
    for own, place in homes.items():
        package = own.__module__.partition(".")[2].partition(".")[0]
        found[package if package[:1].isalpha() else "common"][place] = own
    return found


def heading(text, rule):
    return f"{text}\n{rule * len(text)}\n"


def entry(module, name, own):
    if inspect.isclass(own):
        directive = f".. autoclass:: {name}\n   :members:\n   :inherited-members: {BASES}"
    else:
        directive = f".. autofunction:: {name}"
    return f".. currentmodule:: {module}\n\n{directive}\n"


def package_page(package, exports):
    title = TITLES.get(package, package.replace("_", " ").capitalize())
    parts = [heading(title, "=")]
    if package != "common":
        introduction = inspect.getdoc(import_module(f"relicore.{package}"))
        module = f"relicore.{package}" if package in rc.__all__ else "relicore"
        parts.append(f".. currentmodule:: {module}\n\n{introduction}\n")
    kinds = {
        "Functions": {at: own for at, own in exports.items() if not inspect.isclass(own)},
        "Classes": {at: own for at, own in exports.items() if inspect.isclass(own)},
    }
    names = "".join(f"   ~{module}.{name}\n" for kind in kinds.values() for module, name in kind)
    parts.append(f".. currentmodule:: None\n\n.. autosummary::\n   :nosignatures:\n\n{names}")
    for kind, members in kinds.items():
        if members:
            parts += [heading(kind, "-"), *(entry(*at, own) for at, own in members.items())]
    return "\n".join(parts)


def write_pages(app):
    shutil.rmtree(PAGES, ignore_errors=True)
    PAGES.mkdir(parents=True)
    for package, exports in exports_by_package().items():
        (PAGES / f"{package}.rst").write_text(package_page(package, exports), encoding="utf-8")


def link_types(app, config):
    """Link each class that a docstring gives as a type, unless two packages have its name."""
    places = [at for exports in exports_by_package().values() for at in exports]
    counts = Counter(name for _, name in places)
    # This replaces numpydoc's own table, whose links to other manuals would need a network.
    config.numpydoc_xref_aliases_complete = {
        name: f"{module}.{name}"
        for module, name in places
        if name[0].isupper() and counts[name] == 1
    }


def list_pages(app, page, source):
    if page == "reference/api":
        source[0] += "\n```{toctree}\n:glob:\n:maxdepth: 1\n/generated/api/*\n```\n"


def hide_constructor(app, what, name, own, options, signature, returned):
    """Users receive results and never make them, so `(**fields)` would tell them nothing."""
    return ("", None) if signature == "(**fields)" else None


def setup(app):
    app.connect("config-inited", link_types, priority=600)
    app.connect("builder-inited", write_pages)
    app.connect("source-read", list_pages)
    app.connect("autodoc-process-signature", hide_constructor, priority=400)
