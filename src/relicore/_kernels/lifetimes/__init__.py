"""Lifetime distributions as the kernels see them, and tables and integrals of them."""
