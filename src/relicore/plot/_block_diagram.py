"""The reliability block diagram of a structure."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

from relicore._errors import LimitError, extra_module
from relicore.fault_trees import FaultTree
from relicore.plot import _sketches
from relicore.plot._axes import axes_for
from relicore.plot._names import distinct, drawable
from relicore.plot._networks import network_sketch
from relicore.plot._sketches import GAP, HEIGHT, VOTE_RADIUS, Mark, Sketch
from relicore.structures import Structure
from relicore.structures._gates import GateTable
from relicore.structures._structure import check_structure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_BLOCKS = 300  # counting each appearance of a component
MAX_LINKS = 100  # of one network
_LONGEST = 28  # characters in a block
_LARGEST = 40  # inches, past which a new figure shrinks its diagram
_INK, _EDGE, _PLAIN, _REPEATED = "0.25", "#1f5f96", "#e4eff9", "#fde9c4"
_WIRES = {"plain": (_INK, 1.0), "node": (_INK, 2.2), "failing node": (_EDGE, 3.5)}
_SYMBOLS = {"joint": "o", "forward": ">", "backward": "<"}


def block_diagram(structure: Structure | FaultTree, *, ax: Axes | None = None) -> Axes:
    """Draw the reliability block diagram of a structure.

    The system works while working blocks lead from one end of the diagram to the other. A new
    figure is sized to the diagram, while on a given Axes the diagram is scaled to fit.

    Parameters
    ----------
    structure : Structure or FaultTree
        A fault tree is drawn as the system whose failure is its top event.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that were drawn on.

    Raises
    ------
    ModelError
        If the structure has negation.
    LimitError
        If there would be over 300 blocks, or a network has over 100 links.

    Examples
    --------
    >>> import relicore as rc
    >>> ax = rc.plot.block_diagram(rc.series("valve", rc.parallel("pump_a", "pump_b")))
    >>> [block.get_text() for block in ax.texts]
    ['valve', 'pump_a', 'pump_b']

    """
    return draw(Diagram(structure), ax)


class Diagram:
    """A block diagram that is laid out, so that its size is known before it has a figure."""

    def __init__(self, structure: Structure | FaultTree) -> None:
        checked = structure.structure if isinstance(structure, FaultTree) else structure
        check_structure(checked)._check_monotone("a block diagram")
        _check_size(checked._table)
        extra_module("matplotlib", "plot", "a plot")
        from relicore.plot._lettering import width_of

        self.texts: dict[str, str] = {}
        for name in checked.components:
            self.texts[name] = distinct(drawable(name, _LONGEST), self.texts.values())
        widths = {name: max(1.08 * width_of(text) + 12, 40) for name, text in self.texts.items()}
        blocks = [_sketches.block(name, width) for name, width in widths.items()]
        self.sketch = _whole(checked._table.coalesced(), blocks)
        self.copies = Counter(mark.text for mark in self.sketch.marks if mark.kind == "block")

    @property
    def notes(self) -> list[str]:
        kinds = {part.kind for part in self.sketch.marks} | {w.kind for w in self.sketch.wires}
        notes = {
            "Amber blocks of one name are one component.": max(self.copies.values()) > 1,
            "k/n: at least k of the n branches must work.": "vote" in kinds,
            "Bars are nodes, which links join only at dots.": kinds & {"node", "failing node"},
            "A blue bar fails with the block at its head.": "failing node" in kinds,
        }
        return [note for note, applies in notes.items() if applies]

    @property
    def inches(self) -> tuple[float, float]:
        width, height = self.sketch.width + 2 * GAP, self.sketch.above + self.sketch.below + 2 * GAP
        points = max(72, width / _LARGEST, height / _LARGEST)
        return max(width / points + 0.1, 3.4), height / points + 0.15 + 0.17 * len(self.notes)


def _check_size(table: GateTable[str]) -> None:
    """Refuse a diagram that is past the limits.

    A shared gate is drawn wherever it is read, so a small table can make a vast diagram.
    """
    counts = [1] * len(table.components)
    for gate in table.gates:
        counts.append(sum(counts[node] for node in gate.inputs))
        if counts[-1] > MAX_BLOCKS:
            raise LimitError(
                f"the block diagram is past the limit of {MAX_BLOCKS} blocks, counting each "
                "appearance of a component; draw a part of the structure"
            )
        if gate.network and len(gate.network.links) > MAX_LINKS:
            raise LimitError(
                f"a network of {len(gate.network.links)} links is past the limit of {MAX_LINKS} "
                "in a block diagram"
            )


def _whole(table: GateTable[str], blocks: list[Sketch]) -> Sketch:
    """Sketch the whole system. Every gate follows its inputs in the table, so nothing recurses."""
    sketches = list(blocks)
    for gate in table.gates:
        parts = [sketches[node] for node in gate.inputs]
        if gate.network:
            sketches.append(network_sketch(gate.network, parts))
        elif gate.is_series:
            sketches.append(_sketches.in_series(parts) if len(parts) > 1 else parts[0])
        else:
            sketches.append(_sketches.side_by_side(parts, gate.needed))
    return _sketches.between_terminals(parts if gate.is_series else sketches[-1:])


def draw(diagram: Diagram, ax: Axes | None) -> Axes:
    ax, sketch = axes_for(ax, inches=diagram.inches), diagram.sketch
    _draw_wires(ax, sketch)
    for mark in sketch.marks:
        if mark.kind == "block":
            fill = _REPEATED if diagram.copies[mark.text] > 1 else _PLAIN
            _draw_box(ax, mark, diagram.texts[mark.text], fill)
        elif mark.kind == "vote":
            _draw_box(ax, mark, mark.text, "white")
    ax.set(xlim=(-GAP, sketch.width + GAP), ylim=(-sketch.below - GAP, sketch.above + GAP))
    ax.set(aspect="equal", frame_on=False, xticks=[], yticks=[])
    ax.set_xlabel("\n".join(diagram.notes), fontsize=8, color="0.35")
    return ax


def _draw_wires(ax: Axes, sketch: Sketch) -> None:
    from matplotlib.collections import LineCollection

    for kind, (colour, width) in _WIRES.items():
        if ends := [wire[:2] for wire in sketch.wires if wire.kind == kind]:
            lines = LineCollection(ends, colors=colour, linewidths=width, capstyle="round")
            ax.add_collection(lines)
    for kind, symbol in _SYMBOLS.items():
        if points := [(mark.x, mark.y) for mark in sketch.marks if mark.kind == kind]:
            ax.plot(*zip(*points, strict=True), symbol, color=_INK, markersize=5)


def _draw_box(ax: Axes, mark: Mark, text: str, fill: str) -> None:
    from matplotlib.patches import Ellipse, Rectangle

    from relicore.plot._lettering import Lettering

    style: dict[str, Any] = {"facecolor": fill, "edgecolor": _EDGE, "zorder": 3, "in_layout": False}
    if mark.kind == "vote":
        ax.add_artist(Ellipse((mark.x, mark.y), mark.width, 2 * VOTE_RADIUS, **style))
    else:
        corner = (mark.x - mark.width / 2, mark.y - HEIGHT / 2)
        ax.add_artist(Rectangle(corner, mark.width, HEIGHT, **style))
    ax.add_artist(Lettering(mark.x, mark.y, text))
