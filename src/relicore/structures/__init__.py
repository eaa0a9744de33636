"""Structures, which say how the states of components decide the state of a system."""

from relicore._former_modules import keep_former_modules as _keep_former_modules
from relicore.structures._structure import (
    Structure,
    SystemLifetime,
    k_of_n,
    order_statistic,
    parallel,
    series,
)

__all__ = ["Structure", "SystemLifetime", "k_of_n", "order_statistic", "parallel", "series"]

_keep_former_modules(__name__)
