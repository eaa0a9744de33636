"""The tables of a model file that ask about inspection, replacement or spares.

Each stands for a function of the API, and its keys are that function's arguments.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks, inspection, maintenance
from relicore._checks import Array
from relicore._errors import located
from relicore._results import Record
from relicore.lifetimes import Lifetime
from relicore.maintenance._renewal import TIME
from relicore.studies._laws import LAW, read_law
from relicore.studies._operations import POLICIES
from relicore.studies._plant import Plant
from relicore.studies._tables import Table

Function = Callable[..., Record]

# The first of each is the default.
_INSPECTIONS: dict[str, Function] = {
    **POLICIES,
    "schedule": inspection.schedule,
    "compare": inspection.compare,
}
_REPLACEMENTS: dict[str, Function] = {
    "age": maintenance.age_replacement,
    "block": maintenance.block_replacement,
    "minimal-repair": maintenance.minimal_repair,
    "random-age": maintenance.random_age_replacement,
}


class RenewalCurve(Record):
    """The renewal function at chosen times, as a ``[renewal]`` table gives it.

    Attributes
    ----------
    times : float or ndarray
        The times since a new unit was put in.
    expected_failures : float or ndarray
        The mean number of failures by each time, if each failed unit is at once replaced by a new
        one.
    """

    _fields = ("times", "expected_failures")
    times: Array
    expected_failures: Array


@dataclass(frozen=True)
class PolicyCall:
    """A call of the API with a table's arguments. The HTML report plots from these as well."""

    function: Function
    life: Lifetime
    arguments: dict[str, Any]

    def __call__(self, threads: int | None, _: object) -> Record:
        return self.function(self.life, **self.arguments, threads=threads)


def read_inspection(table: Table, plant: Plant) -> Function:
    return _read_policy(_INSPECTIONS, table, plant)


def read_replacement(table: Table, plant: Plant) -> Function:
    return _read_policy(_REPLACEMENTS, table, plant)


def read_proof_test(table: Table, plant: Plant) -> Function:
    return _read_call(inspection.longest_period, table, plant)


def read_renewal(table: Table, plant: Plant) -> Function:
    return _read_call(_renewal, table, plant)


def read_spares(table: Table, plant: Plant) -> Function:
    return _read_call(_spares, table, plant)


def _renewal(life: Lifetime, times: ArrayLike, threads: int | None) -> RenewalCurve:
    checked = _checks.floats("times", times, TIME)
    failures = maintenance.renewal_function(life, checked, threads=threads)
    return RenewalCurve(
        times=np.broadcast_to(checked, np.shape(failures)), expected_failures=failures
    )


def _spares(
    life: Lifetime,
    horizon: ArrayLike,
    threads: int | None,
    positions: int = 1,
    assurance: ArrayLike | None = None,
    shortage: ArrayLike | None = None,
    stock: ArrayLike | None = None,
) -> maintenance.Stock:
    times = _checks.floats("horizon", horizon, TIME)
    stock_for = partial(maintenance.spares, assurance=assurance, shortage=shortage, stock=stock)
    stock_for(0.0)  # a bad aim is refused before the long count
    return stock_for(maintenance.failure_count(life, times, positions=positions, threads=threads))


def _read_policy(policies: Mapping[str, Function], table: Table, plant: Plant) -> Function:
    """Read a table whose `policy` key chooses the function."""
    with located(table.place):
        name = _checks.choice("policy", table.entries.get("policy", next(iter(policies))), policies)
    return _read_call(policies[name], table, plant, "policy")


def _read_call(function: Function, table: Table, plant: Plant, *other_keys: str) -> Function:
    """Read a table whose keys are the function's parameters, as its signature gives them."""
    parameters = inspect.signature(function).parameters
    keys = [key for key in parameters if key not in ("life", "threads")]
    required = [key for key in keys if parameters[key].default is inspect.Parameter.empty]
    table.check_keys(required, ["life", *other_keys, *(key for key in keys if key not in required)])
    arguments: dict[str, Any] = {key: table.entries[key] for key in keys if key in table.entries}
    if "planned_age" in arguments:
        arguments["planned_age"] = read_law(table.table("planned_age", LAW))
    return PolicyCall(function, plant.life(table), arguments)
