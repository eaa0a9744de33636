"""The sum of n uniform lives on (0, 1), which the oldest SciPy that is allowed does not have."""

import math

import numpy as np
from scipy import stats


def truncated_powers(x, n, power):
    terms = ((-1) ** k * math.comb(n, k) * np.maximum(x - k, 0) ** power for k in range(n))
    return sum(terms) / math.factorial(power)


def irwin_hall(n):
    """The law is symmetric, so each half is summed from its own end, where least cancels."""

    class IrwinHall(stats.rv_continuous):
        def _pdf(self, x):
            return truncated_powers(np.minimum(x, n - x), n, n - 1)

        def _cdf(self, x):
            tail = truncated_powers(np.minimum(x, n - x), n, n)
            return np.where(x < n / 2, tail, 1 - tail)

        def _sf(self, x):
            return self._cdf(n - x)

    return IrwinHall(a=0, b=n)()
