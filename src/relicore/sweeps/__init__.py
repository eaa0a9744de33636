"""Repeat an analysis at many sets of parameters, on threads or a cluster.

`grid`, `latin_hypercube` and `sobol` choose the points, and `relicore.sweep` runs them. A sweep can
keep its results on disk as it goes, so that it can be resumed, or run in shards that `merge` joins.
"""

from relicore.sweeps._designs import Design, grid, latin_hypercube, sobol
from relicore.sweeps._sweep import merge, sweep
from relicore.sweeps._table import SweepTable

__all__ = ["Design", "SweepTable", "grid", "latin_hypercube", "merge", "sobol", "sweep"]
