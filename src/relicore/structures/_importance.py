"""Measures how much each component matters to a system.

Every measure follows from the system's unreliability, and from what that becomes if a component has
failed or works. The kernel `importance` finds those for all components at once.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relicore import _parallel
from relicore._checks import PROBABILITY, Array, Floats
from relicore._errors import ModelError
from relicore._kernels.structures import importance as kernel
from relicore._kernels.structures.diagram import Diagram
from relicore._results import Record, Rows
from relicore.structures._compiled import CompiledStructure
from relicore.structures._points import points_of

MAX_EXACT_NODES = 200_000  # in a larger diagram, exact arithmetic would be too slow
_BITS = 1150  # after the binary point, which is more than the 1074 that a float can have


class Importance(Record):
    """The importance of each component to a system, by several measures.

    `Structure.importance` returns one. Below, Q is the system's unreliability and q is the
    component's. Q1 is Q given that the component has failed, and Q0 is Q given that it works. Each
    measure maps a component's name to a float, or to an array if the probabilities were arrays.

    Attributes
    ----------
    unreliability : float or ndarray
        The system's unreliability, Q.
    birnbaum : mapping
        ``Q1 - Q0``, the rate at which Q changes with q. Without negation, it is the chance that the
        component is critical, so that its state decides the system's.
    criticality : mapping
        ``(Q1 - Q0) * q / Q``, the chance that the component has failed and is critical, given that
        the system has failed.
    fussell_vesely : mapping
        ``(Q - Q0) / Q``, the share of Q that a perfect component would remove. This is the
        definition used in risk assessment, and it equals the criticality.
    diagnostic : mapping
        ``Q1 * q / Q``, the chance that the component has failed, given that the system has.
    risk_achievement_worth : mapping
        ``Q1 / Q``, the factor by which Q rises if the component has failed.
    risk_reduction_worth : mapping
        ``Q / Q0``, the factor by which Q falls if the component is perfect. It is infinite for a
        component that is in every cut set.
    structural : mapping
        The Birnbaum importance when every probability is 1/2. It is always a float.
    method : str
        Always ``"decision-diagram"``.

    Notes
    -----
    Where a ratio is 0/0, a share of Q is given as 0, and a worth as 1.
    """

    _fields = (
        *("unreliability", "birnbaum", "criticality", "fussell_vesely", "diagnostic"),
        *("risk_achievement_worth", "risk_reduction_worth", "structural", "method"),
    )
    unreliability: Floats
    birnbaum: Mapping[str, Floats]
    criticality: Mapping[str, Floats]
    fussell_vesely: Mapping[str, Floats]
    diagnostic: Mapping[str, Floats]
    risk_achievement_worth: Mapping[str, Floats]
    risk_reduction_worth: Mapping[str, Floats]
    structural: Mapping[str, Floats]
    method: str


class Effects(NamedTuple):
    """What each component does to the system, in arrays by point and then by component."""

    unreliability: Array  # Q, by point alone
    birnbaum: Array  # Q1 - Q0
    if_failed: Array  # Q1
    if_working: Array  # Q0


def importance(
    structure: CompiledStructure,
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
    # One more point, with every probability 1/2, gives the structural importance.
    halves = np.full((1, len(names)), 0.5)
    found = effects(structure.diagram, np.vstack([working, halves]), np.vstack([failed, halves]))
    risk, slope, if_failed, if_working = (values[:-1].T for values in found)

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
        structural=Rows(names, found.birnbaum[-1]),
        method="decision-diagram",
    )


def _ratio(above: Array, below: Array, if_neither: float) -> Array:
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where((above == 0) & (below == 0), if_neither, above / below)


def effects(diagram: Diagram, working: Array, failed: Array) -> Effects:
    """Run the kernel at each point, and again with exact differences where it asks for them."""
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
    return Effects(risks, *measured.transpose(2, 0, 1))


def _exact_gaps(diagram: Diagram, working: Array, failed: Array) -> Array:
    """Return, for each node, the difference of its children's P(down).

    The sweep is made in fixed point, with Python's long integers, so that no cancellation matters.
    """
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
