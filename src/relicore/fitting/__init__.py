"""Estimate lifetime distributions from field data and life tests.

`fit` fits a family to censored life data, and `rank` chooses among families. `fit_repairable` and
`fit_power_law` fit the failure histories of repaired units. `kaplan_meier`, `probability_plot` and
the hypothesis tests check a fit against its data. `life_test` and `plan_test` analyse and plan
tests of a constant failure rate.
"""

from relicore._former_modules import keep_former_modules as _keep_former_modules
from relicore.fitting._data import LifeData
from relicore.fitting._fit import Fit, FitBatch, Ranking, fit, fit_many, rank
from relicore.fitting._goodness_of_fit import (
    ChiSquareTest,
    ProbabilityPlot,
    chi_square_test,
    ks_test,
    probability_plot,
)
from relicore.fitting._histories import Histories
from relicore.fitting._inference import HypothesisTest, Interval
from relicore.fitting._life_tests import BartlettTest, LifeTest, bartlett_test, life_test
from relicore.fitting._nonparametric import (
    LifeTable,
    SurvivalCurve,
    TotalTimeOnTest,
    empirical,
    kaplan_meier,
    life_table,
    nelson_aalen,
    total_time_on_test,
)
from relicore.fitting._planning import LifeTestPlan, plan_test
from relicore.fitting._profiles import NoMaximumError
from relicore.fitting._repairable import RepairableFit, fit_power_law, fit_repairable
from relicore.fitting._trends import MeanCumulativeFunction, mean_cumulative, trend_test

__all__ = [
    "BartlettTest",
    "ChiSquareTest",
    "Fit",
    "FitBatch",
    "Histories",
    "HypothesisTest",
    "Interval",
    "LifeData",
    "LifeTable",
    "LifeTest",
    "LifeTestPlan",
    "MeanCumulativeFunction",
    "NoMaximumError",
    "ProbabilityPlot",
    "Ranking",
    "RepairableFit",
    "SurvivalCurve",
    "TotalTimeOnTest",
    "bartlett_test",
    "chi_square_test",
    "empirical",
    "fit",
    "fit_many",
    "fit_power_law",
    "fit_repairable",
    "kaplan_meier",
    "ks_test",
    "life_table",
    "life_test",
    "mean_cumulative",
    "nelson_aalen",
    "plan_test",
    "probability_plot",
    "rank",
    "total_time_on_test",
    "trend_test",
]

_keep_former_modules(__name__)
