"""The result of `solve`, and the raw answer of a method from which it is built."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from relicore._checks import Array, Floats
from relicore._results import Record, Rows

_ROUNDING = 2.3e-16  # A probability near 1 cannot be held more closely than this.


class Solution(Record):
    """A system's availability at given times, and its totals from time 0 to the latest of them.

    `solve` returns one.

    Attributes
    ----------
    method : {"laplace", "gauss-legendre", "markov"}
        The method that gave the answer.
    times : float or ndarray
        The times, in the order and shape in which they were asked for.
    availability : float or ndarray
        Probability that the system is up at each time.
    unavailability : float or ndarray
        Probability that it is down. It keeps its digits when it is tiny.
    error : float or ndarray
        Estimated absolute error of the availability and the unavailability at each time.
    mean_availability : float
        Expected fraction of the time from 0 to `horizon` that the system is up.
    mean_unavailability : float
        Expected fraction of that time that it is down.
    expected_failures : float
        Expected number of system failures by `horizon`.
    downtime : float
        Expected total time that the system is down by `horizon`.
    errors : mapping of str to float
        Estimated absolute error of each of the four totals above, by its name.
    component_unavailability : mapping of str to float or ndarray
        Probability that each component is down at each time. Empty for a state model.
    state_probabilities : mapping
        Probability of each state at each time. Empty unless the model is a `StateModel`.
    """

    _fields = (
        *("method", "times", "availability", "unavailability", "error"),
        *("mean_availability", "mean_unavailability", "expected_failures", "downtime", "errors"),
        *("component_unavailability", "state_probabilities"),
    )
    method: str
    times: Floats
    availability: Floats
    unavailability: Floats
    error: Floats
    mean_availability: float
    mean_unavailability: float
    expected_failures: float
    downtime: float
    errors: Mapping[str, float]
    component_unavailability: Mapping[str, Floats]
    state_probabilities: Mapping[Any, Floats]

    @property
    def horizon(self) -> float:
        """The latest of `times`, at which the totals end."""
        return float(np.max(self.times))

    def __repr__(self) -> str:
        return (
            f"<Solution: mean availability {self.mean_availability:.10g} to time {self.horizon:g}, "
            f"largest error {np.max(self.error):.1g}, by {self.method}>"
        )


class Totals(NamedTuple):
    """The integrals from time 0 to the horizon, each with its absolute error."""

    mean_unavailability: float
    mean_error: float
    failures: float
    failures_error: float


class Answer(NamedTuple):
    """What a method finds at distinct times that rise."""

    method: str
    up: Array  # the availability at each time
    down: Array  # the unavailability
    error: Array  # the absolute error of both
    totals: Totals
    rows: Array  # [component or state, time]: the chance of being down, or of being in the state


def solution(answer: Answer, times: Floats, keys: Sequence[Hashable], of_states: bool) -> Solution:
    """Build the result, in the order and shape of the times that were asked for.

    `keys` names the answer's rows, which are states if `of_states` and otherwise components.
    """
    order, horizon = np.searchsorted(np.unique(times), times), float(np.max(times))
    mean, mean_error, failures, failures_error = answer.totals
    mean_error += _ROUNDING * (mean > 0)
    errors = {
        "mean_availability": mean_error,
        "mean_unavailability": mean_error,
        "expected_failures": failures_error,
        "downtime": mean_error * horizon,
    }
    rows = Rows(keys, answer.rows[:, order])
    return Solution(
        method=answer.method,
        times=times,
        availability=answer.up[order],
        unavailability=answer.down[order],
        error=(answer.error + _ROUNDING * (answer.down != 0))[order],
        mean_availability=1 - mean,
        mean_unavailability=mean,
        expected_failures=failures,
        downtime=mean * horizon,
        errors=Rows(list(errors), list(errors.values())),
        component_unavailability=Rows() if of_states else rows,
        state_probabilities=rows if of_states else Rows(),
    )
