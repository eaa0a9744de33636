"""The unit of work is the pair's availability at 1000 times, with building the model."""

import numpy as np
import pytest
from workloads import HORIZON, pairs_in_series, repyability_pair

import relicore as rc

TIMES = np.linspace(0, HORIZON, 1000)


def solving(q, calls):
    def run():
        for _ in range(calls):
            assert rc.availability.solve(pairs_in_series(1, q), TIMES).error.max() < 1e-6
        return calls

    return run


@pytest.mark.parametrize(("q", "calls", "target"), [(0, 10, 5), (1, 30, 100)])
def test_against_repyability(race, q, calls, target):
    ours = rc.availability.solve(pairs_in_series(1, q), TIMES).availability

    def rival():
        np.testing.assert_allclose(repyability_pair(q).point_availability(TIMES), ours, atol=1e-5)
        return 1

    label = f"solving the pair, {'minimal' if q else 'perfect'} repair"
    race(label, "RePyability", solving(q, calls), rival, target)


def test_against_our_own_simulation(race):
    def rival():
        options = {"tolerance": 1e-4, "seed": 1, "threads": 1}
        assert rc.availability.simulate(pairs_in_series(1, 0.5), TIMES, **options).converged
        return 1

    race("solving the pair, q = 0.5", "simulating it to 1e-4", solving(0.5, 3), rival, 1)
