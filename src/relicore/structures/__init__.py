"""How components make a system."""

from relicore.structures._structure import Structure, k_of_n, parallel, series

__all__ = ["Structure", "k_of_n", "parallel", "series"]
