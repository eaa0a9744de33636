"""Model files and the results of running them."""

from relicore.studies._study import Study, read_model

__all__ = ["Study", "read_model"]
