"""Text for a diagram. This module imports Matplotlib, so it is loaded only to draw."""

import unicodedata
from itertools import groupby

from matplotlib.backend_bases import RendererBase
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

SIZE = 9.0  # in the diagram's own units


class Lettering(Text):
    """Text that scales with the diagram, so that a name fits its block in an Axes of any size."""

    def __init__(self, x: float, y: float, text: str) -> None:
        super().__init__(x, y, text, color="0.1", fontsize=SIZE, usetex=False, parse_math=True)
        self.set(ha="center", va="center_baseline", in_layout=False, clip_on=True, zorder=4)

    def draw(self, renderer: RendererBase) -> None:
        (left, _), (right, _) = self.get_transform().transform([(0, 0), (SIZE, 0)])
        size = abs(right - left) / renderer.points_to_pixels(1)
        if size >= 1:  # the least that a font can be
            self.set_fontsize(size)
            super().draw(renderer)


def width_of(text: str) -> float:
    """Measure text. A character that a browser may take from another font counts as a wide one."""
    font, width = FontProperties(size=SIZE), 0.0
    for is_ascii, run in groupby(text.replace(r"\$", "$"), str.isascii):
        if is_ascii:
            width += text_to_path.get_text_width_height_descent("".join(run), font, False)[0]
        else:
            width += (
                sum(1.2 if unicodedata.east_asian_width(c) in "WF" else 0.9 for c in run) * SIZE
            )
    return width
