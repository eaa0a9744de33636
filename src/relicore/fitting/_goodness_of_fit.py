"""Whether a family suits the data: probability plots, and tests of goodness of fit."""

from __future__ import annotations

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
from relicore.fitting._families import MAX_EXPONENT, family_of
from relicore.fitting._fit import Named, fit
from relicore.fitting._inference import HypothesisTest
from relicore.fitting._nonparametric import plotting_positions
from relicore.fitting._profiles import NoMaximumError
from relicore.lifetimes import Lifetime

PAPERS = ("exponential", "weibull", "pareto", "normal", "lognormal")
_RESAMPLES = 999  # by default; with the data that makes 1,000, so a p-value is a round number
_LEAST_RESAMPLES = 19  # the fewest that can give a p-value of 0.05
_TRIES_PER_RESAMPLE = 10  # allows for samples that have no fit
_LEAST_JUMP = 1e-6  # of the distribution function; less may be just the error of a quantile


class ProbabilityPlot(Record):
    """The points of a probability plot, one for each failure, and their least-squares line.

    `probability_plot` returns one, and `relicore.plot.probability` draws it.

    Attributes
    ----------
    family : str
        Name of the family whose distributions are straight lines in these coordinates.
    times : ndarray
        Ages at failure, in rising order.
    probabilities : ndarray
        Estimated probability of failure by each of those ages.
    x : ndarray
        The family's standard quantile at each probability.
    y : ndarray
        The ages for the exponential and normal families, and their logarithms for the others.
    slope : float
        Slope of the line of `y` on `x`.
    intercept : float
        Its intercept. An exponential line is made to pass through the origin.
    correlation : float
        Correlation of `x` and `y`. It is near 1 if the family suits the data.
    parameters : mapping of str to float
        The distribution's parameters, as read from the line.
    method : str
        Name of the plotting positions.
    """

    _fields = (
        *("family", "times", "probabilities", "x", "y"),
        *("slope", "intercept", "correlation", "parameters", "method"),
    )
    family: str
    times: Array
    probabilities: Array
    x: Array
    y: Array
    slope: float
    intercept: float
    correlation: float
    parameters: Mapping[str, float]
    method: str


class ChiSquareTest(HypothesisTest):
    """The outcome of Pearson's chi-square test of goodness of fit.

    `chi_square_test` returns one.

    Attributes
    ----------
    statistic : float
        Value of the test statistic.
    p_value : float
        Probability, if the hypothesis is true, of a statistic at least as extreme as this.
    degrees_of_freedom : int
        The number of classes, less 1, less the number of parameters fitted.
    method : str
        Always "chi-square".
    edges : ndarray
        Ages that divide the classes. There is one fewer than there are classes.
    counts : ndarray of int
        Failures observed in each class.
    expected : float
        Failures expected in each class.
    """

    _fields = (*HypothesisTest._fields, "edges", "counts", "expected")
    edges: Array
    counts: Array
    expected: float


def probability_plot(
    family: Named, data: ArrayLike | LifeData, *, positions: str = "mean"
) -> ProbabilityPlot:
    """Compute a probability plot, on which data from the family lie near a straight line.

    Suspensions raise the ranks of later failures, by Johnson's method. A point whose probability of
    failure is 1 is left out.

    Parameters
    ----------
    family : type or str
        The exponential, Weibull, Pareto, normal or lognormal family, by its class or name.
    data : array_like or LifeData
        Ages at failure, or life data whose only censoring is on the right, with no late entry.
    positions : {"mean", "median", "blom", "hazen", "empirical"}, default "mean"
        Plotting position: the probability of failure that is given to rank i among n. In the order
        listed, it is i/(n + 1), (i - 0.3)/(n + 0.4), (i - 0.375)/(n + 0.25), (i - 0.5)/n or i/n.

    Returns
    -------
    ProbabilityPlot
        The points, their least-squares line, and the parameters that it gives.

    Raises
    ------
    ModelError
        If the family or the censoring is of another kind, there are not two different ages at
        failure, or an age of 0 would need a logarithm.

    See Also
    --------
    relicore.plot.probability : Draw the plot.

    Examples
    --------
    >>> import relicore as rc
    >>> points = rc.fitting.probability_plot(rc.Weibull, [410, 620, 750, 890, 1150])
    >>> round(points.parameters["shape"], 2), round(points.correlation, 3)
    (2.28, 0.997)
    """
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
    """Return the times of failure and Johnson's adjusted ranks.

    A suspended unit is taken as equally likely to have failed in any later place of the order.
    """
    lower, upper, _, _ = one_row_each(right_censored_only(data, "a probability plot"))
    order = np.lexsort((upper, lower))
    failed = upper[order] < math.inf
    remaining = (data.units - np.arange(data.units))[failed]
    # Each failure closes 1/(remaining + 1) of the gap between the last rank and units + 1.
    ranks = -(data.units + 1) * np.expm1(-np.cumsum(np.log1p(1 / remaining)))
    return lower[order][failed], np.arange(1.0, data.units + 1) if failed.all() else ranks


