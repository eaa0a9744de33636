"""Solves a chain with constant rates over time, by uniformization (Jensen 1953).

Jumps are tried at the times of a Poisson process that is faster than any state is left, and some of
them go nowhere. The distribution at a time is then a Poisson mixture of those after 0, 1, 2, ...
jumps. Every term is positive, so the smallest probabilities keep their relative accuracy.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from relicore._checks import Array
from relicore._errors import LimitError
from relicore.availability._markov.chains import Matrix

MAX_DENSE_STATES = 2500  # A dense matrix then takes 50 MB.
MAX_WORK = 3e10  # Jumps times transitions may reach this.
_TRIAL_WORK = 3e9  # A run that would pass that limit gets this much, in the hope that it settles.
_JUMP_OVERHEAD = 10_000  # The Python of one jump costs as much as this many transitions.
_BLOCK = 32  # This many jumps are weighted in one matrix product.

_RATE_MARGIN = 1.02  # Every state may then stay put, so that the jumps cannot cycle for ever.
_MAX_MEAN_JUMPS = 1e100  # It keeps the number of squarings to a few hundred.
# A Poisson count strays by more than so many standard deviations, plus so many jumps, with a
# probability below 1e-30.
_DEVIATIONS, _SPARE_JUMPS = 12, 40
_STEP_TERMS = 15  # A short step has under 1/4 of a jump, so later terms are below 1e-21.
_LEAST_SQUARINGS = 6  # They let a history cross many states, though one step has few terms.

_ROUNDING, _ROUNDING_PER_JUMP = 1e-12, 1e-14  # Both are relative errors.
# The chain has settled once a jump changes it only by rounding, or once all the jumps that are
# left could together change it by the second share at most.
_SETTLED_JUMP, _SETTLED_TOTAL = 1e-15, 1e-10
_IRRELEVANT = 1e-40  # A probability below this need not settle.
# Smaller entries of a matrix, and of a vector, are set to 0. Their products could be subnormal,
# which is very slow.
_LEAST_ENTRY, _LEAST_PROBABILITY = 1e-150, 1e-200


class Transient(NamedTuple):
    """A chain's distribution at each time, and the rewards that it has earned by the last."""

    probabilities: Array  # [time, state]
    totals: Array  # the integral of each reward up to the last time
    relative_error: float


def transient(rates: Matrix, start: Array, rewards: Array, times: Array) -> Transient:
    """Solve the chain at times that rise. `rewards` is [state, reward], for each unit of time."""
    count, leaving = len(start), rates.sum(axis=1)
    jump_rate = _RATE_MARGIN * float(leaving.max()) or 1 / float(times[-1])
    if not jump_rate * float(times[-1]) < _MAX_MEAN_JUMPS:
        raise LimitError("the fastest rate times the horizon is past the limit of 1e100")
    jump = sparse.csr_array(rates / jump_rate + sparse.diags_array(1 - leaving / jump_rate))
    means = jump_rate * times
    # The two methods' times are estimated in nanoseconds, and the quicker is taken.
    by_jumps = _jumps_needed(means[-1]) * (2 * jump.nnz + 2 * _JUMP_OVERHEAD)
    by_squares = (math.log2(means[-1] + 1) + 20) * count**2 * (count + len(times)) / 8
    if count <= MAX_DENSE_STATES and (by_squares < by_jumps or by_jumps > MAX_WORK):
        probabilities, totals, error = _by_squaring(jump.toarray(), start, rewards, means)
    else:
        probabilities, totals, error = _by_jumps(jump.T.tocsr(), start, rewards, means)
    return Transient(
        probabilities / probabilities.sum(axis=1, keepdims=True), totals / jump_rate, error
    )


