"""A far tail from the density, for a law whose own survival function loses it.

Several of SciPy's laws take 1 - cdf, which is noise below 1e-16, and others underflow.
"""

from collections.abc import Callable

import numpy as np

from relicore._checks import Array

FAR = 9  # the cumulative hazard after which 1 - cdf has fewer than 12 digits

_PROBE = 0.001  # the relative step over which the density's rate of decay is measured
_SETTLED = 1e-7  # halving the rule's step squares its error, so this leaves about 1e-14
_ROUNDING = 2e-15  # the absolute error that a survival found as 1 - cdf may have
_AGREEMENT = 1e-13  # a stated value this near the integral is as good, and is kept

# The exp-sinh rule (Takahasi and Mori 1974), which suits both a power and an exponential decay.
_STEPS = np.arange(-64, 81)[:, None] / 16
_NODES = np.exp(np.pi / 2 * np.sinh(_STEPS))
_WEIGHTS = _NODES * np.cosh(_STEPS) * np.pi / 32


def tail_from_density(log_pdf: Callable[[Array], Array], t: Array, stated: Array) -> Array:
    """Return the cumulative hazard at each t, by integrating the density beyond it.

    The law's own `stated` value stands, unless rounding explains why it differs.
    """
    here, ahead = log_pdf(np.stack([t, t * (1 + _PROBE)]))
    decay_length = _PROBE * t / (here - ahead)
    terms = np.exp(log_pdf(t + decay_length * _NODES) - here) * _WEIGHTS
    terms[np.isnan(terms)] = 0  # a density may overflow on its way to 0
    fine, coarse = terms.sum(axis=0), 2 * terms[::2].sum(axis=0)
    integrated = -(here + np.log(decay_length * fine))
    settled = (abs(coarse - fine) < _SETTLED * fine) & np.isfinite(integrated)
    rounded = abs(np.exp(-stated) - np.exp(-integrated)) < _ROUNDING
    differs = ~(abs(stated - integrated) < _AGREEMENT * integrated)
    return np.where(settled & rounded & differs, integrated, stated)
