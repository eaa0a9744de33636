"""Makes the site's table of contents: a section for each folder, in the README's order of pages."""

from pathlib import Path

DOCS = Path(__file__).parents[1]
SECTIONS = {
    "start": "Getting started",
    "lives": "Lifetimes and life data",
    "structures": "System structure",
    "availability": "Availability",
    "maintenance": "Maintenance",
    "allocation": "Design",
    "running": "Running studies",
    "reference": "Reference",
    "project": "The project",
}


def toctree(entries, caption=None):
    options = [":hidden:", *([f":caption: {caption}"] if caption else [])]
    return "\n".join(["", "```{toctree}", *options, *entries, "```", ""])


def add_contents(app, page, source):
    if page != "index":
        return
    table = (DOCS.parent / "README.md").read_text(encoding="utf-8").partition("## Manual")[2]
    for folder, caption in SECTIONS.items():
        pages = [f"{folder}/{path.name}" for path in (DOCS / folder).glob("*.md")]
        source[0] += toctree(sorted(pages, key=table.find), caption)
    source[0] += toctree(["generated/examples/index"], "Examples")


def setup(app):
    app.connect("source-read", add_contents)
