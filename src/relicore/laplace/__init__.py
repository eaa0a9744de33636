"""Invert a Laplace transform numerically.

These are the two inversions that the availability solver uses, for a transform of your own.
`invert` is accurate at any times. `gauss_legendre` is a classical method that needs the transform
only at real points.
"""

from relicore.laplace._public import Inversion, gauss_legendre, invert

__all__ = ["Inversion", "gauss_legendre", "invert"]
