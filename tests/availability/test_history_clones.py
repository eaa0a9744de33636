"""A history of the event loop is a value: a copy of its bytes goes on just as it would have."""

import numpy as np
import pytest

import relicore as rc
from random_plants import Smooth, Whole, random_plant
from relicore.availability import Spares, event_log
from relicore.availability._monte_carlo import engines
from relicore.availability._monte_carlo.result import Experiment

HORIZON = 40.0


def own_totals(tally, cost_tally):
    accounts = cost_tally.account_sums() if cost_tally else None
    return tally.system_sums(), tally.component_sums(), accounts


def assert_clone_goes_on_alike(system, number, time):
    simulator = engines.SystemSimulator(system, Experiment(system, np.array([HORIZON]), (), 1))
    (tally, straight), (_, begun), (other_tally, resumed) = (simulator.new_worker() for _ in "abc")
    straight.runner.run(number, number + 1)
    clone = begun.runner.copy_at(number, time)
    del begun  # So that a pointer into its memory could not be followed unnoticed.
    resumed.runner.copy_at(number + 100, HORIZON)  # Another history leaves its traces.
    resumed.runner.resume(clone)
    assert own_totals(other_tally, resumed.cost_tally) == own_totals(tally, straight.cost_tally)
    assert event_log(system, HORIZON, seed=1, history=number).events[-1].time > time


@pytest.mark.parametrize("rows_each", [0, 8, 1000])
@pytest.mark.parametrize("kind", [Smooth, Whole])
@pytest.mark.parametrize("seed", range(20))
def test_a_clone_goes_on_alike_in_another_loop(seed, kind, rows_each, monkeypatch):
    system = random_plant(seed, kind, seed % 2 == 0, calendar_anywhere=True)
    monkeypatch.setattr(engines, "MAX_ROWS_AHEAD", rows_each * len(system.components))
    monkeypatch.setattr(engines, "is_uncoupled", lambda _: False)
    assert_clone_goes_on_alike(system, 37, 1.5 * seed)


def test_a_clone_takes_its_orders_for_spares_with_it():
    part = rc.Component(life=rc.Exponential(rate=20), repair=rc.Exponential(rate=20))
    spares = Spares(["a"], stock=150, lead_time=rc.Uniform(low=10, high=30))
    system = rc.RepairableSystem("a", {"a": part}, spares={"parts": spares})
    assert_clone_goes_on_alike(system, 3, 20)
