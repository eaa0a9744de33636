"""Whether a family suits the data: probability plots, and tests of goodness of fit."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import Array
from relicore._errors import ModelError
from relicore._results import Record
from relicore.fitting._data import (
    LifeData,
    complete_sample,
    life_data,
    one_row_each,
    right_censored_only,
)
from relicore.fitting._families import family_of
from relicore.fitting._fit import Named, fit
from relicore.fitting._inference import Significance
from relicore.fitting._nonparametric import plotting_positions
from relicore.fitting._profiles import NoMaximumError
from relicore.lifetimes import Lifetime

PAPERS = ("exponential", "weibull", "pareto", "normal", "lognormal")


class ProbabilityPlot(Record):
    """A point for each failure, and the least-squares line of y on x."""

    _fields = (
        *("family", "times", "probabilities", "x", "y"),
        *("slope", "intercept", "correlation", "parameters", "method"),
    )
    family: str
    times: Array
    probabilities: Array  # of having failed
    x: Array  # the family's standard quantile
    y: Array  # the time, or its logarithm
    slope: float
    intercept: float
    correlation: float
    parameters: Mapping[str, float]  # as read from the line
    method: str


class ChiSquare(Significance):
    _fields = (*Significance._fields, "edges", "counts", "expected")
    edges: Array  # between the classes
    counts: Array
    expected: float  # in each class


def probability_plot(
    family: Named, data: ArrayLike | LifeData, *, positions: str = "mean"
) -> ProbabilityPlot:
    """Coordinates in which the family is a straight line. Suspensions raise the later ranks."""
    name = _checks.choice("the family of a probability plot", family_of(family).name, PAPERS)
    checked = life_data(data)
    times, ranks = _adjusted_ranks(checked)
    failed, survived = plotting_positions(ranks, checked.units, positions)
    times, failed, survived = (own[survived > 0] for own in (times, failed, survived))
    on_logs = name not in ("exponential", "normal")
    if len(times) < 2 or times[0] == times[-1] or (on_logs and times[0] == 0):
        raise ModelError(f"a {name} plot needs two different times of failure, above 0")
    x, y = standard_quantiles(name, failed), np.log(times) if on_logs else times
    spread_x, spread_y = x - x.mean(), (y - y.mean()) / np.ptp(y)
    slope = float(
        x @ y / (x @ x) if name == "exponential" else spread_x @ y / (spread_x @ spread_x)
    )
    intercept = 0.0 if name == "exponential" else float(y.mean() - slope * x.mean())
    return ProbabilityPlot(
        family=name,
        times=times,
        probabilities=failed,
        x=x,
        y=y,
        slope=slope,
        intercept=intercept,
        correlation=np.corrcoef(spread_x, spread_y)[0, 1],
        parameters=_from_line(name, slope, intercept),
        method=positions,
    )


def _adjusted_ranks(data: LifeData) -> tuple[Array, Array]:
    """Johnson's: a suspended unit is equally likely to have failed in any later place."""
    lower, upper, _, _ = one_row_each(right_censored_only(data, "a probability plot"))
    order = np.lexsort((upper, lower))
    failed = upper[order] < math.inf
    remaining = (data.units - np.arange(data.units))[failed]
    ranks = -(data.units + 1) * np.expm1(-np.cumsum(np.log1p(1 / remaining)))
    return lower[order][failed], np.arange(1.0, data.units + 1) if failed.all() else ranks


def standard_quantiles(family: str, failed: Array) -> Any:
    if family in ("normal", "lognormal"):
        from scipy.special import ndtri

        return ndtri(failed)
    return np.log(-np.log1p(-failed)) if family == "weibull" else -np.log1p(-failed)


def _from_line(family: str, slope: float, intercept: float) -> dict[str, float]:
    if family == "exponential":
        return {"rate": 1 / slope}
    if family in ("weibull", "pareto"):
        return {"scale": math.exp(min(intercept, 709)), "shape": 1 / slope}
    return dict(
        zip(
            ("mean", "sd") if family == "normal" else ("mu", "sigma"),
            (intercept, slope),
            strict=True,
        )
    )


