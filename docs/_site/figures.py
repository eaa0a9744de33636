"""The manual's figures. Each function draws one and returns its Axes; its docstring is the caption.

Running this file draws the README's picture, which is the only one that is committed.
"""

from pathlib import Path

import numpy as np
from matplotlib import pyplot

import relicore as rc

pyplot.switch_backend("svg")
pyplot.rcParams.update({"figure.figsize": (6.4, 3.6), "svg.hashsalt": "relicore"})


def save(figure, path):
    figure.savefig(path, metadata={"Date": None, "Creator": None})
    pyplot.close(figure)


def bearing_paper():
    """On Weibull paper the bearings' failures lie near a straight line."""
    data = rc.read_life_data("examples/bearing_lives.csv")
    return rc.plot.probability(rc.fitting.probability_plot(rc.Weibull, data))


def bearing_costs():
    """The cost is flat near its minimum, so the exact age matters little."""
    fit = rc.fitting.fit(rc.Weibull, rc.read_life_data("examples/bearing_lives.csv"))
    return rc.plot.replacement_cost(fit.lifetime, preventive_cost=1000, failure_cost=8000)


def weibull_hazards():
    """A Weibull hazard falls if the shape is below 1, is constant at 1, and rises above 1."""
    return rc.plot.hazard(rc.Weibull(scale=1000, shape=[0.7, 1, 2.5]), np.linspace(20, 1500, 200))


def total_time_on_test():
    """A sample that wears out bows above the diagonal, and one with early failures below it."""
    ax = None
    for shape in (2.5, 0.6):
        lives = rc.Weibull(scale=1000, shape=shape).rvs(60, rng=1)
        result = rc.fitting.total_time_on_test(lives)
        ax = rc.plot.total_time_on_test(result, label=f"Weibull shape {shape}", ax=ax)
    return ax


def block_diagram():
    """A valve in series with two pumps in parallel and a 2-out-of-3 vote of sensors."""
    sensors = rc.k_of_n(2, "sensor_1", "sensor_2", "sensor_3")
    return rc.plot.block_diagram(rc.series("valve", rc.parallel("pump_a", "pump_b"), sensors))


def importance():
    """Component a is in three of the five cut sets, and accounts for most of the risk."""
    plant = rc.series("valve", rc.parallel("a", "b"), rc.k_of_n(2, "a", "x", "y"))
    q = {"valve": 1e-4, "a": 0.05, "b": 0.04, "x": 0.01, "y": 0.001}
    return rc.plot.importance(plant.importance(unreliabilities=q))


def repair_factors():
    """Two pumps in parallel. The less a repair restores, the lower their availability falls."""
    ax = None
    life, repair = rc.Weibull(scale=975, shape=2.5), rc.Exponential(rate=0.04)
    for q, label in [(0, "as good as new"), (0.5, "age halved"), (0.8, "age cut by a fifth")]:
        pump = rc.Component(life=life, repair=repair, q=q)
        system = rc.RepairableSystem(rc.parallel("a", "b"), {"a": pump, "b": pump})
        result = rc.availability.simulate(system, np.linspace(0, 8760, 74), histories=10**5, seed=1)
        ax = rc.plot.availability(result, label=f"q = {q}: {label}", ax=ax)
    return ax


def simulated_and_solved():
    """The solution is a smooth curve through the scatter of 10,000 simulated histories."""
    pump = rc.Component(life=rc.Weibull(scale=975, shape=2.5), repair=rc.Exponential(rate=0.04))
    system = rc.RepairableSystem(rc.series("a", "b"), {"a": pump, "b": pump})
    times = np.linspace(0, 4000, 101)
    ax = rc.plot.availability(rc.availability.simulate(system, times, seed=1), label="simulated")
    return rc.plot.availability(rc.availability.solve(system, times), label="solved", ax=ax)


def inspection_schedules():
    """For a unit that wears out, the best inspections come closer together as it ages."""
    life = rc.Weibull(scale=975, shape=2.5)
    return rc.plot.schedule(rc.inspection.compare(life, inspection_cost=150, downtime_cost=20))


def replacement_costs():
    """At its best interval, age replacement costs a little less than block replacement."""
    life, costs = rc.Weibull(scale=1000, shape=2.5), {"preventive_cost": 1, "failure_cost": 5}
    ax = rc.plot.replacement_cost(life, **costs, policy="age", label="age")
    return rc.plot.replacement_cost(life, **costs, policy="block", label="block", ax=ax)


def trade_off():
    """The Pareto front of three stages in series, each bought from the same catalogue."""
    offers = rc.allocation.cost_curve("discrete", options=[[0.9, 10], [0.99, 25], [0.999, 70]])
    stages = ["filter", "pump", "valve"]
    front = rc.allocation.trade_off(rc.series(*stages), dict.fromkeys(stages, offers))
    return rc.plot.trade_off(front)


def best_ages():
    """The best replacement age falls as failures grow dearer. With no wear-out it is infinite."""

    def best_age(shape, failure_cost):
        life = rc.Weibull(scale=1000, shape=shape)
        return rc.maintenance.age_replacement(life, preventive_cost=1, failure_cost=failure_cost)

    points = rc.sweeps.grid(shape=[1, 1.5, 2, 2.5, 3, 4], failure_cost=[3, 5, 10, 20, 50])
    return rc.plot.heat_map(rc.sweep(best_age, points), "shape", "failure_cost", "interval")


if __name__ == "__main__":
    ax = repair_factors()
    ax.set(xlabel="Time in hours", title="Two pumps in parallel, under three qualities of repair")
    save(ax.figure, Path(__file__).with_name("availability.svg"))
