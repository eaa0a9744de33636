"""How much each component matters to a system."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from relicore import _parallel
from relicore._checks import PROBABILITY, Array, Floats
from relicore._errors import ModelError
from relicore._kernels.structures import importance as kernel
from relicore._kernels.structures.diagram import Diagram
from relicore._results import Record, Rows
from relicore.structures._points import points_of

if TYPE_CHECKING:
    from relicore.structures._structure import Structure

MAX_EXACT_NODES = 200_000
_BITS = 1150  # after the point, which is more than any float has


class Importance(Record):
    """Q is the system's unreliability, and Q1 and Q0 are that if a component has failed or works.

    q is the component's unreliability. Each measure maps a component's name to its value.
    """

    _fields = (
        *("unreliability", "birnbaum", "criticality", "fussell_vesely", "diagnostic"),
        *("risk_achievement_worth", "risk_reduction_worth", "structural", "method"),
    )
    unreliability: Floats
    birnbaum: Mapping[str, Floats]  # Q1 - Q0
    criticality: Mapping[str, Floats]  # (Q1 - Q0)*q/Q
    fussell_vesely: Mapping[str, Floats]  # (Q - Q0)/Q, which is the same number
    diagnostic: Mapping[str, Floats]  # Q1*q/Q: the chance that it has failed, if the system has
    risk_achievement_worth: Mapping[str, Floats]  # Q1/Q
    risk_reduction_worth: Mapping[str, Floats]  # Q/Q0
    structural: Mapping[str, Floats]  # Birnbaum's if every probability is 1/2
    method: str


def importance(
    structure: "Structure",
    reliabilities: Mapping[str, ArrayLike] | None,
    unreliabilities: Mapping[str, ArrayLike] | None,
) -> Importance:
    names = structure.components
    if reliabilities is not None and unreliabilities is None:
        working, shape = points_of("reliabilities", reliabilities, names, PROBABILITY)
        failed = 1 - working
    elif unreliabilities is not None and reliabilities is None:
        failed, shape = points_of("unreliabilities", unreliabilities, names, PROBABILITY)
        working = 1 - failed
    else:
        raise ModelError("give either reliabilities or unreliabilities")
    halves = np.full((1, len(names)), 0.5)
    risks, measured = effects(
        structure._diagram, np.vstack([working, halves]), np.vstack([failed, halves])
    )
    risk, (slope, if_failed, if_working) = risks[:-1], measured[:-1].T

    def by_name(values: Array) -> Rows:
        return Rows(names, values.reshape(len(names), *shape))

    criticality = by_name(_ratio(slope * failed.T, risk, 0))
    return Importance(
        unreliability=risk.reshape(shape),
        birnbaum=by_name(slope),
        criticality=criticality,
        fussell_vesely=criticality,
        diagnostic=by_name(_ratio(if_failed * failed.T, risk, 0)),
        risk_achievement_worth=by_name(_ratio(if_failed, risk, 1)),
        risk_reduction_worth=by_name(_ratio(risk, if_working, 1)),
        structural=Rows(names, measured[-1, :, 0]),
        method="decision-diagram",
    )


def _ratio(above: Array, below: Array, if_neither: float) -> Array:
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where((above == 0) & (below == 0), if_neither, above / below)


def effects(diagram: Diagram, working: Array, failed: Array) -> tuple[Array, Array]:
    """Q at each point; and by point and component, Q1 - Q0, Q1 and Q0."""
    (points, components), variables = working.shape, working.shape[1] + len(diagram.orders)
    risks, measured = np.empty(points), np.empty((points, components, 3))
    kernels: dict[int, kernel.Importance] = {}

    def task(thread: int, start: int, stop: int) -> None:
        if thread not in kernels:
            kernels[thread] = kernel.Importance(diagram)
        p, q, out = np.empty(variables), np.empty(variables), np.empty((variables, 3))
        for point in range(start, stop):
            p[:components], q[:components] = working[point], failed[point]
            if not kernels[thread].measure(p, q, None, out) and diagram.size <= MAX_EXACT_NODES:
                kernels[thread].measure(p, q, _exact_gaps(diagram, p, q), out)
            risks[point], measured[point] = q[-1], out[:components]

    _parallel.run(task, range(points))
    return risks, measured


def _exact_gaps(diagram: Diagram, working: Array, failed: Array) -> Array:
    """For each node, the difference of its children's P(down), from long integers."""
    one = 1 << _BITS
    pairs = zip(working.tolist(), failed.tolist(), strict=True)
    chances = [_fixed(q) if q <= p else one - _fixed(p) for p, q in pairs]
    downs, gaps = [one, 0], [0.0, 0.0]
    for variable, if_failed, if_working in diagram.rows()[2:].tolist():
        gap = downs[if_failed] - downs[if_working]
        downs.append(downs[if_working] + (gap * chances[variable] >> _BITS))
        gaps.append(gap / one)
    return np.array(gaps)


def _fixed(value: float) -> int:
    above, below = value.as_integer_ratio()
    return (above << _BITS) // below
