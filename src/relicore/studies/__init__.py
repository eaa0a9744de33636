"""Model files and the results of running them, and data files."""

from relicore.studies._data.histories import read_histories
from relicore.studies._data.lives import read_life_data
from relicore.studies._study import Study, read_model
from relicore.studies._writing import write_model

__all__ = ["Study", "read_histories", "read_life_data", "read_model", "write_model"]
