"""What every maximum-likelihood fit has: its estimates, their errors, and confidence intervals."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from threading import get_ident
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._caching import cached_property
from relicore._checks import OPEN_UNIT, Array, floats
from relicore._errors import ModelError, show
from relicore._results import Record
from relicore.fitting._data import TIME
from relicore.fitting._exact import exact_ends
from relicore.fitting._inference import HypothesisTest, Interval, Level, normal_test
from relicore.fitting._maximum import Maximum, conditional_covariance
from relicore.fitting._profiles import OUTER, Surface
from relicore.lifetimes import Lifetime, Poisson

METHODS = ("likelihood-ratio", "wald", "exact", "shortest")

# The step for the slopes of the delta method, in standard errors. A quantity is straight over so
# short a distance, and its differences are still far above rounding.
_DELTA_STEP = 1e-4
# A quantity is held within these so that it has a logarithm. A limit whose logarithm is past
# _OPEN_END has run into one of them, and is reported as 0 or infinite.
_TINY, _HUGE, _OPEN_END = 1e-300, 1e300, 690
_WHOLE_TOLERANCE = 1e-12  # the relative error that exp(log(n)) may leave in a count


class Estimate(Record):
    """The base of `Fit` and `RepairableFit`, whose docstrings describe the fields.

    It keeps the data, the likelihood surface and its maximum, from which intervals are computed.
    """

    _fields: ClassVar[tuple[str, ...]] = (
        *("family", "parameters", "standard_errors", "estimated", "covariance"),
        *("log_likelihood", "aicc", "failures", "units", "method", "notes"),
    )
    family: str
    parameters: Mapping[str, float]
    standard_errors: Mapping[str, float]
    estimated: tuple[str, ...]
    covariance: Array
    log_likelihood: float
    aicc: float
    failures: int
    units: int
    method: str
    notes: tuple[str, ...]
    _data: Any
    _surface: Surface
    _top: Maximum

    def __init__(self, **fields: Any) -> None:
        super().__init__(**fields)
        self._set(**{name: fields[name] for name in ("_data", "_surface", "_top")})

    def __reduce__(self) -> tuple[Any, ...]:
        function, (cls, fields) = super().__reduce__()
        return function, (
            cls,
            fields | {n: getattr(self, n) for n in ("_data", "_surface", "_top")},
        )

    @cached_property
    def lifetime(self) -> Lifetime:
        """The fitted distribution, which any analysis accepts."""
        return self._surface.family.law(**self.parameters)

    def interval(
        self,
        parameter: str,
        *,
        confidence: float = 0.95,
        method: str = "likelihood-ratio",
        side: str = "both",
    ) -> Interval:
        """Find a confidence interval for one parameter.

        Parameters
        ----------
        parameter : str
            Name of a parameter that was not fixed, or "q" in a fit to repair histories.
        confidence : float, default 0.95
            Confidence level, above 0.5 and below 1.
        method : {"likelihood-ratio", "wald", "exact", "shortest"}, default "likelihood-ratio"
            How to find the limits.

            - "likelihood-ratio" takes every value whose profile likelihood is within the chi-square
              cut-off of the maximum. A limit that the data do not set is 0 or infinite.
            - "wald" takes the estimate as normally distributed, or its logarithm for a positive
              parameter other than a threshold or q. It is far quicker, but needs many failures.
            - "exact" uses the chi-square distribution. It needs a complete sample or a test that
              stopped at a failure, and an exponential, Pareto or fixed-shape Weibull life; or a
              complete sample of Poisson counts.
            - "shortest" is the shortest exact two-sided interval for an exponential rate or a
              Pareto shape.
        side : {"both", "lower", "upper"}, default "both"
            Which confidence limits to find. With "lower", the quantity is at least the lower limit
            at the given confidence.

        Returns
        -------
        Interval
            The estimate and its limits.

        Raises
        ------
        ModelError
            If the parameter is unknown, fixed or a Pareto scale, or the method does not apply to
            this fit.

        Examples
        --------
        >>> import relicore as rc
        >>> fit = rc.fitting.fit(rc.Weibull, [410, 620, 750, 890, 1150], right_censored=[1200])
        >>> shape = fit.interval("shape", confidence=0.9)
        >>> round(shape.lower, 1), round(shape.estimate, 1), round(shape.upper, 1)
        (1.4, 2.9, 4.9)
        """
        surface, level = self._surface, Level.of(confidence, side)
        axis = self._axis(parameter)
        if axis == OUTER and surface.is_ridge:
            raise ModelError("a Pareto scale has no interval here; it is at most its estimate")
        ends = self._ends(lambda *point: point[axis], level, method, axis)
        if axis == OUTER:
            return level.interval(self._top.outer, np.maximum(ends, 0), method)
        if parameter == "mu":
            return level.interval(self.parameters["mu"], ends, method, -math.inf)
        with np.errstate(over="ignore"):
            return level.interval(self.parameters[parameter], np.exp(ends), method)

    def sf_interval(
        self,
        t: ArrayLike,
        *,
        confidence: float = 0.95,
        method: str = "likelihood-ratio",
        side: str = "both",
    ) -> Interval:
        """Find a confidence interval for the reliability R(t) at each time.

        A Wald interval is taken on log(-log(R)), so that it stays between 0 and 1.

        Parameters
        ----------
        t : array_like
            Ages, 0 or more.
        confidence : float, default 0.95
            Confidence level, above 0.5 and below 1.
        method : {"likelihood-ratio", "wald", "exact", "shortest"}, default "likelihood-ratio"
            How to find the limits, as for `interval`.
        side : {"both", "lower", "upper"}, default "both"
            Which confidence limits to find. With "lower", the quantity is at least the lower limit
            at the given confidence.

        Returns
        -------
        Interval
            The estimate and its limits, each with the shape of `t`.

        Raises
        ------
        ModelError
            If an argument is out of range, or the method does not apply to this fit.

        Examples
        --------
        >>> import relicore as rc
        >>> fit = rc.fitting.fit(rc.Weibull, [410, 620, 750, 890, 1150], right_censored=[1200])
        >>> reliability = fit.sf_interval(300, side="lower")
        >>> round(reliability.estimate, 2), round(reliability.lower, 2)
        (0.97, 0.8)
        """
        times, level = floats("t", t, TIME), Level.of(confidence, side)
        ends = self._positive_ends(lambda life, x: life.cumulative_hazard(x), times, level, method)
        return level.interval(self.lifetime.sf(times), np.exp(-ends), method, most=1.0)

    def quantile_interval(
        self,
        p: ArrayLike,
        *,
        confidence: float = 0.95,
        method: str = "likelihood-ratio",
        side: str = "both",
    ) -> Interval:
        """Find a confidence interval for the age by which a share of the units has failed.

        A Wald interval is taken on the logarithm of that age.

        Parameters
        ----------
        p : array_like
            Shares, above 0 and below 1. The B10 life has a share of 0.1.
        confidence : float, default 0.95
            Confidence level, above 0.5 and below 1.
        method : {"likelihood-ratio", "wald", "exact", "shortest"}, default "likelihood-ratio"
            How to find the limits, as for `interval`.
        side : {"both", "lower", "upper"}, default "both"
            Which confidence limits to find. With "lower", the quantity is at least the lower limit
            at the given confidence.

        Returns
        -------
        Interval
            The estimate and its limits, each with the shape of `p`.

        Raises
        ------
        ModelError
            If an argument is out of range, or the method does not apply to this fit.

        Examples
        --------
        >>> import relicore as rc
        >>> fit = rc.fitting.fit(rc.Weibull, [410, 620, 750, 890, 1150], right_censored=[1200])
        >>> b10 = fit.quantile_interval(0.1, confidence=0.9, side="lower")
        >>> round(b10.estimate), round(b10.lower)
        (443, 236)
        """
        shares, level = floats("p", p, OPEN_UNIT), Level.of(confidence, side)
        is_wald = _checks.choice("method", method, METHODS) == "wald"
        if is_wald and self._surface.family.law is Poisson:
            raise ModelError("a quantile of counts moves in steps, so it has no Wald interval")
        ends = self._positive_ends(lambda life, x: life.ppf(x), shares, level, method)
        return level.interval(self.lifetime.ppf(shares), ends, method)

    def wald_test(self, parameter: str, value: float) -> HypothesisTest:
        """Test the hypothesis that a parameter has a given value, by Wald's method.

        Parameters
        ----------
        parameter : str
            Name of a parameter in `estimated`.
        value : float
            Its value under the hypothesis.

        Returns
        -------
        HypothesisTest
            The statistic is the estimate less `value`, in standard errors. The p-value is
            two-sided.

        Raises
        ------
        ModelError
            If the parameter is unknown or fixed, or `notes` gives a reason why the estimates are
            not normally distributed.

        Examples
        --------
        >>> import relicore as rc
        >>> fit = rc.fitting.fit(rc.Weibull, [410, 620, 750, 890, 1150], right_censored=[1200])
        >>> round(fit.wald_test("shape", 1).p_value, 2)
        0.08
        """
        estimate = self._top.outer if self._axis(parameter) == OUTER else self.parameters[parameter]
        self._check_regular(parameter)
        distance = estimate - _checks.number("value", value, _checks.FINITE)
        return normal_test(distance / self.standard_errors[parameter], "wald")

    def _uncertainty(self) -> dict[str, Any]:
        """Return what a sweep needs to draw parameters from the normal law of Wald's method."""
        surface = self._surface
        if surface.searches and surface.outer not in self.estimated and not surface.is_ridge:
            raise ModelError(
                f"the fit's covariance would understate its uncertainty, since {self.notes[0]}; "
                f"fix the {surface.outer} if it may be taken as known"
            )
        bound = {"max_q": surface.most} if hasattr(surface, "most") else {}
        return {"estimated": list(self.estimated), "covariance": self.covariance.tolist(), **bound}

    def _axis(self, parameter: str) -> int:
        """Return the place of a parameter in (a, b, outer), refusing one that was fixed."""
        surface = self._surface
        axes = {name: axis for axis, name in enumerate(surface.family.coordinates)}
        axes |= {surface.outer: OUTER} if surface.outer else {}
        if _checks.choice("parameter", parameter, axes) in surface.fixed:
            raise ModelError(f"{show(parameter)} was fixed, so the data say nothing of it")
        return axes[parameter]

    def _check_regular(self, parameter: str | None = None) -> None:
        """Refuse Wald's method if the outer parameter was estimated but has no standard error."""
        surface = self._surface
        is_held = surface.searches and surface.outer not in self.estimated
        if is_held and (parameter == surface.outer or not surface.is_ridge):
            raise ModelError(
                f"Wald's method does not hold here, since {self.notes[0]}; use the method "
                "'likelihood-ratio'"
            )

    def _positive_ends(
        self, function: Callable[[Lifetime, float], Any], points: Any, level: Level, method: str
    ) -> Array:
        """Find the two limits of a positive quantity at each point, working on its logarithm."""

        def ends(x: float) -> Any:
            def logarithm(a: float, b: float, outer: float) -> float:
                try:
                    value = function(self._surface.law(a, b, outer), x)
                except ModelError:  # past the range of the family, far out in an open region
                    value = function(self.lifetime, x)
                return math.log(min(max(value, _TINY), _HUGE))

            return self._ends(logarithm, level, method)

        _checks.choice("method", method, METHODS)
        logs = np.array([ends(x) for x in np.ravel(points).tolist()]).reshape(-1, 2)
        is_open = [logs < -_OPEN_END, logs > _OPEN_END]
        found = np.select(is_open, [0, math.inf], np.exp(logs.clip(max=_OPEN_END)))
        if self._surface.family.law is Poisson:
            is_whole = np.abs(found - found.round()) < _WHOLE_TOLERANCE * found
            found = np.where(is_whole, found.round(), found)
        return found.T.reshape(2, *np.shape(points))

    def _ends(
        self, quantity: Callable[..., float], level: Level, method: str, axis: int | None = None
    ) -> list[float]:
        """Find the two limits of `quantity(a, b, outer)`, in either order.

        If the quantity is just one of those three, `axis` says which, and that saves work.
        """
        top = self._top
        if _checks.choice("method", method, METHODS) == "likelihood-ratio":
            region = self._region(level.score**2 / 2)
            return [region.extreme(quantity if axis is None else axis, sign) for sign in (-1, 1)]
        if method != "wald":
            ends = exact_ends(self._surface, top, self._data, level, shortest=method == "shortest")
            return [quantity(a, top.peak.b, top.outer) for a in ends]
        return self._wald_ends(quantity, level)

    def _wald_ends(self, quantity: Callable[..., float], level: Level) -> list[float]:
        """Find the limits by the delta method, with slopes from central differences."""
        self._check_regular()
        top = self._top
        point = np.array([top.peak.a, top.peak.b, top.outer])
        steps = _DELTA_STEP * np.sqrt(top.covariance.diagonal())
        steps[OUTER] = min(steps[OUTER], top.outer)  # a step must not take it below 0
        slopes = np.zeros(3)
        for n in np.flatnonzero(steps):
            shift = np.eye(3)[n] * steps[n]
            up, down = point + shift, point - shift
            slopes[n] = (quantity(*up.tolist()) - quantity(*down.tolist())) / (up[n] - down[n])
        margin = level.score * math.sqrt(max(float(slopes @ top.covariance @ slopes), 0))
        return [quantity(*point.tolist()) + sign * margin for sign in (-1, 1)]

    def _region(self, drop: float) -> Any:
        """Return the region where the log-likelihood is within `drop` of its maximum.

        The latest is kept, since intervals at one confidence share most of their work. Its kernels
        serve one thread only.
        """
        # This imports SciPy's optimisers, which a plain fit does not need.
        from relicore.fitting._likelihood_ratio import ConfidenceRegion

        latest = self.__dict__.get("_latest")
        if latest is None or latest[:2] != (drop, get_ident()):
            self._set(
                _latest=(
                    latest := (drop, get_ident(), ConfidenceRegion(self._surface, self._top, drop))
                )
            )
        return latest[2]


