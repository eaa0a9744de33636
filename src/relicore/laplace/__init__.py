"""Numerical inversion of Laplace transforms."""

from relicore.laplace._public import Inversion, gauss_legendre, invert

__all__ = ["Inversion", "gauss_legendre", "invert"]