def ks_test(
    law: Lifetime | Named,
    failures: ArrayLike | LifeData,
    *,
    resamples: int | None = None,
    seed: int | None = None,
) -> Significance:
    """The Kolmogorov-Smirnov test, on a complete sample.

    For a lifetime that was chosen before the data were seen, the p-value is exact. For a family,
    which is fitted here, it comes from so many `resamples` of that fit (by default 999, seed 0).
    """
    times = complete_sample(failures, "the Kolmogorov-Smirnov test")
    life, _ = _continuous(law, times)
    distance = _distance(life, times)
    if life is law:
        from scipy.stats import kstwo

        if resamples is not None or seed is not None:
            raise ModelError("resamples and seed are for a family, which is fitted to the data")
        p_value, method = float(kstwo.sf(distance, len(times))), "exact"
    else:
        count = _checks.whole_number(
            "resamples", 999 if resamples is None else resamples, 19, 10**6
        )
        generator = np.random.default_rng(
            _checks.whole_number("seed", 0 if seed is None else seed, 0)
        )
        others = _resampled(law, life, len(times), count, generator)
        p_value = (1 + sum(other >= distance for other in others)) / (1 + count)
        method = "parametric-bootstrap"
    return Significance(statistic=distance, p_value=p_value, degrees_of_freedom=None, method=method)


def _resampled(family: Any, life: Lifetime, size: int, count: int, generator: Any) -> list[float]:
    """Like the data, each sample is one that has a fit."""
    distances: list[float] = []
    for _ in range(10 * count):
        sample = np.sort(life.rvs(size, rng=generator))
        try:
            distances.append(_distance(fit(family, sample).lifetime, sample))
        except ModelError:
            continue
        if len(distances) == count:
            return distances
    raise NoMaximumError("too few samples from the fitted law have a fit of their own")


def _distance(life: Lifetime, times: Array) -> float:
    above = np.arange(1, len(times) + 1) / len(times) - life.cdf(times)
    return float(max(above.max(), 1 / len(times) - above.min()))


def chi_square_test(
    law: Lifetime | Named, failures: ArrayLike | LifeData, *, classes: int | None = None
) -> ChiSquare:
    """Pearson's test on a complete sample, with classes of equal probability.

    By default there are about 2*n**0.4 classes, with at least 5 failures expected in each. A family
    is fitted here, which makes the p-value somewhat too small.
    """
    from scipy.special import chdtrc

    times = complete_sample(failures, "the chi-square test")
    life, fitted = _continuous(law, times)
    usual = min(round(2 * len(times) ** 0.4), len(times) // 5)
    if classes is None and usual < fitted + 2:
        raise ModelError(f"the chi-square test needs {5 * fitted + 10} failures here; try ks_test")
    count = _checks.whole_number(
        "classes", usual if classes is None else classes, fitted + 2, len(times)
    )
    edges = np.asarray(life.ppf(np.arange(1, count) / count))
    counts, expected = (
        np.bincount(np.searchsorted(edges, times), minlength=count),
        len(times) / count,
    )
    statistic, freedom = float(((counts - expected) ** 2).sum() / expected), count - 1 - fitted
    return ChiSquare(
        statistic=statistic,
        p_value=float(chdtrc(freedom, statistic)),
        degrees_of_freedom=freedom,
        method="chi-square",
        edges=edges,
        counts=counts,
        expected=expected,
    )


def _continuous(law: Lifetime | Named, times: Array) -> tuple[Lifetime, int]:
    """The law to test, and how many of its parameters came from the data."""
    if isinstance(law, Lifetime):
        life, fitted = law, 0
    else:
        found = fit(law, times)
        life, fitted = found.lifetime, len(found.parameters)
    if life._batch:
        raise ModelError("the law must have single numbers as its parameters, not arrays")
    shares = np.linspace(0.001, 0.999, 999)
    if np.abs(life.cdf(life.ppf(shares)) - shares).max() > 1e-6:
        raise ModelError("this test needs a continuous law, but this one has jumps")
    return life, fitted
