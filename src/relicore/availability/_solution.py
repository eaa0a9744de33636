"""What `solve` returns."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from relicore._checks import Array, Floats
from relicore._results import Record, Rows
from relicore.availability._deterministic.totals import Totals

_ROUNDING = 2.3e-16  # of a probability near 1


class Solution(Record):
    """Availability at each of `times`, and totals from time 0 to the latest of them.

    `error` estimates the absolute error of the availability and unavailability at each time, and
    `errors` that of each total. `component_unavailability` is filled for a repairable system, and
    `state_probabilities` for a state model.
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
        return float(np.max(self.times))

    def __repr__(self) -> str:
        return (
            f"<Solution: mean availability {self.mean_availability:.10g} to time {self.horizon:g}, "
            f"largest error {np.max(self.error):.1g}, by {self.method}>"
        )


class Answer(NamedTuple):
    """What a method finds at distinct times that rise."""

    method: str
    up: Array
    down: Array
    error: Array
    totals: Totals
    rows: Array  # the chance of each component being down, or of each state


def solution(answer: Answer, times: Floats, keys: Sequence[Hashable], of_states: bool) -> Solution:
    """In the order and shape of the times that were asked for."""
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
