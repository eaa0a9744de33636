"""Draws a figure wherever a page has the comment `<!-- figure: NAME -->`.

NAME is a function in figures.py, and its docstring is the caption. Plain Markdown shows nothing.
"""

import contextlib
import inspect
import re
import textwrap

import figures
from site_contents import DOCS

PICTURES = DOCS / "generated/figures"


def drawn(comment):
    draw = getattr(figures, comment[1])
    PICTURES.mkdir(parents=True, exist_ok=True)
    with contextlib.chdir(DOCS.parent):  # from where the manual names its data files
        figures.save(draw().figure, PICTURES / f"{comment[1]}.svg")
    caption = " ".join(draw.__doc__.split())
    code = textwrap.dedent(inspect.getsource(draw).split('"""\n')[-1])
    code = re.sub(r"^return (ax\n)?", "", code, flags=re.MULTILINE)
    return (
        f"```{{figure}} /generated/figures/{comment[1]}.svg\n:alt: {caption}\n\n{caption}\n```\n\n"
        f"<details><summary>The code for this figure</summary>\n\n"
        f"```python\n{code}```\n\n</details>"
    )


def add_figures(app, page, source):
    source[0] = re.sub(r"^<!-- figure: (\w+) -->$", drawn, source[0], flags=re.MULTILINE)


def setup(app):
    app.connect("source-read", add_figures)
