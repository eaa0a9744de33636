"""The availability of a Markov chain over time."""

import numpy as np

from relicore._checks import Array
from relicore.availability._deterministic.totals import Totals
from relicore.availability._markov.chains import Chain, chain_of, failure_rates
from relicore.availability._markov.model import StateModel
from relicore.availability._markov.uniformization import transient
from relicore.availability._model import RepairableSystem
from relicore.availability._solution import Answer

Found = tuple[Array, Array, Totals]  # [time, state] probabilities; errors of the downtime by time


def by_markov_chain(model: RepairableSystem | StateModel, times: Array, tolerance: float) -> Answer:
    chain = chain_of(model)
    if times[-1] == 0:
        found = chain.start[None], np.zeros(1), Totals(float(chain.start @ ~chain.up), 0, 0, 0)
    else:
        found = _varying(chain, times, tolerance) if chain.varying else _constant(chain, times)
    probabilities, error, totals = found
    up, down = (np.minimum(probabilities @ states, 1) for states in (chain.up, ~chain.up))
    rows = probabilities.T if chain.failed is None else chain.failed @ probabilities.T
    return Answer("markov", up, down, error, totals, rows)


def _constant(chain: Chain, times: Array) -> Found:
    rewards = np.column_stack([~chain.up / times[-1], failure_rates(chain.up, chain.constant)])
    probabilities, (mean, failures), relative = transient(
        chain.constant, chain.start, rewards, times
    )
    errors = relative * (probabilities @ ~chain.up) + 1e-28 * (times > 0)
    totals = min(mean, 1), relative * mean, failures, relative * failures
    return probabilities, errors, Totals(*map(float, totals))


def _varying(chain: Chain, times: Array, tolerance: float) -> Found:
    from relicore.availability._markov.calendar import solve_forward

    best, errors = solve_forward(chain, times, tolerance)
    best = np.maximum(best, 0)
    totals = min(best[-1, -2], 1), errors[-1, -2], best[-1, -1], errors[-1, -1]
    return best[:, :-2], errors[:, :-2] @ ~chain.up, Totals(*map(float, totals))
