"""How components make a system."""

from relicore.structures._structure import Structure, k_of_n, order_statistic, parallel, series

__all__ = ["Structure", "k_of_n", "order_statistic", "parallel", "series"]
