"""The availability of a Markov chain over time, whether its rates are constant or vary."""

from typing import NamedTuple

import numpy as np

from relicore._checks import Array
from relicore.availability._markov.chains import Chain, chain_of, failure_rates
from relicore.availability._markov.model import StateModel
from relicore.availability._markov.uniformization import transient
from relicore.availability._model import RepairableSystem
from relicore.availability._solution import Answer, Totals

_TRUNCATION = 1e-28  # It covers the probability of the jumps that uniformization leaves out.


class _ChainSolution(NamedTuple):
    probabilities: Array  # [time, state]
    error: Array  # the absolute error of the unavailability at each time
    totals: Totals


def by_markov_chain(model: RepairableSystem | StateModel, times: Array, tolerance: float) -> Answer:
    """Solve the model as a Markov chain, at distinct times that rise."""
    chain = chain_of(model)
    if times[-1] == 0:
        at_start = Totals(float(chain.start @ ~chain.up), 0, 0, 0)
        found = _ChainSolution(chain.start[None], np.zeros(1), at_start)
    else:
        found = _varying(chain, times, tolerance) if chain.varying else _constant(chain, times)
    probabilities, error, totals = found
    up, down = (np.minimum(probabilities @ states, 1) for states in (chain.up, ~chain.up))
    rows = probabilities.T if chain.failed is None else chain.failed @ probabilities.T
    return Answer("markov", up, down, error, totals, rows)


def _constant(chain: Chain, times: Array) -> _ChainSolution:
    """Solve by uniformization, with the downtime and the failures as rewards earned in states."""
    rewards = np.column_stack([~chain.up / times[-1], failure_rates(chain.up, chain.constant)])
    probabilities, (mean, failures), relative = transient(
        chain.constant, chain.start, rewards, times
    )
    errors = relative * (probabilities @ ~chain.up) + _TRUNCATION * (times > 0)
    totals = min(mean, 1), relative * mean, failures, relative * failures
    return _ChainSolution(probabilities, errors, Totals(*map(float, totals)))


def _varying(chain: Chain, times: Array, tolerance: float) -> _ChainSolution:
    """Solve by integrating the forward equations, whose modules are slow to import."""
    from relicore.availability._markov.calendar import solve_forward
    from relicore.availability._markov.forward import DOWNTIME, FAILURES, STATES

    values, errors = solve_forward(chain, times, tolerance)
    values = np.maximum(values, 0)
    totals = Totals(
        mean_unavailability=float(min(values[-1, DOWNTIME], 1)),
        mean_error=float(errors[-1, DOWNTIME]),
        failures=float(values[-1, FAILURES]),
        failures_error=float(errors[-1, FAILURES]),
    )
    return _ChainSolution(values[:, STATES], errors[:, STATES] @ ~chain.up, totals)
