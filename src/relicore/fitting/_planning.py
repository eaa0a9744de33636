"""How many units to put on a test that stops at a set failure, for a constant failure rate.

Its precision depends on the number of failures alone. More units only end it sooner.
"""

import math

import numpy as np

from relicore import _checks
from relicore._checks import NON_NEGATIVE, POSITIVE, Domain
from relicore._errors import LimitError, ModelError
from relicore._results import Record

_MOST_FAILURES, _MOST_UNITS = 10**6, 10**15
_RATIO = Domain("a number above 0 and at most 1", lambda x: (x > 0) & (x <= 1))


class Plan(Record):
    _fields = ("failures", "units", "expected_duration", "duration_ratio", "expected_cost")
    failures: int
    units: int
    expected_duration: float
    duration_ratio: float  # to that of running just as many units as failures to the end
    expected_cost: float


def plan_test(
    *,
    failures: int,
    rate: float = 1.0,
    units: int | None = None,
    duration_ratio: float | None = None,
    time_cost: float = 0.0,
    unit_cost: float = 0.0,
    fixed_cost: float = 0.0,
) -> Plan:
    """With so many `units`; or the fewest that reach a `duration_ratio`; or else the cheapest.

    `time_cost` is for each unit of the test's duration. By default time is in mean lives.
    """
    count = _checks.whole_number("failures", failures, 1, _MOST_FAILURES)
    mean = 1 / _checks.number("rate", rate, POSITIVE)
    costs = {"time_cost": time_cost, "unit_cost": unit_cost, "fixed_cost": fixed_cost}
    per_time, per_unit, fixed = (_checks.number(k, v, NON_NEGATIVE) for k, v in costs.items())
    if units is not None and duration_ratio is not None:
        raise ModelError("give units or duration_ratio, but not both")
    if units is not None:
        size = _checks.whole_number("units", units, count, _MOST_UNITS)
    elif duration_ratio is not None:
        size = _fewest(count, _checks.number("duration_ratio", duration_ratio, _RATIO))
    elif per_unit:
        size = _cheapest(count, per_time * mean / per_unit)
    else:
        raise ModelError(
            "give units, a duration_ratio, or a unit_cost above 0 to find the cheapest"
        )
    lives = _mean_lives(size, count)
    return Plan(
        failures=count,
        units=size,
        expected_duration=lives * mean,
        duration_ratio=lives / _mean_lives(count, count),
        expected_cost=per_time * lives * mean + per_unit * size + fixed,
    )


def _mean_lives(units: int, failures: int) -> float:
    """A difference of harmonic numbers would cancel when there are far more units than failures."""
    return float((1 / np.arange(units, units - failures, -1)).sum())


def _fewest(failures: int, ratio: float) -> int:
    allowed = ratio * _mean_lives(failures, failures)
    low, high = failures - 1, _checked(failures + failures / allowed)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if _mean_lives(middle, failures) <= allowed else (middle, high)
    return high


def _cheapest(failures: int, worth: float) -> int:
    """Unit n shortens the test by failures/(n*(n - failures)) mean lives, each of this worth."""
    near = _checked(failures / 2 * (1 + math.sqrt(1 + 4 * worth / failures)))
    sizes = range(max(near - 2, failures), near + 2)
    return max(n for n in sizes if n == failures or n * (n - failures) < worth * failures)


def _checked(units: float) -> int:
    if not units < _MOST_UNITS:
        raise LimitError(f"the test would need more than the limit of {_MOST_UNITS:.0e} units")
    return math.ceil(units)
