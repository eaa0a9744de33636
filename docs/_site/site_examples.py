"""Gives each file in examples/ a page of the site, and points the manual's links at those pages."""

import re
import shutil
from pathlib import Path

from site_contents import DOCS, toctree

EXAMPLES = DOCS.parent / "examples"
PAGES = DOCS / "generated/examples"
LANGUAGES = {".toml": "toml", ".py": "python", ".pyx": "cython", ".sh": "bash", ".xml": "xml"}
SHOWN = {*LANGUAGES, ".csv"}


def page_of(name):
    return f"{name.replace('/', '-') or 'index'}.md"


def example_page(name):
    language = LANGUAGES.get(Path(name).suffix, "none")
    return (
        f"# {name}\n\n{{download}}`Download this file </../examples/{name}>`\n\n"
        f"```{{literalinclude}} /../examples/{name}\n:language: {language}\n```\n"
    )


def write_pages(app):
    shutil.rmtree(PAGES, ignore_errors=True)
    PAGES.mkdir(parents=True)
    files = (path for path in EXAMPLES.rglob("*") if path.suffix in SHOWN)
    names = sorted(path.relative_to(EXAMPLES).as_posix() for path in files)
    for name in names:
        (PAGES / page_of(name)).write_text(example_page(name), encoding="utf-8")
    links = "".join(f"- [{name}]({page_of(name)})\n" for name in names)
    (PAGES / "index.md").write_text(
        f"# Example files\n\nThese are in the project's `examples` folder.\n\n{links}"
        + toctree(map(page_of, names)),
        encoding="utf-8",
    )


def redirect_links(app, page, source):
    source[0] = re.sub(
        r"\]\(\.\./\.\./examples/?([^)]*)\)",
        lambda link: f"](../generated/examples/{page_of(link[1])})",
        source[0],
    )


def setup(app):
    app.connect("builder-inited", write_pages)
    app.connect("source-read", redirect_links)
