"""Maximum-likelihood fits to life data: one, many, or the best of several families."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping
from operator import length_hint
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relicore import _checks, _parallel
from relicore._caching import cached_property
from relicore._checks import Array
from relicore._errors import ModelError, show
from relicore._results import Record, Rows
from relicore.fitting._data import LifeData, PerRow, life_data
from relicore.fitting._estimates import Estimate, estimate_fields
from relicore.fitting._families import Family, checked_fixed, family_of
from relicore.fitting._maximum import Maximum, find_maximum
from relicore.fitting._profiles import LifeSurface
from relicore.lifetimes import Lifetime
from relicore.lifetimes._batches import UnsolvedWarning

Named: TypeAlias = type[Lifetime] | str
USUAL = ("exponential", "weibull", "lognormal", "gamma")
_THREADED_ROWS = 2000  # a smaller fit is mostly Python, which threads would only slow
_WORST_AICC = 1e300  # stands for an infinite one, so that the difference of two is not NaN


class Fit(Estimate):
    """A lifetime distribution fitted to life data by maximum likelihood.

    `fit` returns one. Its `lifetime` goes into any analysis, and its methods give confidence
    intervals.

    Attributes
    ----------
    family : str
        Name of the family, such as "weibull".
    parameters : mapping of str to float
        The arguments of `lifetime`, including any that were fixed.
    standard_errors : mapping of str to float
        Standard error of each parameter in `estimated`.
    estimated : tuple of str
        Names of the rows and columns of `covariance`. It leaves out a fixed parameter, and one that
        has no standard error for a reason given in `notes`.
    covariance : ndarray
        Covariance of the estimates: the inverse of the observed information.
    log_likelihood : float
        Its maximum, with densities in the data's unit of time and no combinatorial constant.
    aicc : float
        Akaike's information criterion, corrected for a small sample; lower is better. The sample
        size is the number of units. It is infinite if they are too few.
    failures : int
        Number of units that are known to have failed.
    units : int
        Number of units in the data.
    method : str
        Always "maximum-likelihood".
    notes : tuple of str
        Anything that qualifies the figures, such as an estimate that lies on a bound.
    """


class FitBatch(Record):
    """Fits of one family to many data sets, with an entry for each set in every array.

    `fit_many` returns one.

    Attributes
    ----------
    family : str
        Name of the family.
    parameters : mapping of str to ndarray
        Estimates of each parameter. They are NaN for a set that has no fit.
    standard_errors : mapping of str to ndarray
        Their standard errors. They are also NaN where a fit has none for that parameter.
    log_likelihood : ndarray
        Maximum of each log-likelihood.
    converged : ndarray of bool
        Whether each set has a fit.
    errors : mapping of int to str
        Why a set has no fit, by its index.
    fits : list of Fit or None
        Each whole fit, or None where there is none.
    method : str
        Always "maximum-likelihood".
    """

    _fields = (
        *("family", "parameters", "standard_errors", "log_likelihood"),
        *("converged", "errors", "fits", "method"),
    )
    method: str
    family: str
    parameters: Mapping[str, Array]
    standard_errors: Mapping[str, Array]
    log_likelihood: Array
    converged: NDArray[np.bool_]
    errors: Mapping[int, str]
    fits: list[Fit | None]

    @cached_property
    def lifetime(self) -> Lifetime:
        """The fitted distributions, as one lifetime with an array for each parameter.

        It raises `ModelError` if any data set has no fit.
        """
        for number, message in self.errors.items():
            raise ModelError(f"data set {number} has no fit: {message}")
        return family_of(self.family).law(**self.parameters)


class Ranking(Record):
    """Fits of several families to the same data, from the best to the worst.

    `rank` returns one.

    Attributes
    ----------
    fits : mapping of str to Fit
        The fit of each family, in rising order of AICc.
    weights : mapping of str to float
        Akaike weight of each family: its share of the evidence. They add up to 1.
    errors : mapping of str to str
        Why a family could not be fitted, by its name.
    method : str
        Always "aicc".
    """

    _fields = ("fits", "weights", "errors", "method")
    fits: Mapping[str, Fit]
    weights: Mapping[str, float]
    errors: Mapping[str, str]
    method: str

    @property
    def best(self) -> Fit:
        """The fit with the lowest AICc."""
        return next(iter(self.fits.values()))


def fit(
    family: Named,
    failures: ArrayLike | LifeData = (),
    right_censored: ArrayLike | None = None,
    *,
    left_censored: ArrayLike | None = None,
    interval_censored: ArrayLike | None = None,
    counts: PerRow = None,
    entry: PerRow = None,
    fixed: Mapping[str, float] | None = None,
) -> Fit:
    """Fit a lifetime distribution to life data by maximum likelihood.

    The lives are taken to be independent, and the censoring to say nothing about them.

    Parameters
    ----------
    family : type or str
        A class such as `relicore.Weibull`, or one of the names "exponential", "weibull", "weibull3"
        (which has a threshold), "lognormal", "gamma", "pareto", "normal", "inverse_gaussian",
        "beta" and "poisson".
    failures : array_like or LifeData, optional
        Known ages at failure; or a `LifeData`, in place of all the arguments from here to `entry`.
    right_censored : array_like, optional
        Ages at which units were still working (suspensions).
    left_censored : array_like, optional
        Ages by which units were found to have failed, above 0.
    interval_censored : array_like of shape (n, 2), optional
        Pairs of ages. A unit failed after the first, and by the second.
    counts : array_like or mapping, optional
        Number of units that each row stands for. Give one number, one for each row in the order of
        the four arguments above, or a mapping from their names, such as
        ``{"right_censored": [100]}``. By default each row is one unit.
    entry : array_like or mapping, optional
        Age from which each unit was observed, if an earlier failure would have kept it out of the
        data (left truncation). It takes the same forms as `counts`. By default it is 0.
    fixed : mapping of str to float, optional
        Parameters to hold at known values, such as ``{"shape": 2}``.

    Returns
    -------
    Fit
        The fitted `lifetime`, its parameters and their standard errors.

    Raises
    ------
    NoMaximumError
        If the likelihood has no finite maximum, as when nothing failed or all lives may be equal.
    ModelError
        If the data are invalid or impossible in this family, or `fixed` names no parameter of it.

    See Also
    --------
    rank : Choose among several families.
    fit_many : Fit many data sets.
    fit_repairable : Fit units that were repaired and went on running.

    Examples
    --------
    >>> import relicore as rc
    >>> fit = rc.fitting.fit(rc.Weibull, [410, 620, 750, 890, 1150], right_censored=[1200])
    >>> round(fit.lifetime.scale), round(fit.lifetime.shape, 2)
    (976, 2.85)
    """
    chosen, held = checked_fixed(family_of(family), fixed)
    data = life_data(
        failures,
        right_censored=right_censored,
        left_censored=left_censored,
        interval_censored=interval_censored,
        counts=counts,
        entry=entry,
    )
    return _fitted(chosen, data, held)


def _fitted(family: Family, data: LifeData, fixed: Mapping[str, float]) -> Fit:
    surface = LifeSurface(family, fixed, data)
    top = find_maximum(surface)
    found = estimate_fields(surface, top, data.units, _irregularity(surface, top))
    return Fit(**found, failures=data.failed, units=data.units, _data=data)


def _irregularity(surface: LifeSurface, top: Maximum) -> str | None:
    """Say why a threshold that was estimated would have no standard error, or return None."""
    if surface.is_ridge:
        return "the scale is the least possible life"
    if not top.is_regular:
        place = "its bound of 0" if top.outer == 0 else "a corner of the likelihood"
        return f"the threshold is at {place}"
    return (
        "a threshold has no normal law unless the shape is above 2"
        if top.peak.b <= math.log(2)
        else None
    )


def fit_many(
    family: Named,
    data_sets: Iterable[ArrayLike | LifeData],
    *,
    fixed: Mapping[str, float] | None = None,
    threads: int | None = None,
) -> FitBatch:
    """Fit one family to each of many data sets.

    A set that has no fit does not stop the others.

    Parameters
    ----------
    family : type or str
        The family, as for `fit`.
    data_sets : iterable of array_like or LifeData
        The data sets. Each row of a two-dimensional array is one set of failure times.
    fixed : mapping of str to float, optional
        Parameters to hold at known values, such as ``{"shape": 2}``.
    threads : int, optional
        Most threads to use. By default, several are used only if the first set has 2,000 rows or
        more. The result does not depend on it.

    Returns
    -------
    FitBatch
        The estimates as arrays, with NaN for a set that has no fit.

    Raises
    ------
    ModelError
        If the family or `fixed` is invalid, or `data_sets` is not a list of data sets.

    Warns
    -----
    RuntimeWarning
        If some set has no fit.

    Examples
    --------
    >>> import relicore as rc
    >>> fits = rc.fitting.fit_many(rc.Exponential, [[1, 2, 3], [10, 30]])
    >>> fits.parameters["rate"].round(3).tolist()
    [0.5, 0.05]
    """
    chosen, held = checked_fixed(family_of(family), fixed)
    is_list = _checks.is_list(data_sets, "data_sets") and not isinstance(data_sets, Mapping)
    listed = list(data_sets) if is_list else []
    if not listed or np.isscalar(listed[0]) or hasattr(data_sets, "columns"):
        raise ModelError(
            f"data_sets must be a list of one or more data sets, not {show(data_sets)}"
        )
    fits: list[Any] = [None] * len(listed)
    errors = {}

    def task(_: int, start: int, stop: int) -> None:
        for number in range(start, stop):
            try:
                fits[number] = _fitted(chosen, life_data(listed[number]), held)
            except ModelError as error:
                errors[number] = str(error)

    rows = listed[0]._spells.lower if isinstance(listed[0], LifeData) else listed[0]
    is_small = length_hint(rows) < _THREADED_ROWS
    _parallel.run(
        task, range(len(listed)), threads=_parallel.check_threads(threads) or is_small or None
    )
    if errors:
        first = f"data set {min(errors)}: {errors[min(errors)]}"
        warnings.warn(f"{len(errors):,} of {len(fits):,} fits are NaN; {first}", UnsolvedWarning, 2)
    return _gathered(chosen, fits, dict(sorted(errors.items())))


def _gathered(family: Family, fits: list[Fit | None], errors: dict[int, str]) -> FitBatch:
    def columns(field: str) -> Rows:
        each = [getattr(fit, field, {}) for fit in fits]
        names = family.parameters
        return Rows(names, [[own.get(name, math.nan) for own in each] for name in names])

    return FitBatch(
        family=family.name,
        parameters=columns("parameters"),
        standard_errors=columns("standard_errors"),
        log_likelihood=np.array([fit.log_likelihood if fit else math.nan for fit in fits]),
        converged=np.array([fit is not None for fit in fits]),
        errors=errors,
        fits=fits,
        method="maximum-likelihood",
    )


def rank(data: ArrayLike | LifeData, families: Iterable[Named] = USUAL) -> Ranking:
    """Fit several families to the same data, and order them by AICc.

    The AICc is Akaike's information criterion with a correction for small samples. It rewards a
    high likelihood and penalises each parameter. A family that has no fit does not stop the others.

    Parameters
    ----------
    data : array_like or LifeData
        Ages at failure, or life data with any censoring.
    families : iterable of type or str, optional
        The families, named as for `fit`. By default they are the exponential, Weibull, lognormal
        and gamma.

    Returns
    -------
    Ranking
        The fits from best to worst, with their Akaike weights.

    Raises
    ------
    ModelError
        If the data are invalid, no family has a fit, or "poisson" is listed with another family.

    Examples
    --------
    >>> import relicore as rc
    >>> ranking = rc.fitting.rank([410, 620, 750, 890, 1150], ["exponential", "weibull"])
    >>> ranking.best.family, round(ranking.weights["weibull"], 2)
    ('weibull', 0.56)
    """
    checked = life_data(data)
    is_list = _checks.is_list(families, "families")
    chosen = {family.name: family for family in map(family_of, families if is_list else ())}
    if not chosen:
        raise ModelError(f"families must be a list of one or more, not {show(families)}")
    if "poisson" in chosen and len(chosen) > 1:
        raise ModelError("the likelihood of counts cannot be compared with that of times")
    fits, errors = [], {}
    for name, family in chosen.items():
        try:
            fits.append(_fitted(family, checked, {}))
        except ModelError as error:
            errors[name] = error
    if not fits:
        raise next(iter(errors.values()))
    fits.sort(key=lambda fit: (fit.aicc, len(fit.parameters), -fit.log_likelihood))
    scores = np.minimum([fit.aicc for fit in fits], _WORST_AICC)
    weights = np.exp((scores[0] - scores) / 2)
    return Ranking(
        fits={fit.family: fit for fit in fits},
        weights=Rows([fit.family for fit in fits], weights / weights.sum()),
        errors={name: str(error) for name, error in errors.items()},
        method="aicc",
    )
