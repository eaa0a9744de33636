"""Cython kernels. They take checked, flat arrays, know no names or files, and release the GIL."""
