"""Availability in the long run, by renewal formulas or from a chain's stationary distribution."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from relicore._checks import Array, Floats
from relicore._errors import ModelError, show
from relicore._results import Record, Rows
from relicore.availability._deterministic.laws import has_atoms
from relicore.availability._deterministic.systems import (
    is_independent,
    is_series,
    system_probabilities,
)
from relicore.availability._markov.model import StateModel
from relicore.availability._model import RepairableSystem
from relicore.availability._requests import check_solvable

FORMULA_ERROR = 1e-12  # The relative error of a closed form, from rounding and the laws' means.


class LongRun(Record):
    """A system's availability and frequency of failure, averaged over a very long time.

    `long_run`, `standby_pair` and `spares_pool` return one. A mapping that does not apply to the
    model is empty.

    Attributes
    ----------
    method : str
        "alternating-renewal", "suspended-series", "markov", "standby-pair" or "birth-death".
    availability : float or ndarray
        Fraction of the time that the system is up.
    unavailability : float or ndarray
        Fraction of the time that it is down. It keeps its digits when it is tiny.
    failure_frequency : float or ndarray
        System failures for each unit of calendar time.
    mean_up_time : float or ndarray
        Mean length of a period of working. Infinite if the period never ends.
    mean_down_time : float or ndarray
        Mean length of an outage. Infinite if the outage never ends.
    mean_time_to_failure : float, ndarray or None
        Mean time from the start to the first outage. None for the methods "alternating-renewal" and
        "suspended-series", which do not give it.
    relative_error : float
        Estimated relative error of every figure.
    component_unavailability : mapping of str to float
        Fraction of the time that each component of a repairable system is down.
    component_failure_frequency : mapping of str to float
        Each component's failures for each unit of calendar time.
    state_probabilities : mapping
        Fraction of the time in each state of a state model or a pool of spares.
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
    """Build a result from its three main figures. `more` gives or overrides other fields."""
    with np.errstate(all="ignore"):  # with no failures, a period is endless or never happens
        mean_up, mean_down = (np.where(p > 0, np.divide(p, frequency), 0.0) for p in (up, down))
    fields = {
        "mean_up_time": mean_up,
        "mean_down_time": mean_down,
        "mean_time_to_failure": None,
        "relative_error": FORMULA_ERROR,
        "component_unavailability": Rows(),
        "component_failure_frequency": Rows(),
        "state_probabilities": Rows(),
    }
    return LongRun(
        method=method,
        availability=np.minimum(up, 1),
        unavailability=np.minimum(down, 1),
        failure_frequency=frequency,
        **(fields | more),
    )


def long_run(system: RepairableSystem | StateModel) -> LongRun:
    """Compute a system's availability and frequency of failure in the long run.

    Parameters
    ----------
    system : RepairableSystem or StateModel
        A system whose components are repaired to as good as new, or a state model whose rates are
        constant. With `suspend_when_down`, the structure must be series or parallel, or else all
        lives and repair times must be exponential.

    Returns
    -------
    LongRun
        With `availability`, `failure_frequency`, `mean_up_time` and `mean_down_time`.

    Raises
    ------
    ModelError
        If no method applies: for example if repair is imperfect, a mean time is infinite, two
        components could fail in step for ever, or an option needs `simulate`.
    LimitError
        If the Markov chain is too large, or its iteration does not converge.

    See Also
    --------
    solve : The availability over a finite time, also under imperfect repair.
    standby_pair, spares_pool : Units that are backed by cold spares.

    Notes
    -----
    Independent components are alternating renewal processes, so only their mean lives and mean
    repair times matter. The same is true of a series system with suspension. A Markov chain is
    solved by the elimination of Grassmann, Taksar and Heyman (1985), or by Gauss-Seidel iteration
    if that would take too long.

    Examples
    --------
    >>> import relicore as rc
    >>> unit = rc.Component(life=rc.Gamma(shape=3, scale=300), repair=rc.Fixed(value=100))
    >>> pair = rc.RepairableSystem(rc.parallel("a", "b"), {"a": unit, "b": unit})
    >>> result = rc.availability.long_run(pair)
    >>> round(result.availability, 4), round(result.mean_down_time, 1)
    (0.99, 50.0)

    """
    system = check_solvable(system, "long_run")
    if isinstance(system, RepairableSystem):
        means = _means(system)
        if is_independent(system):
            return _independent(system, *means)
        if is_series(system.structure):
            return _suspended_series(system, *means)
    return _markov(system)


def _means(system: RepairableSystem) -> tuple[Array, Array]:
    """Return each component's mean life and mean repair time, once its repair is known to renew."""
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
    """Combine alternating renewal processes through the structure.

    The system fails at each component's frequency of failure times its Birnbaum importance.
    """
    periodic = [
        n for n, c in system.components.items() if has_atoms(c.life) and has_atoms(c.repair)
    ]
    _refuse_synchronised(periodic)
    names, cycles = tuple(system.components), lives + repairs
    in_the_limit = system_probabilities(system.structure, (repairs / cycles)[:, None])
    return long_run_of(
        "alternating-renewal",
        in_the_limit.up[0],
        in_the_limit.down[0],
        in_the_limit.importances[:, 0] @ (1 / cycles),
        component_unavailability=Rows(names, repairs / cycles),
        component_failure_frequency=Rows(names, 1 / cycles),
    )


def _suspended_series(system: RepairableSystem, lives: Array, repairs: Array) -> LongRun:
    """Solve a series system in which nothing runs during a repair.

    For each unit of running time, a component fails 1/life times and is down for repair/life.
    """
    _refuse_synchronised([name for name, c in system.components.items() if has_atoms(c.life)])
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


def _refuse_synchronised(names: list[str]) -> None:
    """Refuse two components that fail at set times, since they need not become independent."""
    if len(names) > 1:
        raise ModelError(
            f"{show(names[0])} and {show(names[1])} fail at set times and may stay in step, which "
            "long_run cannot allow for; use simulate"
        )


def _markov(model: RepairableSystem | StateModel) -> LongRun:
    """Solve the model as a Markov chain with constant rates."""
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
        relative_error=max(2 * error, first_error),  # A mean time is a ratio of two figures.
        **details,
    )
