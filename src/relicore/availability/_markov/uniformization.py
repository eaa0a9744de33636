"""A chain with constant rates over time, by uniformization (Jensen 1953).

Jumps are tried at the fastest rate of any state, and some go nowhere. Every term is then positive,
so the smallest probabilities keep their relative accuracy.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from relicore._checks import Array
from relicore._errors import LimitError
from relicore.availability._markov.chains import Matrix

MAX_DENSE_STATES = 2500
MAX_WORK = 3e10  # jumps times transitions
_TRIAL_WORK = 3e9  # allowed to a longer run, in the hope that it settles
_BLOCK = 32
_ROUNDING = 1e-12


class Transient(NamedTuple):
    probabilities: Array  # [time, state]
    totals: Array  # the integral of each reward up to the last time
    relative_error: float


def transient(rates: Matrix, start: Array, rewards: Array, times: Array) -> Transient:
    """`rewards` is [state, reward], and `times` rise."""
    count, leaving = len(start), rates.sum(axis=1)
    pace = 1.02 * float(leaving.max()) or 1 / float(times[-1])
    if not pace * float(times[-1]) < 1e100:
        raise LimitError("the fastest rate times the horizon is past the limit of 1e100")
    jump = sparse.csr_array(rates / pace + sparse.diags_array(1 - leaving / pace))
    means = pace * times
    # Estimates in nanoseconds.
    by_jumps = _jumps_needed(means[-1]) * (2 * jump.nnz + 20_000)
    by_squares = (math.log2(means[-1] + 1) + 20) * count**2 * (count + len(times)) / 8
    if count <= MAX_DENSE_STATES and (by_squares < by_jumps or by_jumps > MAX_WORK):
        probabilities, totals, error = _by_squaring(jump.toarray(), start, rewards, means)
    else:
        probabilities, totals, error = _by_jumps(jump.T.tocsr(), start, rewards, means)
    return Transient(probabilities / probabilities.sum(axis=1, keepdims=True), totals / pace, error)


def _by_squaring(jump: Array, start: Array, rewards: Array, means: Array) -> Transient:
    """However stiff the chain, a short step squared often enough reaches any time."""
    squarings = max(math.ceil(math.log2(4 * means[-1] + 1)), 6)
    step = means[-1] / 2.0**squarings
    wholes = np.floor(means / step)
    rest = np.clip(means - wholes * step, 0, step)
    visited, power, totals, term = [start], np.zeros_like(jump), 0 * rewards, np.eye(len(start))
    for k in range(15):
        power += math.exp(-step) * step**k / math.factorial(k) * term
        totals += special.pdtrc(k, step) * (term @ rewards)
        term = term @ jump
    for _ in range(40):
        visited.append(visited[-1] @ jump)
    probabilities = _poisson(np.arange(len(visited)), rest) @ np.array(visited)
    for level in range(squarings + 1):
        power /= power.sum(axis=1, keepdims=True)
        power[power < 1e-150] = 0  # their products would be subnormal, and very slow
        odd = wholes % 2 == 1
        probabilities[odd] = probabilities[odd] @ power
        if level < squarings:
            wholes, totals, power = wholes // 2, totals + power @ totals, power @ power
    return Transient(probabilities, start @ totals, _ROUNDING)


def _by_jumps(backward: Matrix, start: Array, rewards: Array, means: Array) -> Transient:
    """One sweep serves all times. It stops early if the distribution has stopped changing."""
    lasts, firsts = _jumps_needed(means), means - 12 * np.sqrt(means)
    each = backward.nnz + 10_000
    allowed = (MAX_WORK if lasts[-1] * each <= MAX_WORK else _TRIAL_WORK) / each
    probabilities, totals = np.zeros((len(means), len(start))), np.zeros(rewards.shape[1])
    block, current, done, drift = np.empty((_BLOCK, len(start))), start, 0, math.inf
    while done <= lasts[-1] and drift > max(1e-15, 1e-10 / lasts[-1]):
        if done > allowed:
            raise LimitError(
                f"the chain is too stiff for its size: it needs {lasts[-1]:.1g} jumps over "
                f"{backward.nnz:,} transitions, past the limit of {MAX_WORK:.0e} in all; use "
                "long_run, a shorter horizon, or simulate"
            )
        for row in block:
            row[:], current = current, backward @ current
        current[current < 1e-200] = 0
        jumps = np.arange(done, done + _BLOCK)
        live = slice(
            np.searchsorted(lasts, done), np.searchsorted(firsts.clip(0), jumps[-1], "right")
        )
        probabilities[live] += _poisson(jumps, means[live]) @ block
        totals += special.pdtrc(jumps, means[-1]) @ block @ rewards
        done += _BLOCK
        # If no probability changes by more than this fraction in one jump, none can in any later.
        drift = float((abs(current - block[-1]) / (current + 1e-40)).max())
    left, beyond = special.pdtrc(done - 1, means), special.pdtrc(done, means[-1])
    probabilities += np.outer(left, current)
    totals += max(means[-1] * left[-1] - done * beyond, 0) * (current @ rewards)
    unseen = drift * (lasts[-1] - done) if done < lasts[-1] else 0.0
    return Transient(probabilities, totals, _ROUNDING + 1e-14 * done + unseen)


def _jumps_needed(means: Array) -> Array:
    """More than this many have a probability below 1e-30."""
    needed: Array = means + 12 * np.sqrt(means) + 40
    return needed


def _poisson(counts: NDArray[np.int_], means: Array) -> Array:
    """[mean, count]"""
    logs = special.xlogy(counts, means[:, None]) - means[:, None] - special.gammaln(counts + 1)
    probabilities: Array = np.exp(logs)
    return probabilities