def standard_quantiles(family: str, failed: Array) -> Any:
    """Transform probabilities of failure to the axis on which the family is a straight line."""
    if family in ("normal", "lognormal"):
        from scipy.special import ndtri

        return ndtri(failed)
    return np.log(-np.log1p(-failed)) if family == "weibull" else -np.log1p(-failed)


def _from_line(family: str, slope: float, intercept: float) -> dict[str, float]:
    if family == "exponential":
        return {"rate": 1 / slope}
    if family in ("weibull", "pareto"):
        return {"scale": math.exp(min(intercept, MAX_EXPONENT)), "shape": 1 / slope}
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
) -> HypothesisTest:
    """Test whether a sample comes from a distribution, by the Kolmogorov-Smirnov test.

    For a given lifetime the p-value is exact. For a family it comes from a parametric bootstrap,
    which allows for the fitting. Do not pass a lifetime that was fitted to the same data, since the
    p-value would be too large.

    Parameters
    ----------
    law : Lifetime, type or str
        A continuous lifetime that was chosen before the data were seen; or a family, named as for
        `fit`, which is then fitted to them.
    failures : array_like or LifeData
        Ages at failure. Every unit must have been observed from new until it failed.
    resamples : int, optional
        Number of bootstrap samples, from 19 to a million. By default it is 999. Only for a family.
    seed : int, optional
        Seed of the bootstrap. By default it is 0. Only for a family.

    Returns
    -------
    HypothesisTest
        The statistic is the greatest distance between the sample's distribution function and that
        of the lifetime.

    Raises
    ------
    ModelError
        If the sample is censored, the lifetime has jumps or arrays as parameters, or `resamples` or
        `seed` is given with a lifetime.
    NoMaximumError
        If the family has no fit to the data, or to most of the bootstrap samples.

    Examples
    --------
    >>> import relicore as rc
    >>> test = rc.fitting.ks_test(rc.Exponential(rate=0.001), [410, 620, 750, 890, 1150])
    >>> round(test.statistic, 3), round(test.p_value, 2)
    (0.336, 0.52)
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
            "resamples", _RESAMPLES if resamples is None else resamples, _LEAST_RESAMPLES, 10**6
        )
        generator = np.random.default_rng(
            _checks.whole_number("seed", 0 if seed is None else seed, 0)
        )
        others = _resampled(law, life, len(times), count, generator)
        p_value = (1 + sum(other >= distance for other in others)) / (1 + count)
        method = "parametric-bootstrap"
    return HypothesisTest(
        statistic=distance, p_value=p_value, degrees_of_freedom=None, method=method
    )


def _resampled(family: Any, life: Lifetime, size: int, count: int, generator: Any) -> list[float]:
    """Return the distances of `count` bootstrap samples, each from its own fit.

    A sample with no fit is drawn again, since the data themselves had one.
    """
    distances: list[float] = []
    for _ in range(_TRIES_PER_RESAMPLE * count):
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
) -> ChiSquareTest:
    """Test whether a sample comes from a distribution, by Pearson's chi-square test.

    The classes have equal probability. A family is fitted to the ungrouped data, which makes the
    p-value somewhat too small.

    Parameters
    ----------
    law : Lifetime, type or str
        A continuous lifetime that was chosen before the data were seen; or a family, named as for
        `fit`, which is then fitted to them.
    failures : array_like or LifeData
        Ages at failure. Every unit must have been observed from new until it failed.
    classes : int, optional
        Number of classes. By default it is about ``2*n**0.4`` for n failures, but few enough that 5
        failures are expected in each.

    Returns
    -------
    ChiSquareTest
        The statistic and p-value, with the classes and their counts.

    Raises
    ------
    ModelError
        If the sample is censored or too small for the classes, the lifetime has jumps or arrays as
        parameters, or the family has no fit.

    Examples
    --------
    >>> import relicore as rc
    >>> test = rc.fitting.chi_square_test(rc.Exponential(rate=0.1), range(1, 21), classes=4)
    >>> test.counts.tolist(), round(test.p_value, 2)
    ([2, 4, 7, 7], 0.31)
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
    return ChiSquareTest(
        statistic=statistic,
        p_value=float(chdtrc(freedom, statistic)),
        degrees_of_freedom=freedom,
        method="chi-square",
        edges=edges,
        counts=counts,
        expected=expected,
    )


def _continuous(law: Lifetime | Named, times: Array) -> tuple[Lifetime, int]:
    """Return the law to test, and how many of its parameters came from the data."""
    if isinstance(law, Lifetime):
        life, fitted = law, 0
    else:
        found = fit(law, times)
        life, fitted = found.lifetime, len(found.parameters)
    if life._batch:
        raise ModelError("the law must have single numbers as its parameters, not arrays")
    shares = np.linspace(0.001, 0.999, 999)
    if np.abs(life.cdf(life.ppf(shares)) - shares).max() > _LEAST_JUMP:
        raise ModelError("this test needs a continuous law, but this one has jumps")
    return life, fitted
