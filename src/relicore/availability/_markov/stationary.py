"""Finds where a chain with constant rates ends up, and how long it takes to fail.

Both questions are reduced to the stationary distribution of an irreducible chain. That is found by
elimination if the states can be ordered so that transitions stay in a narrow band, and otherwise by
Gauss-Seidel sweeps.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from relicore import _parallel
from relicore._checks import Array
from relicore._errors import LimitError
from relicore._kernels.solvers.stationary import eliminate, relax
from relicore.availability._markov.chains import Matrix

_MAX_BAND_WORK, _MAX_BAND_ENTRIES = 1.2e10, 7e7  # Elimination then takes seconds, and 560 MB.
_MAX_SWEEP_WORK = 3e9  # Sweeps times transitions may reach this.
_SWEEP_OVERHEAD = 10_000  # The Python of one round costs as much as this many transitions.
_ROUNDING, _ROUNDING_PER_STATE = 1e-12, 4e-16  # Both are relative errors of elimination.
# The sweeps stop when the guesses agree to the first share. They claim only the second, since
# they may still be creeping together.
_SWEEP_AGREEMENT, _SWEEP_ERROR = 1e-11, 1e-9
_GUESS_RANGE = 1e-30  # The second guess falls to this, so that it is far from the even one.
# A probability below the first is set to 0, to avoid slow subnormal numbers. So a difference
# below the second means nothing.
_LEAST_PROBABILITY, _LEAST_DIFFERENCE = 1e-250, 1e-240


def limiting(rates: Matrix, start: Array) -> tuple[Array, float]:
    """Return the long-run probability of each state, and a bound on their relative errors.

    The chain ends in one of its closed classes. Each class's stationary distribution is weighted by
    the probability of ending there.
    """
    reached = _reachable(rates, start)
    rates, start = rates[reached][:, reached], start[reached]
    labels, closed = _classes(rates)
    probabilities, arrivals, error = np.zeros(len(reached)), np.ones(len(start)), 0.0
    if len(np.unique(labels[closed])) > 1:
        arrivals = start.copy()
        if not closed.all():
            stays, error = _sojourns(rates, start, ~closed)
            arrivals += stays @ rates[~closed]
        if not np.isfinite(arrivals).all():
            raise LimitError("the chain takes longer to settle than a float can hold")
    shares = np.bincount(labels[closed], arrivals[closed])
    sizes, places = np.bincount(labels), np.flatnonzero(reached)
    probabilities[places[closed]] = (shares / shares.sum())[labels[closed]]
    worst = _ROUNDING
    for label in np.unique(labels[closed & (sizes[labels] > 1)]):
        members = labels == label
        within, own_error = _stationary(rates[members][:, members], has_hub=False)
        probabilities[places[members]] *= within
        worst = max(worst, own_error)
    return probabilities, error + worst


def time_to_failure(rates: Matrix, start: Array, up: NDArray[np.bool_]) -> tuple[float, float]:
    """Return the mean time until the first down state, and a bound on its relative error."""
    until_down = sparse.csr_array(sparse.diags_array(up.astype(float)) @ rates)
    until_down.eliminate_zeros()
    visited = _reachable(until_down, start) & up
    if not visited.any():
        return 0.0, 0.0
    if (_classes(until_down)[1] & visited).any():
        return math.inf, 0.0
    stays, error = _sojourns(rates, start, visited)
    return float(stays.sum()), error


def _reachable(rates: Matrix, start: Array) -> NDArray[np.bool_]:
    """Return the mask of states that the chain can reach from its start."""
    steps = csgraph.dijkstra(rates, indices=np.flatnonzero(start), unweighted=True, min_only=True)
    return np.isfinite(steps)


def _classes(rates: Matrix) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
    """Return each state's communicating class, and whether that class is never left."""
    labels = csgraph.connected_components(rates, connection="strong")[1]
    sources, targets = (labels[states] for states in rates.nonzero())
    return labels, ~np.isin(labels, sources[sources != targets])


def _sojourns(rates: Matrix, start: Array, inside: NDArray[np.bool_]) -> tuple[Array, float]:
    """Return the mean time in each of these states before the set is left, and the relative error.

    Every exit is sent to one added state, the hub, which leads back to the start. The mean times
    are then in proportion to that chain's stationary distribution.
    """
    rows = rates[inside]
    restart_rate = float(rows.sum(axis=1).max())
    exits = sparse.csr_array((rows @ (~inside).astype(float))[:, None])
    restarts = sparse.csr_array(restart_rate * start[inside][None])
    cycle = sparse.block_array([[rows[:, inside], exits], [restarts, None]], format="csr")
    if not restarts.nnz:
        return np.zeros(rows.shape[0]), 0.0
    mass, error = _stationary(cycle, has_hub=True)
    with np.errstate(divide="ignore", over="ignore"):
        stays = np.divide(
            mass[:-1], mass[-1] * restart_rate, np.zeros(len(mass) - 1), where=mass[:-1] > 0
        )
    return stays, 2 * error


def _stationary(rates: Matrix, has_hub: bool) -> tuple[Array, float]:
    """Return an irreducible chain's stationary distribution, and its relative error.

    A hub is its last state, and is kept out of the band since it may be joined to all the others.
    """
    count = rates.shape[0]
    rates = sparse.csr_array(rates / rates.max())
    banded = rates[: count - has_hub][:, : count - has_hub]
    order = csgraph.reverse_cuthill_mckee(sparse.csr_array(banded + banded.T), symmetric_mode=True)
    order = np.append(order, np.arange(len(order), count))
    ordered = rates[order][:, order]
    inner = ordered[:-1][:, :-1].tocoo()
    bandwidth = int(abs(inner.row - inner.col).max(initial=0))
    if count * bandwidth**2 > _MAX_BAND_WORK or 2 * count * bandwidth > _MAX_BAND_ENTRIES:
        return _by_sweeps(rates)
    band = np.zeros((count - 1, 2 * bandwidth + 1))
    band[inner.row, inner.col - inner.row + bandwidth] = inner.data
    to_hub, from_hub = ordered[:-1][:, [-1]].toarray().ravel(), ordered[[-1]].toarray()[0, :-1]
    mass = np.empty(count)
    mass[order] = eliminate(band, to_hub, from_hub, _parallel.checkpoint)
    return mass, _ROUNDING + _ROUNDING_PER_STATE * count


def _by_sweeps(rates: Matrix) -> tuple[Array, float]:
    """Iterate by Gauss-Seidel sweeps until the distribution stops changing.

    Slow change could pass for convergence, so two very different guesses must also meet.
    """
    count, entering = rates.shape[0], rates.T.tocsr()
    arrays = entering.indptr.astype(np.int32), entering.indices.astype(np.int32), entering.data
    leaving, guesses = rates.sum(axis=1), np.ones((2, count))
    guesses[1] = np.geomspace(1, _GUESS_RANGE, count)
    for _ in range(int(_MAX_SWEEP_WORK / (4 * rates.nnz + _SWEEP_OVERHEAD))):
        before = guesses[0].copy()
        for guess in guesses:
            relax(*arrays, leaving, guess)
            guess /= guess.sum()
            guess[guess < _LEAST_PROBABILITY] = 0
        spread = abs(guesses[0] - guesses[1]) + abs(guesses[0] - before)
        if (spread <= _SWEEP_AGREEMENT * guesses[0] + _LEAST_DIFFERENCE).all():
            return guesses[0], _SWEEP_ERROR
    raise LimitError(
        f"the steady state of {count:,} states did not converge: the chain is too interconnected "
        "to eliminate and mixes too slowly to iterate; merge like states, or use simulate"
    )
