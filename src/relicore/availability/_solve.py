"""Availability without simulation: `solve` checks the request and chooses a method."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks, _parallel
from relicore._checks import HORIZON, Array, Domain, Floats
from relicore._errors import LimitError, ModelError
from relicore.availability._deterministic import inversion
from relicore.availability._deterministic.systems import is_independent
from relicore.availability._known_ages import check_hazards_known
from relicore.availability._markov.model import StateModel
from relicore.availability._model import RepairableSystem
from relicore.availability._requests import DEFAULT_POINTS, check_solvable, check_times
from relicore.availability._solution import Answer, Solution, solution
from relicore.laplace._gauss_legendre import node_times

METHODS = ("auto", "laplace", "gauss-legendre", "markov")
# Below 1e-10, the errors of the quadrature rules and of rounding would exceed the tolerance.
TOLERANCE = Domain("a number from 1e-10 to 0.1", lambda x: (x >= 1e-10) & (x <= 0.1))
MAX_RESULT_VALUES = 10**8  # They take 800 MB.


def solve(
    system: RepairableSystem | StateModel,
    times: ArrayLike | None = None,
    *,
    horizon: float | None = None,
    method: str = "auto",
    tolerance: float = 1e-6,
    threads: int | None = None,
) -> Solution:
    """Compute a system's availability over time by a numerical method, without simulation.

    The answer has no sampling error, and resolves unavailabilities far too small to simulate.

    Parameters
    ----------
    system : RepairableSystem or StateModel
        The model. It may not use crews, spares, inspections or other options that need `simulate`.
    times : array_like, optional
        Times at which the availability is wanted, in any order and shape. The totals run from 0 to
        the latest. Give either `times` or `horizon`.
    horizon : float, optional
        End of the period. The times are then 101 evenly spaced ones from 0.
    method : {"auto", "laplace", "gauss-legendre", "markov"}, default "auto"
        "laplace" inverts Laplace transforms. It takes independent components, or a series system
        with suspension and minimal repair. "markov" solves a Markov chain, and is the only method
        for a state model. "auto" chooses between these two. "gauss-legendre" is a rough inversion
        for the same series system: it needs `horizon`, picks 16 times of its own, and reports its
        error even if that exceeds `tolerance`.
    tolerance : float, default 1e-6
        Largest absolute error to accept in the point and mean availability, from 1e-10 to 0.1.
    threads : int, optional
        Most threads to use. The result does not depend on it.

    Returns
    -------
    Solution
        The availability at each time, the totals over the period, and their estimated errors.

    Raises
    ------
    ModelError
        If an argument is invalid, or the method does not apply to the model.
    LimitError
        If the error cannot be brought below `tolerance`, or the problem is too large.

    See Also
    --------
    simulate : Estimate the availability of any model.
    long_run : Averages over a very long time.

    Notes
    -----
    Transforms are inverted by a tapered Fourier series (after Abate and Whitt 1995), and the
    transform for minimal repair is from Leite (2009). "gauss-legendre" is the method of Bellman,
    Kalaba and Lockett (1966). A chain is solved by uniformization (Jensen 1953) if its rates are
    constant, and otherwise by integrating its forward equations.

    Examples
    --------
    >>> import relicore as rc
    >>> life, repair = rc.Weibull(scale=975, shape=2.5), rc.Exponential(rate=0.04)
    >>> pump = rc.Component(life=life, repair=repair)
    >>> pair = rc.RepairableSystem(rc.parallel("a", "b"), {"a": pump, "b": pump})
    >>> result = rc.availability.solve(pair, [500, 8760])
    >>> result.method, result.unavailability.round(5).tolist()
    ('laplace', [0.00036, 0.00079])

    """
    system, method = check_solvable(system, "solve"), _checks.choice("method", method, METHODS)
    tolerance = _checks.number("tolerance", tolerance, TOLERANCE)
    asked = _times(times, horizon, method)
    keys = system.states if isinstance(system, StateModel) else tuple(system.components)
    if len(keys) * np.size(asked) > MAX_RESULT_VALUES:
        raise LimitError(
            f"{len(keys):,} states or components at {np.size(asked):,} times are past the limit of "
            f"{MAX_RESULT_VALUES:,} values; ask for fewer times"
        )
    distinct = np.unique(asked)
    check_hazards_known(system, float(distinct[-1]))
    # Warnings are off because `_finite` finds any overflow in the answer.
    with _parallel.at_most(threads), np.errstate(all="ignore"):
        answer = _answer(system, distinct, method, tolerance)
    return solution(answer, asked, keys, isinstance(system, StateModel))


def _times(times: ArrayLike | None, horizon: float | None, method: str) -> Floats:
    """Return the times that the caller asked for, or those that a horizon stands for."""
    if method == "gauss-legendre" and (times is not None or horizon is None):
        raise ModelError("method 'gauss-legendre' picks its own times; give it a horizon instead")
    if (times is None) == (horizon is None):
        raise ModelError("give either times or a horizon; the latest time is the horizon")
    if times is not None:
        return check_times(times)
    end = _checks.number("horizon", horizon, HORIZON)
    return node_times(end) if method == "gauss-legendre" else np.linspace(0, end, DEFAULT_POINTS)


def _answer(
    system: RepairableSystem | StateModel, times: Array, method: str, tolerance: float
) -> Answer:
    """Run the method that was named, or choose one, at distinct times that rise."""
    if isinstance(system, RepairableSystem):
        if method == "gauss-legendre":
            return _finite(inversion.by_gauss_legendre(system, times, tolerance))
        if method == "laplace" or (method == "auto" and _suits_inversion(system, times[-1])):
            try:
                return _converged(
                    inversion.by_fourier_series(system, times, tolerance), times, tolerance
                )
            except LimitError:
                # A chain follows a sharp feature of a hazard, which a transform may not.
                if method == "auto":
                    with suppress(LimitError, ModelError):
                        return _by_chain(system, times, tolerance)
                raise
    elif method not in ("auto", "markov"):
        raise ModelError(f"method cannot be {method!r} for a state model; use 'auto', or simulate")
    return _by_chain(system, times, tolerance)


def _by_chain(system: RepairableSystem | StateModel, times: Array, tolerance: float) -> Answer:
    """Solve the model as a Markov chain, and insist on the tolerance."""
    from relicore.availability._markov.transient import by_markov_chain  # it imports SciPy

    return _converged(by_markov_chain(system, times, tolerance), times, tolerance)


def _suits_inversion(system: RepairableSystem, horizon: float) -> bool:
    return is_independent(system) or inversion.is_minimal_series(system, horizon)


def _finite(answer: Answer) -> Answer:
    """Return the answer, or raise LimitError if any of its numbers overflowed."""
    parts = answer.up, answer.down, answer.error, answer.totals, answer.rows
    if not all(np.isfinite(part).all() for part in parts):
        raise LimitError(
            "the model's times and rates span too many orders of magnitude; check their units, or "
            "use simulate"
        )
    return answer


def _converged(answer: Answer, times: Array, tolerance: float) -> Answer:
    """Return the answer, or raise LimitError if its point or mean error exceeds the tolerance."""
    errors = np.append(_finite(answer).error, answer.totals.mean_error)
    worst = int(errors.argmax())
    if errors[worst] > tolerance:
        where = f"at time {times[worst]:g}" if worst < len(times) else "in the mean"
        reason = (
            "its rates are too stiff or too abrupt"
            if answer.method == "markov"
            else "the availability has kinks or oscillations too sharp to follow"
        )
        raise LimitError(
            f"method {answer.method!r} did not converge, as {reason}: its error {where} is "
            f"{errors[worst]:.1g}, above the tolerance of {tolerance:g}; raise the tolerance, or "
            "use simulate"
        )
    return answer