def _by_squaring(jump: Array, start: Array, rewards: Array, means: Array) -> Transient:
    """Square the dense matrix of a short step until it reaches any time, however stiff the chain.

    `means` holds the expected number of jumps by each time. The totals are in units of one jump.
    """
    squarings = max(math.ceil(math.log2(4 * means[-1] + 1)), _LEAST_SQUARINGS)
    step = means[-1] / 2.0**squarings
    wholes = np.floor(means / step)
    rest = np.clip(means - wholes * step, 0, step)
    visited, power, totals, term = [start], np.zeros_like(jump), 0 * rewards, np.eye(len(start))
    for k in range(_STEP_TERMS):
        power += math.exp(-step) * step**k / math.factorial(k) * term
        totals += special.pdtrc(k, step) * (term @ rewards)
        term = term @ jump
    # Each time is a part of a step, taken first, and then a whole number of steps in binary.
    for _ in range(_SPARE_JUMPS):
        visited.append(visited[-1] @ jump)
    probabilities = _poisson(np.arange(len(visited)), rest) @ np.array(visited)
    for level in range(squarings + 1):
        power /= power.sum(axis=1, keepdims=True)
        power[power < _LEAST_ENTRY] = 0
        odd = wholes % 2 == 1
        probabilities[odd] = probabilities[odd] @ power
        if level < squarings:
            wholes, totals, power = wholes // 2, totals + power @ totals, power @ power
    return Transient(probabilities, start @ totals, _ROUNDING)


def _by_jumps(backward: Matrix, start: Array, rewards: Array, means: Array) -> Transient:
    """Follow the distribution jump by jump, and stop early if it has stopped changing.

    One pass serves all the times. `backward` is the transposed matrix of one jump.
    """
    lasts, firsts = _jumps_needed(means), means - _DEVIATIONS * np.sqrt(means)
    each = backward.nnz + _JUMP_OVERHEAD
    allowed = (MAX_WORK if lasts[-1] * each <= MAX_WORK else _TRIAL_WORK) / each
    probabilities, totals = np.zeros((len(means), len(start))), np.zeros(rewards.shape[1])
    block, current, done, drift = np.empty((_BLOCK, len(start))), start, 0, math.inf
    while done <= lasts[-1] and drift > max(_SETTLED_JUMP, _SETTLED_TOTAL / lasts[-1]):
        if done > allowed:
            raise LimitError(
                f"the chain is too stiff for its size: it needs {lasts[-1]:.1g} jumps over "
                f"{backward.nnz:,} transitions, past the limit of {MAX_WORK:.0e} in all; use "
                "long_run, a shorter horizon, or simulate"
            )
        for row in block:
            row[:], current = current, backward @ current
        current[current < _LEAST_PROBABILITY] = 0
        jumps = np.arange(done, done + _BLOCK)
        live = slice(
            np.searchsorted(lasts, done), np.searchsorted(firsts.clip(0), jumps[-1], "right")
        )
        probabilities[live] += _poisson(jumps, means[live]) @ block
        totals += special.pdtrc(jumps, means[-1]) @ block @ rewards
        done += _BLOCK
        # If no probability changes by more than this fraction in one jump, none can in any later.
        drift = float((abs(current - block[-1]) / (current + _IRRELEVANT)).max())
    # All later jumps are taken to leave the distribution as it is.
    left, beyond = special.pdtrc(done - 1, means), special.pdtrc(done, means[-1])
    probabilities += np.outer(left, current)
    totals += max(means[-1] * left[-1] - done * beyond, 0) * (current @ rewards)
    unseen = drift * (lasts[-1] - done) if done < lasts[-1] else 0.0
    return Transient(probabilities, totals, _ROUNDING + _ROUNDING_PER_JUMP * done + unseen)


def _jumps_needed(means: Array) -> Array:
    """Return a number of jumps that is exceeded with a probability below 1e-30."""
    needed: Array = means + _DEVIATIONS * np.sqrt(means) + _SPARE_JUMPS
    return needed


def _poisson(counts: NDArray[np.int_], means: Array) -> Array:
    """Return the Poisson probabilities as [mean, count]."""
    logs = special.xlogy(counts, means[:, None]) - means[:, None] - special.gammaln(counts + 1)
    probabilities: Array = np.exp(logs)
    return probabilities
