"""Exact intervals, for a law whose cumulative hazard is known but for a factor.

If the test ends at a failure, the sum of the units' cumulative hazards has a gamma law, whose shape
is the number of failures.
"""

import math

from relicore._errors import ModelError
from relicore.fitting._data import LifeData, right_censored_only
from relicore.fitting._inference import Level, gamma_ends
from relicore.fitting._maximum import Maximum
from relicore.fitting._profiles import Surface
from relicore.lifetimes import Exponential, Pareto, Poisson, Weibull


def exact_ends(
    surface: Surface, top: Maximum, data: object, level: Level, *, shortest: bool
) -> list[float]:
    """Return the exact confidence limits of the coordinate a, or refuse a fit that has none."""
    law, (a, b, _, _) = surface.family.law, top.peak
    known = surface.free == (True, False) and (surface.is_ridge or not surface.searches)
    if not (
        isinstance(data, LifeData) and known and law in (Exponential, Weibull, Pareto, Poisson)
    ):
        raise ModelError(
            "an exact interval needs lives that are exponential, Pareto, or Weibull with a fixed "
            "shape, or Poisson counts; use the method 'likelihood-ratio'"
        )
    lower, upper, _, _ = right_censored_only(data, "an exact interval")
    survivors = lower[upper == math.inf]
    if len(survivors) and (law is Poisson or (survivors != upper[upper < math.inf].max()).any()):
        raise ModelError(
            "an exact interval needs a complete sample, or a test that was stopped at a failure; "
            "use the method 'likelihood-ratio', or life_test"
        )
    events = round(math.exp(a) * data.units) if law is Poisson else data.failed
    shape = events - surface.searches  # an estimated Pareto scale uses up the first failure
    if not shortest:
        ends = gamma_ends(shape, shape + (law is Poisson), level.tail)
    elif law in (Exponential, Pareto) and level.side == "both":
        ends = _shortest(shape, level.confidence)
    else:
        raise ModelError("'shortest' is for both sides of an exponential rate or a Pareto shape")
    # The limits are on a factor of the cumulative hazard, which for a Weibull law is scale**-shape.
    per_log = -math.exp(-b) if law is Weibull else 1.0
    return [a + per_log * math.log(max(end / events, 1e-300)) for end in ends]


def _shortest(shape: float, confidence: float) -> tuple[float, float]:
    """Return the shortest interval that holds this probability under a gamma law.

    The density is the same at both of its ends, or else it starts at 0.
    """
    from scipy.optimize import brentq
    from scipy.special import gammainccinv, gammaincinv

    def ends(share: float) -> tuple[float, float]:
        tails = (1 - confidence) * share, (1 - confidence) * (1 - share)
        return float(gammaincinv(shape, tails[0])), float(gammainccinv(shape, tails[1]))

    def imbalance(share: float) -> float:
        low, high = ends(share)
        return (shape - 1) * math.log(low / high) + high - low

    # The root is the share of the tail probability that lies below. The density is skewed to the
    # right, so that is under a half.
    return ends(0 if shape <= 1 else brentq(imbalance, 1e-200, 0.6, xtol=1e-15))
