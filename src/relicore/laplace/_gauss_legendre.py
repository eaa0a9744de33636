"""The times and the linear system of Gauss-Legendre inversion."""

import numpy as np

from relicore._checks import Array
from relicore._kernels.solvers.gauss_legendre import values_from_moments
from relicore._quadrature import gauss_legendre

NODES = 16  # with more, rounding outweighs the gain


def time_scale(horizon: float) -> float:
    """Return the scale a for which the times -a*log(node) end at the horizon."""
    return horizon / -float(np.log(gauss_legendre(NODES)[0][0]))


def node_times(horizon: float) -> Array:
    logs = np.log(gauss_legendre(NODES)[0][::-1])
    return horizon * (logs / float(logs[-1]))


def from_moments(moments: Array) -> Array:
    """Return the values at the node times for each row of transform(k/a)/a, k = 1, 2, ..."""
    return values_from_moments(*gauss_legendre(NODES), np.ascontiguousarray(moments))[:, ::-1]
