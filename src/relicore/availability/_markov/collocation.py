"""The forward equations of a small chain, by collocation at the Radau points.

The equations are linear, so a step is a matrix that does not depend on the state, and many steps
are worked out at once. The method is stable however stiff the chain. Every time asked for is the
end of a step, so nothing is interpolated.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from relicore import _parallel
from relicore._checks import Array
from relicore._errors import LimitError
from relicore._quadrature import distinct
from relicore.availability._markov.forward import ForwardEquations

MAX_STATES = 40  # The work of a step grows with the cube of the number of states.
_FEW_STATES = 16  # With more, it is the quicker method only if the rates have many features.

_MANY_PANELS = 200  # Runge-Kutta restarts on each panel, which is slow if there are more.
# Stopping at each time is affordable for this many matrix entries, and this many times a panel.
_FREE_ENTRIES, _FREE_TIMES_PER_PANEL = 200_000, 10

_STAGES = 6  # The order is 11.
_BLOCK = 256  # This many steps are refined together.
_BATCH_ENTRIES = 2**20  # The linear systems that are held at once then take 8 MB.
_MAX_WORK = 6e7  # Steps times the entries of their matrices may reach this.
_MAX_BLOCK_STEPS, _MAX_BLOCK_ENTRIES = 30_000, 1e7  # They bound the memory of one refined block.
# A step within rounding of its own time, or of 0, cannot be halved.
_LEAST_RELATIVE_STEP, _LEAST_STEP = 1e-14, 1e-290


class _Steps(NamedTuple):
    """Steps in order of time, each as one matrix, and as the matrices of its two halves."""

    lows: Array
    highs: Array
    wholes: Array
    firsts: Array
    seconds: Array


def suits(equations: ForwardEquations, times: Array) -> bool:
    """Return whether the chain is small enough, and the times few enough to stop at each."""
    affordable = (
        _FREE_ENTRIES / equations.start.size**2 + _FREE_TIMES_PER_PANEL * equations.edges.size
    )
    most_states = (
        MAX_STATES if equations.edges.size > _MANY_PANELS else min(_FEW_STATES, MAX_STATES)
    )
    return len(equations.up) <= most_states and times.size <= affordable


def solve(
    equations: ForwardEquations, times: Array, tolerance: float, floor: float
) -> tuple[Array, Array]:
    """Return the answer as [time, quantity], and a rougher one whose steps were twice as long."""
    stepper, edges = _Stepper(equations, tolerance, floor), distinct(equations.edges, times)
    best, rough = np.tile(equations.start, (2, len(times), 1))
    state = rough_state = equations.start
    for first in range(0, edges.size - 1, _BLOCK):
        steps, states = stepper.refined(edges[first : first + _BLOCK + 1], state)
        rough_states = _propagated(steps.wholes, rough_state)
        asked = slice(*np.searchsorted(times, [steps.lows[0], steps.highs[-1]], side="right"))
        ends = np.searchsorted(steps.highs, times[asked]) + 1
        best[asked], rough[asked] = states[ends], rough_states[ends]
        state, rough_state = states[-1], rough_states[-1]
    return best, rough


class _Stepper:
    """Makes steps whose errors are below `tolerance` times (the quantity plus `floor`)."""

    def __init__(self, equations: ForwardEquations, tolerance: float, floor: float) -> None:
        self.equations, self.tolerance, self.floor = equations, tolerance, floor
        self.count, self.work = len(equations.up), 0
        self.terms = np.array([term.toarray()[:, : self.count] for term in equations.terms])

    def refined(self, edges: Array, state: Array) -> tuple[_Steps, Array]:
        """Halve steps until each agrees with its halves. Return them, and the state at each end."""
        lows, highs = edges[:-1], edges[1:]
        steps = self._with_halves(lows, highs, self._matrices(lows, highs))
        while True:
            states = _propagated(steps.seconds @ steps.firsts, state)
            defects = abs((steps.wholes @ states[:-1, :, None])[..., 0] - states[1:])
            split = (defects > self.tolerance * (abs(states[1:]) + self.floor)).any(axis=1)
            split &= steps.highs - steps.lows > _LEAST_RELATIVE_STEP * steps.highs + _LEAST_STEP
            if not split.any():
                return steps, states
            crowded = split.size > _MAX_BLOCK_STEPS or steps.wholes.size > _MAX_BLOCK_ENTRIES
            if crowded or self.work > _MAX_WORK:
                raise LimitError("the rates vary too fast to be followed this far; use simulate")
            lows, highs, _, firsts, seconds = (part[split] for part in steps)
            middles = (lows + highs) / 2
            halves = self._with_halves(
                np.append(lows, middles), np.append(middles, highs), np.vstack([firsts, seconds])
            )
            joined = [np.concatenate([a[~split], b]) for a, b in zip(steps, halves, strict=True)]
            steps = _Steps(*joined)
            order = np.argsort(steps.lows + steps.highs)
            steps = _Steps(*(part[order] for part in steps))

    def _with_halves(self, lows: Array, highs: Array, wholes: Array) -> _Steps:
        middles = (lows + highs) / 2
        halves = self._matrices(np.append(lows, middles), np.append(middles, highs))
        return _Steps(lows, highs, wholes, halves[: lows.size], halves[lows.size :])

    def _matrices(self, lows: Array, highs: Array) -> Array:
        """Return the matrix that carries the quantities across each step."""
        count, (nodes, integrals) = self.count, _radau_rule()
        matrices = np.tile(np.eye(count + 2), (lows.size, 1, 1))
        self.work += matrices.size
        wide, batch = np.flatnonzero(highs > lows), _BATCH_ENTRIES // (_STAGES * count) ** 2
        for start in range(0, wide.size, batch):
            _parallel.checkpoint()
            part = wide[start : start + batch]
            rates = self.equations.rates(lows[part], highs[part], nodes, integrals[-1])
            gains = rates * (highs - lows)[part, None, None]
            matrices[part, :, :count] = _collocated(np.tensordot(gains, self.terms, 1), integrals)
        return matrices


def _collocated(slopes: Array, integrals: Array) -> Array:
    """From the equations' matrices [step, node, quantity, state], return those of the steps."""
    steps, count = len(slopes), slopes.shape[-1]
    coupling = integrals[:, None, :, None] * slopes[:, None, :, :count].swapaxes(2, 3)
    system = np.eye(_STAGES * count) - coupling.reshape(steps, _STAGES * count, -1)
    starts = np.tile(np.eye(count), (1, _STAGES, 1))
    stages = np.linalg.solve(system, starts)
    # Solving once more for what is left over restores the digits of the smallest probabilities.
    stages += np.linalg.solve(system, starts - system @ stages)
    stages = stages.reshape(steps, _STAGES, count, count)
    # In a stiff step, rounding would otherwise lose or gain probability.
    stages /= stages.sum(axis=2, keepdims=True)
    totals = np.einsum("j,sjqn->sqn", integrals[-1], slopes[:, :, count:] @ stages)
    return np.concatenate([stages[:, -1], totals], axis=1)


def _propagated(matrices: Array, state: Array) -> Array:
    """Apply the matrices in turn, and return the state before the first and after each."""
    states = [state]
    for matrix in matrices:
        states.append(matrix.dot(states[-1]))
    return np.array(states)


@cache
def _radau_rule() -> tuple[Array, Array]:
    """Return nodes from 0 to 1, the last at 1, and the weights that integrate up to each."""
    roots = np.sort(legendre.legroots([0] * (_STAGES - 1) + [-1, 1]).real)
    roots[-1] = 1
    to_series = np.linalg.inv(legendre.legvander(roots, _STAGES - 1))
    return (roots + 1) / 2, legendre.legval(roots, legendre.legint(to_series, lbnd=-1)).T / 2
