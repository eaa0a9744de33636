"""A plot as SVG that can stand inside a page, beside others."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple
from xml.etree import ElementTree

from relicore._text import printable
from relicore.lifetimes._batches import UnsolvedWarning
from relicore.plot._names import ANY_GLYPH

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INCHES = (5.4, 3.5)
_SETTINGS = {
    "svg.fonttype": "none",  # so that names can be searched for, and shown in any script
    "svg.hashsalt": "relicore",  # so that the same results give the same page
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana"],  # which are about as wide as each other
    "axes.spines.top": False,
    "axes.spines.right": False,
}


class Picture(NamedTuple):
    caption: str
    draw: Callable[..., "Axes"]  # which takes `ax`, and may resize its figure
    is_wide: bool = False


def as_svg(picture: Picture, prefix: str) -> str:
    """Draw a picture as SVG whose ids begin with the prefix. It needs no pyplot or display."""
    from matplotlib.figure import Figure

    with _for_a_browser():
        figure, text = Figure(figsize=_INCHES, layout="constrained"), io.StringIO()
        picture.draw(ax=figure.add_subplot())
        figure.savefig(text, format="svg", dpi=150)
    return _inline(text.getvalue(), picture.caption, prefix)


@contextmanager
def _for_a_browser() -> Iterator[None]:
    """Set aside the user's matplotlibrc, which may ask for LaTeX, or for white on black."""
    from matplotlib import style

    token = ANY_GLYPH.set(True)
    try:
        with style.context(["default", _SETTINGS]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            warnings.simplefilter("ignore", UnsolvedWarning)  # the plot marks those points
            yield
    finally:
        ANY_GLYPH.reset(token)


def _inline(document: str, caption: str, prefix: str) -> str:
    """Fit an SVG document for use inside a page.

    HTML needs no namespaces, and a drawing's style sheet and ids would reach the whole page.
    """
    root = ElementTree.fromstring(document)
    for element in root.iter():
        element.tag = _local(element.tag)
        element.attrib = {_local(key): value for key, value in element.attrib.items()}
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if child.tag not in ("metadata", "style")]
    for element in root.iter():
        element.attrib = {k: _prefixed(k, v, prefix) for k, v in element.attrib.items()}
    root.attrib |= {"role": "img", "aria-label": printable(caption)}
    return ElementTree.tostring(root, encoding="unicode")


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _prefixed(key: str, value: str, prefix: str) -> str:
    if key == "id":
        return prefix + value
    if key == "href" and value.startswith("#"):
        return f"#{prefix}{value[1:]}"
    return value.replace("url(#", f"url(#{prefix}")