def estimate_fields(
    surface: Surface, top: Maximum, observations: int, reason: str | None
) -> dict[str, Any]:
    """Compute the fields of an `Estimate` that follow from a maximum.

    `observations` is the sample size for the AICc. `reason` says why the outer parameter has no
    standard error, and is None if it has one.
    """
    family, (a, b, value, _) = surface.family, top.peak
    parameters = surface.parameters(a, b, top.outer)
    axes = {name: axis for axis, name in enumerate(family.coordinates) if surface.free[axis]}
    count = len(axes) + surface.searches
    axes = {name: axes[name] for name in family.parameters if name in axes}
    notes = []
    if surface.searches and reason is None:
        axes[surface.outer or ""] = OUTER
    elif surface.searches:
        top = top._replace(covariance=conditional_covariance(top.peak))
        notes = [f"{reason}", f"the standard errors take the {surface.outer} as known"]
    # The covariance is carried from the coordinates to the parameters by the derivative of exp.
    # This is done in plain floats, since NumPy's overhead would be much of a small fit's time.
    inner = top.covariance.tolist()
    steps = [
        (n, 1.0 if name == "mu" or n == OUTER else parameters[name]) for name, n in axes.items()
    ]
    errors = [step * math.sqrt(inner[n][n]) for n, step in steps]
    covariance = [[down * inner[i][j] * across for j, across in steps] for i, down in steps]
    spare = observations - count - 1
    return {
        "family": family.name,
        "parameters": parameters,
        "standard_errors": dict(zip(axes, errors, strict=True)),
        "estimated": tuple(axes),
        "covariance": np.array(covariance).reshape(len(axes), len(axes)),
        "log_likelihood": value,
        "aicc": 2 * count * (1 + (count + 1) / spare) - 2 * value if spare > 0 else math.inf,
        "method": "maximum-likelihood",
        "notes": tuple(notes),
        "_surface": surface,
        "_top": top,
    }
