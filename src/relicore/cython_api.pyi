"""It has nothing for Python; see cython_api.pxd."""
