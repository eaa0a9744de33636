"""From field data and life tests to a model."""

from relicore._former_modules import keep_former_modules as _keep_former_modules
from relicore.fitting._data import LifeData
from relicore.fitting._fit import Fit, fit, fit_many, rank
from relicore.fitting._goodness_of_fit import chi_square_test, ks_test, probability_plot
from relicore.fitting._histories import Histories
from relicore.fitting._inference import Interval
from relicore.fitting._life_tests import bartlett_test, life_test
from relicore.fitting._nonparametric import (
    empirical,
    kaplan_meier,
    life_table,
    nelson_aalen,
    total_time_on_test,
)
from relicore.fitting._planning import plan_test
from relicore.fitting._profiles import NoMaximumError
from relicore.fitting._repairable import RepairableFit, fit_power_law, fit_repairable
from relicore.fitting._trends import mean_cumulative, trend_test

__all__ = [
    "Fit",
    "Histories",
    "Interval",
    "LifeData",
    "NoMaximumError",
    "RepairableFit",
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
