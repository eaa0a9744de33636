"""Seeded random allocation problems, and their designs listed in full."""

import itertools

import numpy as np

import relicore as rc
from random_structures import entangled_structure, random_structure
from relicore.allocation import cost_curve


def some_structure(rng, parts):
    names = [f"p{number}" for number in range(parts)]
    kind = rng.integers(4)
    if kind == 0:
        return random_structure(rng, names)[0]
    if kind == 1 and parts > 1:
        return entangled_structure(rng, names, 5)[0]
    pool = list(names)  # no part is read twice
    while True:
        size = len(pool) if kind == 2 else rng.integers(min(2, len(pool)), min(4, len(pool)) + 1)
        taken = [pool.pop(rng.integers(len(pool))) for _ in range(size)]
        pool.append(rc.k_of_n(rng.choice([1, size, size, rng.integers(1, size + 1)]), *taken))
        if len(pool) == 1:
            return pool[0]


def some_catalogue(rng):
    count, style = rng.integers(1, 6), rng.integers(4)
    if style == 0:  # ties, and parts that are perfect, useless or free
        r, costs = rng.choice([0, 0.5, 0.8, 0.9, 0.99, 1], count), rng.integers(0, 6, count)
    else:
        r = 1 - 10 ** -np.sort(rng.uniform(0.05, [1, 2, 7][style - 1], count))
        costs = np.cumsum(rng.uniform(-0.1, 1, count)) + 1
    return cost_curve("discrete", options=np.column_stack([r, costs]))


def some_curve(rng):
    u = rng.uniform
    kind, parameters = [
        ("tillman", {"K": u(50, 200), "r": u(0.2, 0.95)}),
        ("govil1", {"K": u(50, 200), "r": u(0.3, 0.9), "F": u(10, 150), "g": u(0.3, 3)}),
        ("aggarwal", {"K": u(5, 30), "m": u(1, 2)}),
        ("aggarwal", {"K": u(5, 30), "x": u(0.1, 0.9)}),
        ("govil2", {"K": u(20, 50), "m": u(1, 2), "F": u(0, 200), "g": u(1, 2)}),
        ("govil3", {"a": u(5, 20), "b": u(0.02, 0.3), "F": u(0, 10), "g": u(0.2, 1)}),
        ("govil4", {"K": u(10, 30), "r": u(0.3, 2), "F": u(0, 300), "g": u(0.5, 1.5)}),
        ("govil5", {"K": u(20, 80), "F": u(0, 80)}),
    ][rng.integers(8)]
    highest = 1 if kind in ("tillman", "govil1") and u() < 0.5 else 1 - 10 ** -u(1, 3)
    return cost_curve(kind, **parameters, bounds=(u(0.05, 0.7), highest))


def some_costs(rng, structure, make):
    """Some parts have the same curve as the one before, and some of those are grouped with it."""
    costs, groups = {}, []
    for name in structure.components:
        is_twin = bool(costs) and rng.random() < 0.35
        costs[name] = costs[groups[-1][-1]] if is_twin else make(rng)
        if is_twin and rng.random() < 0.4:
            groups[-1].append(name)
        else:
            groups.append([name])
    return costs, groups


def every_design(structure, costs, groups, points=None):
    """The cost and unreliability of each, with so many points on each curve."""

    def options(curve):
        if curve.kind == "discrete":
            return np.array(curve.parameters["options"])
        r = np.linspace(*curve.bounds, points)
        return np.column_stack([r, curve(r)])

    listed = [options(costs[group[0]]) for group in groups]
    rows = np.array(list(itertools.product(*(range(len(own)) for own in listed))))
    chosen = {n: own[row] for g, own, row in zip(groups, listed, rows.T, strict=True) for n in g}
    failed = structure.unreliability({name: 1 - own[:, 0] for name, own in chosen.items()})
    return sum(own[:, 1] for own in chosen.values()), failed
