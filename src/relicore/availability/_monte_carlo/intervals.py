"""Confidence limits for a total that a few events may dominate.

Such a total is skewed, and a sample that has missed its large events understates both the mean and
the spread. So the limits are those of a gamma law, and allow for one more large event than was
seen. For a count of rare events they are the exact Poisson limits. As the sample grows they give
way to Student's.
"""

import numpy as np
from numpy.typing import ArrayLike

from relicore._checks import Array

# Both count large events, as `effective_count` does.
FEW = 30  # A sample with fewer is thin.
PLENTY = 300  # With this many, Student's limits stand unchanged.

_NORMAL_SHAPE = 1e8  # A gamma law of this shape is as good as normal.


def student_margin(histories: int, tail: float) -> float:
    """Return the half-width of Student's interval, in standard errors."""
    from scipy.special import stdtrit

    # It is kept above 0, so that an infinite error still gives an infinite margin.
    return max(-float(stdtrit(max(histories - 1, 1), tail)), 1e-300)


def effective_count(error: ArrayLike, step: ArrayLike) -> Array:
    """Return how many chance events, each moving a mean by `step`, would give it this error."""
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        return np.where(np.greater(step, 0), np.square(np.divide(error, step)), np.inf)


def blended(student: ArrayLike, skewed: ArrayLike, count: ArrayLike, plenty: float) -> Array:
    """Return the skewed limit up to FEW events, Student's from `plenty`, and a mixture between."""
    weight = np.clip((plenty - np.asarray(count)) / (plenty - FEW), 0, 1)
    with np.errstate(invalid="ignore"):
        mixed = np.multiply(weight, skewed) + np.multiply(1 - weight, student)
    return np.where((weight > 0) & np.isfinite(student), mixed, student)


def upper_margin(error: ArrayLike, step: ArrayLike, histories: int, tail: float) -> Array:
    """Return how far above its estimate a mean may lie, if a large event adds `step` to it."""
    from scipy.special import gammainccinv

    spread = _spread_with(step, error, histories, tail)
    shape = np.minimum(effective_count(spread, step), _NORMAL_SHAPE)
    margin: Array = np.add(step, spread * (gammainccinv(shape, tail) - shape) / np.sqrt(shape))
    return margin


def lower_limit(mean: Array, error: Array, step: Array, histories: int, tail: float) -> Array:
    """Return the least that a mean may be, if one unusual history would lower it by `step`."""
    from scipy.special import gammaincinv

    spread = _spread_with(step, error, histories, tail)
    shape = np.clip(effective_count(mean - step, spread), 1 / _NORMAL_SHAPE, _NORMAL_SHAPE)
    with np.errstate(invalid="ignore"):
        limit = mean - step + spread * (gammaincinv(shape, tail) - shape) / np.sqrt(shape)
    return np.where(shape > 1 / _NORMAL_SHAPE, np.maximum(limit, 0), 0.0)


def binomial_limits(hits: Array, misses: Array, tail: float) -> tuple[Array, Array]:
    """Return limits for a probability that are exact for any count (Clopper and Pearson 1934)."""
    from scipy.special import betainccinv, betaincinv

    low = betaincinv(np.where(hits > 0, hits, 1), misses + 1, tail)
    high = betainccinv(hits + 1, np.where(misses > 0, misses, 1), tail)
    return np.where(hits > 0, low, 0.0), np.where(misses > 0, high, 1.0)


def _spread_with(step: ArrayLike, error: ArrayLike, histories: int, tail: float) -> Array:
    """Return the standard error with one more event, enlarged as Student's is for few histories."""
    from scipy.special import ndtri

    normal = -float(ndtri(tail))
    enlarged = student_margin(histories, tail) / normal if normal else 1.0
    spread: Array = np.hypot(np.multiply(enlarged, error), step)
    return spread
