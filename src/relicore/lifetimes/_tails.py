"""A far tail from the density, for a law whose own survival function loses it.

Several of SciPy's laws take 1 - cdf, which is noise below 1e-16, and others underflow.
"""

from collections.abc import Callable

import numpy as np

from relicore._checks import Array

FAR = 9  # the cumulative hazard after which 1 - cdf has fewer than 12 digits

# The exp-sinh rule (Takahasi and Mori 1974), which suits both a power and an exponential decay.
_STEPS = np.arange(-64, 81)[:, None] / 16
_NODES = np.exp(np.pi / 2 * np.sinh(_STEPS))
_WEIGHTS = _NODES * np.cosh(_STEPS) * np.pi / 32


def mended_tail(log_pdf: Callable[[Array], Array], t: Array, stated: Array) -> Array:
    """The cumulative hazard at each t. The stated one stands unless rounding explains its error."""
    here, ahead = log_pdf(np.stack([t, t * 1.001]))
    reach = 0.001 * t / (here - ahead)
    terms = np.exp(log_pdf(t + reach * _NODES) - here) * _WEIGHTS
    terms[np.isnan(terms)] = 0  # a density may overflow on its way to 0
    fine, coarse = terms.sum(axis=0), 2 * terms[::2].sum(axis=0)
    integrated = -(here + np.log(reach * fine))
    settled = (abs(coarse - fine) < 1e-7 * fine) & np.isfinite(integrated)
    rounded = abs(np.exp(-stated) - np.exp(-integrated)) < 2e-15
    differs = ~(abs(stated - integrated) < 1e-13 * integrated)
    return np.where(settled & rounded & differs, integrated, stated)
