"""Availability without simulation: checks the request and chooses a method."""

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
TOLERANCE = Domain("a number from 1e-10 to 0.1", lambda x: (x >= 1e-10) & (x <= 0.1))
MAX_RESULT_VALUES = 10**8


def solve(
    system: RepairableSystem | StateModel,
    times: ArrayLike | None = None,
    *,
    horizon: float | None = None,
    method: str = "auto",
    tolerance: float = 1e-6,
    threads: int | None = None,
) -> Solution:
    """The availability at `times`, or else at 101 even times from 0 to `horizon`.

    If it cannot bring the error below `tolerance`, it raises LimitError. The exception is
    `method="gauss-legendre"`, which takes a horizon, picks its own times, and reports its error
    whatever that is.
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
    # What overflows is found in the answer.
    with _parallel.at_most(threads), np.errstate(all="ignore"):
        answer = _answer(system, distinct, method, tolerance)
    return solution(answer, asked, keys, isinstance(system, StateModel))


def _times(times: ArrayLike | None, horizon: float | None, method: str) -> Floats:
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
    from relicore.availability._markov.transient import by_markov_chain  # it imports SciPy

    return _converged(by_markov_chain(system, times, tolerance), times, tolerance)


def _suits_inversion(system: RepairableSystem, horizon: float) -> bool:
    return is_independent(system) or inversion.is_minimal_series(system, horizon)


def _finite(answer: Answer) -> Answer:
    if not all(np.isfinite(part).all() for part in answer[1:]):
        raise LimitError(
            "the model's times and rates span too many orders of magnitude; check their units, or "
            "use simulate"
        )
    return answer


def _converged(answer: Answer, times: Array, tolerance: float) -> Answer:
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
