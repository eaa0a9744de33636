"""The log-likelihood of some lives: in a kernel, or from the law's own functions."""

import math
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from relicore import _parallel
from relicore._errors import ModelError
from relicore._kernels.fitting.censored import CensoredLikelihood
from relicore.fitting._data import Spells
from relicore.fitting._differences import by_differences
from relicore.fitting._families import Family, Pair
from relicore.lifetimes import Beta, Lifetime, Poisson

# An interval is narrow if the cumulative hazard at its start is more than this share of that at its
# end. Their difference has then lost four digits or more.
_NARROW = 0.9999


def likelihood_of(
    family: Family, spells: Spells, threshold: float
) -> "CensoredLikelihood | _ArrayLikelihood":
    """Return the log-likelihood of the data as a function of the family's coordinates a and b."""
    if not family.kernel:
        return _ArrayLikelihood(family, spells)
    return _kernel(family.kernel)(*spells, threshold, _parallel.checkpoint)


@cache
def _kernel(path: str) -> type[CensoredLikelihood]:
    """Import a compiled likelihood when it is first needed, since some bring in SciPy."""
    module, name = path.split(".")
    kernel: type[CensoredLikelihood] = getattr(
        import_module(f"relicore._kernels.fitting.{module}"), name
    )
    return kernel


class _ArrayLikelihood:
    """A log-likelihood in NumPy, for a family with no kernel. It has the methods of a kernel."""

    def __init__(self, family: Family, spells: Spells) -> None:
        assert family.log_density
        self.family, self.spells, self.weights = family, spells, spells.weights
        self.log_density = family.log_density
        is_exact = spells.lower == spells.upper
        self.times, self.counts = spells.lower[is_exact], self.weights[is_exact]
        self.censored = spells.taken(~is_exact)

    def maximise(self, a: float, b: float, free_a: bool, free_b: bool) -> Any:
        likelihood = by_differences(self.value_at, (free_a, free_b), self.weights.sum())
        return likelihood.maximise(a, b, free_a, free_b)

    def value_at(self, a: float, b: float) -> float:
        values = self.family.values(a, b)
        try:
            life = self.family.law(**values)
        except ModelError:
            return -math.inf
        with np.errstate(all="ignore"):
            total = self.counts @ self.log_density(self.times, **values)
            if len(self.censored.lower):
                total += self.censored.weights @ self._log_chances(life, values)
            if (entry := self.spells.entry) is not None:
                total += self.weights @ np.where(entry > 0, life.cumulative_hazard(entry), 0)
        return float(total) if math.isfinite(total) else -math.inf

    def _log_chances(self, life: Lifetime, values: dict[str, float]) -> Any:
        """Return the log-probability of failing within each censored row's interval."""
        lower, upper, _, _ = self.censored
        before, after = np.asarray(life.cumulative_hazard(np.array([lower, upper])))
        before[(lower == 0) & (upper < math.inf)] = 0  # a count of at most some number may be 0
        chances = np.log(-np.expm1(before - after)) - before
        if self.family.law is not Poisson and (narrow := before > _NARROW * after).any():
            # The difference has cancelled, so the two-point Gauss rule takes over.
            half = (upper - lower)[narrow] / 2
            nodes = (lower[narrow] + half * (1 + sign / math.sqrt(3)) for sign in (-1, 1))
            densities = (self.log_density(node, **values) for node in nodes)
            chances[narrow] = np.log(half) + np.logaddexp(*densities)
        return chances

    def start(self, a: float, b: float) -> Pair:
        """Return a starting point, in which each coordinate that is NaN is guessed from moments."""
        assert self.family.guess
        lower, upper, _, _ = self.spells
        ends = np.minimum(upper, 1) if self.family.law is Beta else upper
        typical = np.where(upper < math.inf, (lower + ends) / 2, lower)
        unit = typical.max() or 1.0
        mean = np.average(typical / unit, weights=self.weights) or 1.0
        variance = np.average((typical / unit - mean) ** 2, weights=self.weights) or mean**2 / 16
        if self.family.law in (Beta, Poisson):
            guess = np.log(self.family.guess(mean * unit, variance * unit * unit))
        else:  # both parameters are times, which may be too large to square
            guess = np.log(self.family.guess(mean, variance)) + math.log(unit)
        return float(guess[0] if math.isnan(a) else a), float(guess[1] if math.isnan(b) else b)
