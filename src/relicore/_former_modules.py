"""Keeps pickles loading when the module that defines their class is renamed.

A pickle names each class by its module. So a renamed module that defines a model or a result must
also answer to the name that it had in a release.
"""

import sys
from importlib import import_module
from types import ModuleType

# By package: each module's name in an earlier release, and its present one.
_RENAMED = {
    "relicore.availability": {"_upkeep": "_plans"},
    "relicore.fitting": {"_checking": "_goodness_of_fit", "_surfaces": "_profiles"},
    "relicore.lifetimes": {"_further": "_less_common"},
    "relicore.structures": {"_families": "_set_families", "_system_lifetime": "_structure"},
}

# By package: each class's module and name in an earlier release, and its present name there.
_RENAMED_CLASSES = {
    "relicore.fitting": {
        "_checking.ChiSquare": "ChiSquareTest",
        "_fit.Fits": "FitBatch",
        "_inference.Significance": "HypothesisTest",
        "_life_tests.Bartlett": "BartlettTest",
        "_nonparametric.RateTable": "LifeTable",
        "_nonparametric.TotalTime": "TotalTimeOnTest",
        "_planning.Plan": "LifeTestPlan",
        "_repairable._Repairs": "RepairSurface",
        "_surfaces.Lives": "LifeSurface",
        "_trends.MeanCumulative": "MeanCumulativeFunction",
    },
    "relicore.studies": {
        "_allocation.Ranking": "AllocationRanking",
        "_fits.LifeSummary": "FitSummary",
        "_fits.RepairSummary": "RepairableFitSummary",
        "_reliability.Reliability": "ReliabilitySummary",
    },
}


class _Alias(ModuleType):
    """Stands for a module, but imports it only when asked for a name, to keep importing quick."""

    def __init__(self, former: str, present: str) -> None:
        super().__init__(former)
        self._present = present

    def __getattr__(self, name: str) -> object:
        if name.startswith("__"):  # tools probe every loaded module for such names
            raise AttributeError(name)
        return getattr(import_module(self._present), name)


def keep_former_modules(package: str) -> None:
    """Make a package's renamed modules and classes answer to their former names."""
    for former, present in _RENAMED.get(package, {}).items():
        sys.modules[f"{package}.{former}"] = _Alias(f"{package}.{former}", f"{package}.{present}")
    for former, present in _RENAMED_CLASSES.get(package, {}).items():
        home, name = former.split(".")
        module = sys.modules[f"{package}.{home}"]
        setattr(module, name, getattr(module, present))
