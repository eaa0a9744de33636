"""Read and write model files, run their analyses, and read data files.

`read_model` gives a `Study`, whose `run` method returns a result for each analysis in the file.
Most are the results of the functions that the file's tables stand for. The other classes here are
the results that only a model file gives. `read_life_data` and `read_histories` read the data for a
fit from a CSV, TSV or xlsx file.
"""

from relicore._former_modules import keep_former_modules as _keep_former_modules
from relicore.studies._allocation import AllocationRanking
from relicore.studies._data.histories import read_histories
from relicore.studies._data.lives import read_life_data
from relicore.studies._fits import FitSummary, RepairableFitSummary
from relicore.studies._policies import RenewalCurve
from relicore.studies._reliability import CutSet, ReliabilitySummary
from relicore.studies._study import Study, read_model
from relicore.studies._writing import write_model

__all__ = [
    "AllocationRanking",
    "CutSet",
    "FitSummary",
    "ReliabilitySummary",
    "RenewalCurve",
    "RepairableFitSummary",
    "Study",
    "read_histories",
    "read_life_data",
    "read_model",
    "write_model",
]

_keep_former_modules(__name__)
