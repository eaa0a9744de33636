"""This module has nothing to call from Python. cython_api.pxd declares its Cython functions."""
