"""A fitted model, and how well its data pin it down."""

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
from relicore.fitting._inference import Interval, Level, Significance, normal_test
from relicore.fitting._maximum import Maximum, conditional
from relicore.fitting._profiles import Surface
from relicore.lifetimes import Lifetime, Poisson

METHODS = ("likelihood-ratio", "wald", "exact", "shortest")


class Estimate(Record):
    """What a fit to lives and a fit to repair histories share."""

    _fields: ClassVar[tuple[str, ...]] = (
        *("family", "parameters", "standard_errors", "estimated", "covariance"),
        *("log_likelihood", "aicc", "failures", "units", "method", "notes"),
    )
    family: str
    parameters: Mapping[str, float]  # the arguments of the lifetime
    standard_errors: Mapping[str, float]
    estimated: tuple[str, ...]  # the rows of the covariance
    covariance: Array  # the inverse of the observed information
    log_likelihood: float
    aicc: float  # infinite if there are too few data for it
    failures: int
    units: int
    method: str
    notes: tuple[str, ...]  # what a reader of the figures should know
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
        return self._surface.family.law(**self.parameters)

    def interval(
        self,
        parameter: str,
        *,
        confidence: float = 0.95,
        method: str = "likelihood-ratio",
        side: str = "both",
    ) -> Interval:
        """A Wald interval for a positive parameter is taken on the logarithm."""
        surface, level = self._surface, Level.of(confidence, side)
        axis = self._axis(parameter)
        if axis == 2 and surface.is_ridge:
            raise ModelError("a Pareto scale has no interval here; it is at most its estimate")
        ends = self._ends(lambda *point: point[axis], level, method, axis)
        if axis == 2:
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
        """For the reliability at each time. A Wald interval is taken on log(-log(sf))."""
        times, level = floats("t", t, TIME), Level.of(confidence, side)
        logs = self._log_ends(lambda life, x: life.cumulative_hazard(x), times, level, method)
        return level.interval(self.lifetime.sf(times), np.exp(-logs), method, most=1.0)

    def quantile_interval(
        self,
        p: ArrayLike,
        *,
        confidence: float = 0.95,
        method: str = "likelihood-ratio",
        side: str = "both",
    ) -> Interval:
        """For the time by which each share p has failed. A Wald interval is on the logarithm."""
        shares, level = floats("p", p, OPEN_UNIT), Level.of(confidence, side)
        is_wald = _checks.choice("method", method, METHODS) == "wald"
        if is_wald and self._surface.family.law is Poisson:
            raise ModelError("a quantile of counts moves in steps, so it has no Wald interval")
        ends = self._log_ends(lambda life, x: life.ppf(x), shares, level, method)
        return level.interval(self.lifetime.ppf(shares), ends, method)

    def wald_test(self, parameter: str, value: float) -> Significance:
        """Of the hypothesis that the parameter has this value."""
        estimate = self._top.outer if self._axis(parameter) == 2 else self.parameters[parameter]
        self._check_regular(parameter)
        distance = estimate - _checks.number("value", value, _checks.FINITE)
        return normal_test(distance / self.standard_errors[parameter], "wald")

    def _uncertainty(self) -> dict[str, Any]:
        """What a sweep needs to draw parameters from the normal law behind Wald's intervals."""
        surface = self._surface
        if surface.searches and surface.outer not in self.estimated and not surface.is_ridge:
            raise ModelError(
                f"the fit's covariance would understate its uncertainty, since {self.notes[0]}; "
                f"fix the {surface.outer} if it may be taken as known"
            )
        bound = {"max_q": surface.most} if hasattr(surface, "most") else {}
        return {"estimated": list(self.estimated), "covariance": self.covariance.tolist(), **bound}

    def _axis(self, parameter: str) -> int:
        surface = self._surface
        axes = {name: axis for axis, name in enumerate(surface.family.coordinates)}
        axes |= {surface.outer: 2} if surface.outer else {}
        if _checks.choice("parameter", parameter, axes) in surface.fixed:
            raise ModelError(f"{show(parameter)} was fixed, so the data say nothing of it")
        return axes[parameter]

    def _check_regular(self, parameter: str | None = None) -> None:
        surface = self._surface
        is_held = surface.searches and surface.outer not in self.estimated
        if is_held and (parameter == surface.outer or not surface.is_ridge):
            raise ModelError(
                f"Wald's method does not hold here, since {self.notes[0]}; use the method "
                "'likelihood-ratio'"
            )

    def _log_ends(
        self, function: Callable[[Lifetime, float], Any], points: Any, level: Level, method: str
    ) -> Array:
        """The two ends for a positive quantity at each point, worked out on its logarithm."""

        def ends(x: float) -> Any:
            def logarithm(a: float, b: float, outer: float) -> float:
                try:
                    value = function(self._surface.law(a, b, outer), x)
                except ModelError:  # past the range of the family, far out in an open region
                    value = function(self.lifetime, x)
                return math.log(min(max(value, 1e-300), 1e300))

            return self._ends(logarithm, level, method)

        _checks.choice("method", method, METHODS)
        logs = np.array([ends(x) for x in np.ravel(points).tolist()]).reshape(-1, 2)
        found = np.select([logs < -690, logs > 690], [0, math.inf], np.exp(logs.clip(max=700)))
        if self._surface.family.law is Poisson:
            found = np.where(np.abs(found - found.round()) < 1e-12 * found, found.round(), found)
        return found.T.reshape(2, *np.shape(points))

    def _ends(
        self, quantity: Callable[..., float], level: Level, method: str, axis: int | None = None
    ) -> list[float]:
        top = self._top
        if _checks.choice("method", method, METHODS) == "likelihood-ratio":
            region = self._region(level.score**2 / 2)
            return [region.extreme(quantity if axis is None else axis, sign) for sign in (-1, 1)]
        if method != "wald":
            ends = exact_ends(self._surface, top, self._data, level, shortest=method == "shortest")
            return [quantity(a, top.peak.b, top.outer) for a in ends]
        self._check_regular()
        point, steps = (
            np.array([*top.peak[:2], top.outer]),
            1e-4 * np.sqrt(top.covariance.diagonal()),
        )
        steps[2] = min(steps[2], top.outer)
        slopes = np.zeros(3)
        for n in np.flatnonzero(steps):
            shift = np.eye(3)[n] * steps[n]
            up, down = point + shift, point - shift
            slopes[n] = (quantity(*up.tolist()) - quantity(*down.tolist())) / (up[n] - down[n])
        margin = level.score * math.sqrt(max(float(slopes @ top.covariance @ slopes), 0))
        return [quantity(*point.tolist()) + sign * margin for sign in (-1, 1)]

    def _region(self, drop: float) -> Any:
        """The latest is kept, since intervals at one confidence share most of their work."""
        from relicore.fitting._likelihood_ratio import Region

        latest = self.__dict__.get("_latest")
        if latest is None or latest[:2] != (drop, get_ident()):
            self._set(
                _latest=(latest := (drop, get_ident(), Region(self._surface, self._top, drop)))
            )
        return latest[2]


def figures(
    surface: Surface, top: Maximum, observations: int, reason: str | None
) -> dict[str, Any]:
    """The fields that follow from a maximum. `reason` says why the outer parameter has no error."""
    family, (a, b, value, _) = surface.family, top.peak
    parameters = surface.parameters(a, b, top.outer)
    axes = {name: axis for axis, name in enumerate(family.coordinates) if surface.free[axis]}
    count = len(axes) + surface.searches
    axes = {name: axes[name] for name in family.parameters if name in axes}
    notes = []
    if surface.searches and reason is None:
        axes[surface.outer or ""] = 2
    elif surface.searches:
        top = top._replace(covariance=conditional(top.peak))
        notes = [f"{reason}", f"the standard errors take the {surface.outer} as known"]
    # In plain floats, since NumPy's overhead here would be much of a small fit's time.
    inner = top.covariance.tolist()
    steps = [(n, 1.0 if name == "mu" or n == 2 else parameters[name]) for name, n in axes.items()]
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
