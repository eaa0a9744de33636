"""Availability in the long run."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from relicore._checks import Array, Floats
from relicore._errors import ModelError, show
from relicore._results import Record, Rows
from relicore.availability._deterministic.laws import has_atoms
from relicore.availability._deterministic.systems import gradient, is_independent, is_series
from relicore.availability._markov.model import StateModel
from relicore.availability._model import RepairableSystem
from relicore.availability._requests import check_solvable

FORMULA_ERROR = 1e-12


class LongRun(Record):
    """Averages over a very long time. `relative_error` estimates the error of every figure.

    `mean_time_to_failure` runs from the start to the first outage, and is None where the method
    does not give it. A mapping that does not apply to the model is empty.
    """

    _fields = (
        *("method", "availability", "unavailability", "failure_frequency", "mean_up_time"),
        *("mean_down_time", "mean_time_to_failure", "relative_error", "component_unavailability"),
        *("component_failure_frequency", "state_probabilities"),
    )
    method: str
    availability: Floats
    unavailability: Floats
    failure_frequency: Floats
    mean_up_time: Floats
    mean_down_time: Floats
    mean_time_to_failure: Floats | None
    relative_error: float
    component_unavailability: Mapping[str, Floats]
    component_failure_frequency: Mapping[str, Floats]
    state_probabilities: Mapping[Any, Floats]

    def __repr__(self) -> str:
        shown = ("availability", "unavailability", "failure_frequency")
        figures = ", ".join(f"{name} {getattr(self, name)}" for name in shown)
        return f"<LongRun: {figures}, by {self.method}>"


def long_run_of(method: str, up: Floats, down: Floats, frequency: Floats, **more: Any) -> LongRun:
    with np.errstate(all="ignore"):  # with no failures, a period is endless or never happens
        mean_up, mean_down = (np.where(p > 0, np.divide(p, frequency), 0.0) for p in (up, down))
    fields = {
        "mean_up_time": mean_up,
        "mean_down_time": mean_down,
        "mean_time_to_failure": None,
        "relative_error": FORMULA_ERROR,
        **dict.fromkeys(LongRun._fields[-3:], Rows()),
    }
    return LongRun(
        method=method,
        availability=np.minimum(up, 1),
        unavailability=np.minimum(down, 1),
        failure_frequency=frequency,
        **(fields | more),
    )


def long_run(system: RepairableSystem | StateModel) -> LongRun:
    """For perfectly repaired components, or a state model whose rates are constant."""
    system = check_solvable(system, "long_run")
    if isinstance(system, RepairableSystem):
        means = _means(system)
        if is_independent(system):
            return _independent(system, *means)
        if is_series(system.structure):
            return _suspended_series(system, *means)
    return _markov(system)


def _means(system: RepairableSystem) -> tuple[Array, Array]:
    """Of each component's life and repair. Nothing else about their laws matters."""
    means = []
    for name, component in system.components.items():
        simple = component._simplified()
        if simple.q != 0 or simple.kijima == 1:
            raise ModelError(
                f"long_run needs repairs that make a component as good as new, but {show(name)} "
                f"has q = {show(component.q)} and kijima = {component.kijima}; use solve or "
                "simulate with a long horizon"
            )
        life, repair = component.life.mean(), component.repair.mean()
        if not 0 < life < np.inf or repair == np.inf:
            raise ModelError(f"{show(name)} must have finite mean times, and a mean life above 0")
        means.append((life, repair))
    lives, repairs = np.array(means).T
    return lives, repairs


def _independent(system: RepairableSystem, lives: Array, repairs: Array) -> LongRun:
    clockwork = [
        n for n, c in system.components.items() if has_atoms(c.life) and has_atoms(c.repair)
    ]
    _refuse_lockstep(clockwork)
    names, cycles = tuple(system.components), lives + repairs
    at_limit = gradient(system.structure, (repairs / cycles)[:, None])[:, 0]
    return long_run_of(
        "alternating-renewal",
        at_limit[0],
        at_limit[1],
        at_limit[2:] @ (1 / cycles),
        component_unavailability=Rows(names, repairs / cycles),
        component_failure_frequency=Rows(names, 1 / cycles),
    )


def _suspended_series(system: RepairableSystem, lives: Array, repairs: Array) -> LongRun:
    _refuse_lockstep([name for name, c in system.components.items() if has_atoms(c.life)])
    for name, component in system.components.items():
        if component._simplified().ageing == "calendar":
            raise ModelError(
                f"long_run needs operating ageing under suspension, but {show(name)} ages by the "
                "calendar; use simulate with a long horizon"
            )
    names, up = tuple(system.components), 1 / (1 + (repairs / lives).sum())
    return long_run_of(
        "suspended-series",
        up,
        up * (repairs / lives).sum(),
        up * (1 / lives).sum(),
        component_unavailability=Rows(names, up * repairs / lives),
        component_failure_frequency=Rows(names, up / lives),
    )


def _refuse_lockstep(names: list[str]) -> None:
    if len(names) > 1:
        raise ModelError(
            f"{show(names[0])} and {show(names[1])} fail at set times and may stay in step, which "
            "long_run cannot allow for; use simulate"
        )


def _markov(model: RepairableSystem | StateModel) -> LongRun:
    from relicore.availability._markov.chains import chain_of, failure_rates  # these import SciPy
    from relicore.availability._markov.stationary import limiting, time_to_failure

    chain = chain_of(model)
    if chain.varying:
        raise ModelError("long_run needs constant rates, but some vary with time; use solve")
    mass, error = limiting(chain.constant, chain.start)
    first, first_error = time_to_failure(chain.constant, chain.start, chain.up)
    if isinstance(model, StateModel):
        details = {"state_probabilities": Rows(model.states, mass)}
    else:
        names, down = tuple(model.components), np.asarray(chain.failed) @ mass
        repairs = [component.repair.mean() for component in model.components.values()]
        details = {
            "component_unavailability": Rows(names, down),
            "component_failure_frequency": Rows(names, down / repairs),
        }
    return long_run_of(
        "markov",
        mass @ chain.up,
        mass @ ~chain.up,
        mass @ failure_rates(chain.up, chain.constant),
        mean_time_to_failure=first,
        relative_error=max(2 * error, first_error),
        **details,
    )
