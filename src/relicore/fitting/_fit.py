"""Maximum-likelihood fits to life data: one, many, or the best of several families."""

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
from relicore.fitting._estimates import Estimate, figures
from relicore.fitting._families import Family, checked_fixed, family_of
from relicore.fitting._maximum import Maximum, maximum
from relicore.fitting._profiles import Lives
from relicore.lifetimes import Lifetime
from relicore.lifetimes._batches import UnsolvedWarning

Named: TypeAlias = type[Lifetime] | str
USUAL = ("exponential", "weibull", "lognormal", "gamma")


class Fit(Estimate):
    """A law fitted to life data. Its `lifetime` goes into any analysis."""


class Fits(Record):
    """An entry for each data set. One that has no fit is NaN, and `errors` says why."""

    _fields = (
        *("family", "parameters", "standard_errors", "log_likelihood"),
        *("converged", "errors", "fits", "method"),
    )
    method: str
    family: str
    parameters: Mapping[str, Array]
    standard_errors: Mapping[str, Array]  # NaN too where a fit has none for that parameter
    log_likelihood: Array
    converged: NDArray[np.bool_]
    errors: Mapping[int, str]
    fits: list[Fit | None]

    @cached_property
    def lifetime(self) -> Lifetime:
        """With an array for each parameter."""
        for number, message in self.errors.items():
            raise ModelError(f"data set {number} has no fit: {message}")
        return family_of(self.family).law(**self.parameters)


class Ranking(Record):
    _fields = ("fits", "weights", "errors", "method")
    fits: Mapping[str, Fit]  # by family, from the least AICc up
    weights: Mapping[str, float]  # Akaike's, which add up to 1
    errors: Mapping[str, str]  # for each family that could not be fitted
    method: str

    @property
    def best(self) -> Fit:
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
    """The law of a family that makes the data most likely, with any parameters in `fixed` held.

    `family` is a class such as `Weibull`, or a name; "weibull3" has a threshold. The data are a
    `LifeData`, or its arguments. If no finite maximum exists, it raises `NoMaximumError`.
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
    surface = Lives(family, fixed, data)
    top = maximum(surface)
    found = figures(surface, top, data.units, _irregularity(surface, top))
    return Fit(**found, failures=data.failed, units=data.units, _data=data)


def _irregularity(surface: Lives, top: Maximum) -> str | None:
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
) -> Fits:
    """Fits each data set, such as each row of an array of failure times. None stops the rest."""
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

    # A small fit is mostly Python, which threads would only slow.
    rows = listed[0]._spells.lower if isinstance(listed[0], LifeData) else listed[0]
    is_small = length_hint(rows) < 2000
    _parallel.run(
        task, range(len(listed)), threads=_parallel.check_threads(threads) or is_small or None
    )
    if errors:
        first = f"data set {min(errors)}: {errors[min(errors)]}"
        warnings.warn(f"{len(errors):,} of {len(fits):,} fits are NaN; {first}", UnsolvedWarning, 2)
    return _gathered(chosen, fits, dict(sorted(errors.items())))


def _gathered(family: Family, fits: list[Fit | None], errors: dict[int, str]) -> Fits:
    def columns(field: str) -> Rows:
        each = [getattr(fit, field, {}) for fit in fits]
        names = family.parameters
        return Rows(names, [[own.get(name, math.nan) for own in each] for name in names])

    return Fits(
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
    """Fits each family and orders them by AICc. One that has no fit does not stop the rest."""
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
    scores = np.minimum([fit.aicc for fit in fits], 1e300)
    weights = np.exp((scores[0] - scores) / 2)
    return Ranking(
        fits={fit.family: fit for fit in fits},
        weights=Rows([fit.family for fit in fits], weights / weights.sum()),
        errors={name: str(error) for name, error in errors.items()},
        method="aicc",
    )
