"""The unit of work is one problem. Only the redundancy problems have a peer."""

import json
from pathlib import Path

import numpy as np
import pytest

import relicore as rc
from relicore.allocation import allocate, cost_curve, redundancy

DATA = json.loads((Path(__file__).parents[1] / "tests/data/allocation.json").read_text())


def network(links, source, target):
    named = {f"link {number}": link for number, link in enumerate(links)}
    return rc.Structure.from_network(named, source=source, target=target)


def grid(rows, columns, diagonals=0):
    links = [((i, j), (i, j + 1)) for i in range(rows) for j in range(columns - 1)]
    links += [((i, j), (i + 1, j)) for i in range(rows - 1) for j in range(columns)]
    links += [((j % 2, j), (j % 2 + 1, j + 1)) for j in range(diagonals)]
    return network(links, (0, 0), (rows - 1, columns - 1))


def ladder(rungs):
    links = [("in", (0, 0)), ("in", (0, 1))]
    for rung in range(rungs):
        links.append(((rung, 0), (rung, 1)))
        links += [((rung, k), (rung + 1, k) if rung + 1 < rungs else "out") for k in (0, 1)]
    return network(links, "in", "out")


def catalogue(u):
    options = np.column_stack([np.linspace(0.7, 0.95, 5) + u(-0.02, 0.02, 5), u(5, 20, 5).cumsum()])
    return cost_curve("discrete", options=options)


def convex(u):
    return cost_curve("govil4", K=u(10, 30), r=u(1, 2), F=u(50, 300), g=1.2, bounds=(0.5, 0.999))


def concave(u):
    return cost_curve("tillman", K=u(50, 200), r=u(0.3, 0.9), bounds=(0.5, 1))


def nearly_straight(u):
    return cost_curve("govil5", K=u(20, 80), F=u(0, 80), bounds=(0.5, 0.999))


PROBLEMS = {
    "20 catalogues, grid": (grid(3, 4, 3), catalogue, 0.98, "optimal"),
    "20 catalogues, ladder": (ladder(6), catalogue, 0.85, "optimal"),
    "12 convex curves, grid": (grid(3, 3), convex, 0.99, "optimal"),
    "12 concave curves, grid": (grid(3, 3), concave, 0.99, "optimal"),
    "12 curves, 9 out of 12": (rc.k_of_n(9, *"abcdefghijkl"), nearly_straight, 0.98, "feasible"),
    "200 convex curves, series": (rc.series(*map(str, range(200))), convex, 0.1, "optimal"),
    "200 convex curves, ladder": (ladder(66), convex, 0.9, "feasible"),
    "200 concave curves, ladder": (ladder(66), concave, 0.9, "feasible"),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_default_call(time_trial, name):
    structure, make, target, status = PROBLEMS[name]

    def solve():
        uniform = np.random.default_rng(1).uniform
        return allocate(structure, {n: make(uniform) for n in structure.components}, target=target)

    result = time_trial(f"allocating {name}", solve, 2 if name.startswith("12") else 1)
    assert result.status in ("optimal", status)
    assert result.system_reliability >= target


def test_fyffe_against_repyability(race):
    repyability, surpyval = map(pytest.importorskip, ("repyability", "surpyval"))
    types = {f"subsystem {number}": own for number, own in enumerate(DATA["fyffe_types"])}

    def each_limit(solve):
        for case in DATA["fyffe"]:
            reliability = solve({"cost": 130, "weight": case["weight"]})
            assert reliability == pytest.approx(case["mixed"], abs=1e-11)
        return len(DATA["fyffe"])

    def ours(limits):
        units = {
            name: [{"reliability": r, "cost": c, "weight": w} for r, c, w in own]
            for name, own in types.items()
        }
        return redundancy(rc.series(*units), units, limits=limits, max_units=8).system_reliability

    def theirs(limits):
        options = {
            name: [
                repyability.ComponentOption(number, r, cost={"cost": c, "weight": w})
                for number, (r, c, w) in enumerate(own)
            ]
            for name, own in types.items()
        }
        edges = list(zip(["in", *types], [*types, "out"], strict=True))
        lives = dict.fromkeys(types, surpyval.Exponential.from_params([1.0]))
        diagram = repyability.NonRepairableRBD(edges, lives)
        return diagram.allocate_redundancy(options, budget=limits, max_units=8, t=1.0).reliability

    labels = "redundancy, each of Fyffe's 33 problems", "RePyability"
    race(*labels, lambda: each_limit(ours), lambda: each_limit(theirs), 10, rounds=1)
