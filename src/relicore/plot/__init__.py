"""Plots of lives, results and structures, which need the extra ``plot``.

Each function draws on the Axes given as ``ax``, or else on a new pyplot figure, and returns the
Axes. None shows or saves a figure. A value that has no place on an axis, such as an infinite one,
is marked at the edge. Matplotlib is imported when the first plot is drawn.
"""

from relicore.plot._availability import availability
from relicore.plot._block_diagram import block_diagram
from relicore.plot._designs import importance, trade_off
from relicore.plot._life_data import probability, total_time_on_test
from relicore.plot._lives import hazard, reliability
from relicore.plot._policies import inspection_cost, replacement_cost, schedule
from relicore.plot._sweeps import heat_map, sweep

__all__ = [
    "availability",
    "block_diagram",
    "hazard",
    "heat_map",
    "importance",
    "inspection_cost",
    "probability",
    "reliability",
    "replacement_cost",
    "schedule",
    "sweep",
    "total_time_on_test",
    "trade_off",
]
