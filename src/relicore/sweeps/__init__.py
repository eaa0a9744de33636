"""One function at many points: on threads or a cluster, and kept safe on disk as it goes."""

from relicore.sweeps._designs import Design, grid, latin_hypercube, sobol
from relicore.sweeps._sweep import merge, sweep
from relicore.sweeps._table import SweepTable

__all__ = ["Design", "SweepTable", "grid", "latin_hypercube", "merge", "sobol", "sweep"]
