"""The [fit] and [fit_repairable] tables of a model file."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, ClassVar, TypeVar

import numpy as np

from relicore import _checks
from relicore._checks import OPEN_UNIT, Array
from relicore._errors import ModelError, located, show
from relicore._results import Record
from relicore.fitting import (
    Fit,
    Histories,
    Interval,
    LifeData,
    RepairableFit,
    fit,
    fit_repairable,
    mean_cumulative,
    rank,
    trend_test,
)
from relicore.fitting._data import KINDS, times_of
from relicore.fitting._estimates import METHODS, Estimate
from relicore.fitting._families import FAMILIES, checked_fixed
from relicore.fitting._fit import USUAL, Ranking
from relicore.fitting._inference import HypothesisTest, Level
from relicore.fitting._repairable import checked_options
from relicore.fitting._trends import MeanCumulativeFunction
from relicore.studies._tables import Table

DATA = 'data = "failures.csv"'
LIFE_KEYS = ("dist", "fixed")
REPAIR_KEYS = ("dist", "fixed", "kijima", "max_q")
_INTERVAL_KEYS = ("confidence", "method")
_LARGE_SAMPLE = 10_000  # failures, past which Wald's intervals are as good, and far quicker
_MOST_POINTS = 1000  # times and quantiles together, since each interval takes a search

T = TypeVar("T")


class _Summary(Record):
    """A fit with its confidence intervals. `to_dict` puts the fit's fields beside the others."""

    _fields: ClassVar[tuple[str, ...]] = ("fit", "source", "intervals")
    fit: Estimate
    source: str | None
    intervals: Mapping[str, Interval]

    def _contents(self) -> dict[str, Any]:
        return self.fit._contents() | {name: getattr(self, name) for name in self._fields[1:]}


class FitSummary(_Summary):
    """A fit to life data with its confidence intervals, as a ``[fit]`` table gives it.

    Attributes
    ----------
    fit : Fit
        The fit, of the best family if there was a choice.
    source : str or None
        Where the data came from, and which column had each role.
    intervals : mapping of str to Interval
        A confidence interval for each estimated parameter that has one.
    times : ndarray
        The times at which the reliability was asked for.
    reliability : Interval
        The reliability at each of `times`.
    quantiles : ndarray
        The shares of units for which a life was asked for, such as 0.1 for the B10 life.
    lives : Interval
        The age by which each of those shares has failed.
    ranking : Ranking or None
        The fits of all the families, or None if only one was tried.
    """

    _fields = (*_Summary._fields, "times", "reliability", "quantiles", "lives", "ranking")
    times: Array
    reliability: Interval
    quantiles: Array
    lives: Interval
    ranking: Ranking | None


class RepairableFitSummary(_Summary):
    """A fit to repair histories with its checks, as a ``[fit_repairable]`` table gives it.

    Attributes
    ----------
    fit : RepairableFit
        The fitted life and repair factor.
    source : str or None
        Where the data came from, and which column had each role.
    intervals : mapping of str to Interval
        A confidence interval for each estimated parameter that has one.
    trend : HypothesisTest or None
        Laplace's test for a trend, or None if there are too few failures for it.
    mean_cumulative : MeanCumulativeFunction
        The mean number of failures of a unit by each time, estimated without a model.
    """

    _fields = (*_Summary._fields, "trend", "mean_cumulative")
    fit: RepairableFit
    trend: HypothesisTest | None
    mean_cumulative: MeanCumulativeFunction


def read_fit(table: Table, _: object) -> Callable[..., FitSummary]:
    table.check_keys(["data"], [*LIFE_KEYS, *_INTERVAL_KEYS, "times", "quantiles", "source"])
    given, data = table.entries, _data(table, LifeData, (*KINDS, "counts", "entry"))
    with located(table.place):
        _check_interval_keys(given)
        times = times_of("times", given.get("times"))
        shares = np.ravel(
            _checks.floats("quantiles", given.get("quantiles", [0.1, 0.5]), OPEN_UNIT)
        )
        _checks.whole_number(
            "the number of times and quantiles", len(times) + len(shares), 0, _MOST_POINTS
        )

    def run(*_: object) -> FitSummary:
        best, ranking = best_fit(data, given, "weibull" if "fixed" in given else USUAL)
        level = _level(best, given)
        return FitSummary(
            fit=best,
            source=given.get("source"),
            intervals=_intervals(best, level),
            times=times,
            reliability=best.sf_interval(times, **level),
            quantiles=shares,
            lives=best.quantile_interval(shares, **level),
            ranking=ranking,
        )

    return run


def read_fit_repairable(table: Table, _: object) -> Callable[..., RepairableFitSummary]:
    table.check_keys(["data"], [*REPAIR_KEYS, *_INTERVAL_KEYS, "source"])
    given, data = table.entries, _data(table, Histories, Histories._fields)
    with located(table.place):
        _check_interval_keys(given)

    def run(*_: object) -> RepairableFitSummary:
        found, trend = repair_fit(data, given), None
        level = _level(found, given)
        with suppress(ModelError):
            trend = trend_test(data)
        return RepairableFitSummary(
            fit=found,
            source=given.get("source"),
            intervals=_intervals(found, level),
            trend=trend,
            mean_cumulative=mean_cumulative(data, confidence=level["confidence"]),
        )

    return run


def check_fit(given: Mapping[str, Any]) -> None:
    """Check the families and fixed parameters of [fit], without fitting."""
    for name in _families(given, "weibull"):
        checked_fixed(FAMILIES[name], given.get("fixed"))


def check_fit_repairable(given: Mapping[str, Any]) -> None:
    """Check the family and options of [fit_repairable], without fitting."""
    family = _checks.choice("dist", given.get("dist", "weibull"), FAMILIES)
    checked_options(family, given.get("kijima", 2), given.get("fixed"), given.get("max_q", 1))


def best_fit(data: LifeData, given: Mapping[str, Any], default: Any) -> tuple[Fit, Ranking | None]:
    """Fit the families in `dist`, or else `default`. Return the best, and any ranking."""
    names = _families(given, default)
    if len(names) == 1:
        return fit(names[0], data, fixed=given.get("fixed")), None
    ranking = rank(data, names)
    return ranking.best, ranking


def _families(given: Mapping[str, Any], default: Any) -> list[str]:
    """Return the names in `dist`, which is a family or a list of them to choose from."""
    dist = given.get("dist", default)
    listed = dist if isinstance(dist, list | tuple) and dist else [dist]
    if len(listed) > 1 and "fixed" in given:
        raise ModelError("fixed needs a single family in dist")
    return [_checks.choice("dist", name, FAMILIES) for name in listed]


def repair_fit(data: Histories, given: Mapping[str, Any]) -> RepairableFit:
    options = {key: given[key] for key in REPAIR_KEYS[1:] if key in given}
    return fit_repairable(
        _checks.choice("dist", given.get("dist", "weibull"), FAMILIES), data, **options
    )


def _data(table: Table, make: Callable[..., T], keys: tuple[str, ...]) -> T:
    """Make the data from a table that holds their values, as it does once a file is embedded."""
    stated = table.table("data", DATA)
    stated.check_keys(keys[:1] if make is Histories else [], keys)
    with located(stated.place):
        return make(**stated.entries)


def _check_interval_keys(given: Mapping[str, Any]) -> None:
    Level.of(given.get("confidence", 0.95))
    _checks.choice("method", given.get("method", METHODS[0]), METHODS)
    if not isinstance(given.get("source", ""), str):
        raise ModelError(f"source must be text, not {show(given['source'])}")


def _level(found: Estimate, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the confidence and method of the intervals, with defaults that suit the fit."""
    is_large = found.failures > _LARGE_SAMPLE and not found.notes and found.family != "poisson"
    method = given.get("method", "wald" if is_large else "likelihood-ratio")
    return {"confidence": given.get("confidence", 0.95), "method": method}


def _intervals(found: Estimate, level: Mapping[str, Any]) -> dict[str, Interval]:
    """Return an interval for each estimate, and for a threshold or q that the data determine."""
    surface = found._surface
    outer = [surface.outer or ""] if surface.searches and not surface.is_ridge else []
    names = dict.fromkeys([*found.estimated, *outer])
    return {name: found.interval(name, **level) for name in names}
