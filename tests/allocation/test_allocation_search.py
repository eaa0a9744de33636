"""The exact solvers against exhaustive search, and against SciPy's local optimiser."""

import itertools
import math

import numpy as np
import pytest
from scipy import optimize

import relicore as rc
from random_allocations import every_design, some_catalogue, some_costs, some_curve, some_structure
from relicore.allocation import allocate, cost_curve, redundancy, trade_off


def check_design(result, structure, costs, groups):
    r = result.reliabilities
    assert result.system_reliability == structure.reliability(r)
    assert result.cost == pytest.approx(sum(costs[name](r[name]) for name in costs), rel=1e-13)
    assert all(len({r[name] for name in group}) == 1 for group in groups)


@pytest.mark.parametrize("seed", range(80))
def test_catalogues_match_exhaustive_search(seed):
    rng = np.random.default_rng(seed)
    structure = some_structure(rng, rng.integers(1, 9))
    costs, groups = some_costs(rng, structure, some_catalogue)
    spent, failed = every_design(structure, costs, groups)
    for pick in rng.integers(len(spent), size=3):
        # One target is met exactly by some design.
        target = 1 - failed[pick] * rng.choice([1, rng.uniform(0.5, 1)])
        if target > 0 and (1 - target > 1e-11 or target == 1):
            result = allocate(structure, costs, target=target, equal=groups)
            check_design(result, structure, costs, groups)
            # Rounding is allowed for, so a design that misses by no more may count.
            least, most = (
                spent[failed <= 1 - target + rounding * (target < 1)].min(initial=math.inf)
                for rounding in (4e-15, 1e-15)
            )
            assert least * (1 - 1e-12) <= result.lower_bound <= most * (1 + 1e-12)
            if result.lower_bound < math.inf:
                assert (result.status, result.cost) == ("optimal", result.lower_bound)
                assert result.system_reliability >= target - 4e-15
            else:
                assert result.status == "infeasible"
                assert result.system_unreliability == pytest.approx(failed.min(), rel=1e-12)
        result = allocate(structure, costs, budget=spent[pick], equal=groups)
        check_design(result, structure, costs, groups)
        best = failed[spent <= spent[pick] * (1 + 1e-13)].min()
        assert (result.status, result.cost <= spent[pick] * (1 + 1e-13)) == ("optimal", True)
        assert result.system_unreliability == pytest.approx(best, rel=1e-11, abs=0)


@pytest.mark.parametrize("seed", range(15))
def test_the_front_of_catalogues_is_whole(seed):
    rng = np.random.default_rng([1, seed])
    structure = some_structure(rng, 6)
    costs, groups = some_costs(rng, structure, some_catalogue)
    spent, failed = every_design(structure, costs, groups)
    front = trade_off(structure, costs, equal=groups)
    assert (np.diff(front.cost) > 0).all()
    assert (np.diff(front.system_unreliability) < 0).all()
    affordable = np.searchsorted(front.cost, spent * (1 + 1e-13), side="right") - 1
    assert affordable.min() >= 0
    assert (front.system_unreliability[affordable] <= failed * (1 + 1e-9)).all()
    assert structure.reliability(front.reliabilities).tolist() == front.system_reliability.tolist()


def some_part(rng):
    return some_catalogue(rng) if rng.random() < 0.2 else some_curve(rng)


@pytest.mark.parametrize("seed", range(40))
def test_curves_beat_a_dense_grid(seed):
    rng = np.random.default_rng([2, seed])
    structure = some_structure(rng, rng.integers(1, 5))
    costs, groups = some_costs(rng, structure, some_part)
    spent, failed = every_design(structure, costs, groups, int(5e4 ** (1 / len(groups))))
    pick = rng.integers(len(spent))
    if 1e-9 < failed[pick] < 1:
        result = allocate(structure, costs, target=1 - failed[pick] - 1e-15, equal=groups)
        check_design(result, structure, costs, groups)
        assert (result.status, result.system_unreliability <= failed[pick] + 5e-15) == (
            "optimal",
            1,
        )
        assert result.cost * (1 - 1e-6) <= result.lower_bound <= result.cost
        assert result.lower_bound <= spent[failed <= failed[pick]].min() * (1 + 1e-13)
    result = allocate(structure, costs, budget=spent[pick], equal=groups)
    check_design(result, structure, costs, groups)
    assert (result.status, result.cost <= spent[pick] * (1 + 1e-13)) == ("optimal", True)
    assert result.upper_bound >= 1 - failed[spent <= spent[pick]].min() - 1e-15
    rival = failed[spent <= spent[pick] * (1 - 1e-6)].min(initial=1)
    assert result.system_unreliability <= rival * (1 + 1e-6)


def local_optima(structure, costs, target, starts):
    names = list(costs)

    def margin(r):
        failed = structure.unreliability(dict(zip(names, (1 - r).clip(0, 1).tolist(), strict=True)))
        return 1 - failed / (1 - target)

    def cost(r):
        return sum(c(float(np.clip(x, *c.bounds))) for c, x in zip(costs.values(), r, strict=True))

    for start in starts:
        found = optimize.minimize(
            lambda r: math.log(cost(r)),
            start,
            method="SLSQP",
            bounds=[curve.bounds for curve in costs.values()],
            constraints={"type": "ineq", "fun": margin},
            options={"ftol": 1e-13},
        )
        if margin(found.x) > -1e-10:
            yield cost(found.x)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # from an older SLSQP
def test_no_local_optimum_is_below_the_bound(seed):
    rng = np.random.default_rng([3, seed])
    structure = some_structure(rng, 6)
    costs = {name: some_curve(rng) for name in structure.components}
    low, high = np.array([curve.bounds for curve in costs.values()]).T
    target = structure.reliability(dict(zip(costs, low + 0.8 * (high - low), strict=True)))
    result = allocate(structure, costs, target=target)
    starts = [list(map(result.reliabilities.get, costs)), *rng.uniform(low, high, (3, len(low)))]
    rival = min(local_optima(structure, costs, target, starts))
    assert result.status == "optimal"
    assert result.lower_bound <= rival * (1 + 1e-9)
    assert result.cost <= rival * (1 + 1e-8)


def ladder(rungs):
    links = [("in", (0, 0)), ("in", (0, 1))]
    for rung in range(rungs):
        links.append(((rung, 0), (rung, 1)))
        links += [((rung, k), (rung + 1, k) if rung + 1 < rungs else "out") for k in (0, 1)]
    named = {f"link {number}": link for number, link in enumerate(links)}
    return rc.Structure.from_network(named, source="in", target="out")


def test_two_hundred_curves_reach_a_local_optimum():
    rng, structure = np.random.default_rng(4), ladder(66)
    curves = {
        name: cost_curve("govil4", K=rng.uniform(10, 30), r=1.5, F=200, g=1.2, bounds=(0.5, 0.9999))
        for name in structure.components
    }
    result = allocate(structure, curves, target=0.9)
    r = result.reliabilities
    birnbaum = structure.importance(reliabilities=r).birnbaum
    prices = [(c(r[n] + 1e-7) - c(r[n] - 1e-7)) / birnbaum[n] for n, c in curves.items()]
    assert prices == pytest.approx([prices[0]] * 200, rel=1e-5)
    assert 0.9 <= result.system_reliability < 0.9 + 1e-12
    assert 0 < result.lower_bound <= result.cost


def test_a_long_series_of_concave_costs_has_its_closed_form():
    """With costs K*R**r, every part's cost is the same at the optimum."""
    scales = np.random.default_rng(5).uniform(100, 101, 50)
    curves = {str(n): cost_curve("tillman", K=K, r=0.6) for n, K in enumerate(scales)}
    result = allocate(rc.series(*curves), curves, target=0.2)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(50 * (scales.prod() * 0.2**0.6) ** (1 / 50), rel=1e-10)


def test_a_long_series_of_catalogues_matches_a_table_over_whole_costs():
    rng, least = np.random.default_rng(6), np.append(0, np.full(3000, np.inf))
    curves = {}
    for name in map(str, range(150)):
        r, costs = 1 - 10 ** -np.sort(rng.uniform(1.5, 4, 4)), np.sort(rng.integers(1, 20, 4))
        curves[name] = cost_curve("discrete", options=np.column_stack([r, costs]))
        least = np.min([np.roll(least, c) - np.log(p) for p, c in zip(r, costs, strict=True)], 0)
    result = allocate(rc.series(*curves), curves, target=0.7)
    assert (result.status, result.cost) == ("optimal", np.argmax(least <= -math.log(0.7)))
    result = allocate(rc.series(*curves), curves, budget=1700)
    assert result.system_reliability == pytest.approx(math.exp(-least[:1701].min()), rel=1e-13)


@pytest.mark.parametrize("make", [some_catalogue, some_curve])
def test_a_search_that_is_stopped_still_gives_a_design_and_a_bound(make):
    rng, structure = np.random.default_rng(7), ladder(40)
    costs = {name: make(rng) for name in structure.components}
    best = structure.reliability({name: curve.bounds[1] for name, curve in costs.items()})
    hasty, later = (allocate(structure, costs, target=best / 2, time_limit=t) for t in (0, 0.3))
    assert (hasty.status, hasty.system_reliability >= best / 2) == ("feasible", True)
    assert hasty.gap == pytest.approx(1 - hasty.lower_bound / hasty.cost)
    assert max(hasty.lower_bound, later.lower_bound) <= min(hasty.cost, later.cost)


@pytest.mark.parametrize("seed", range(30))
def test_redundancy_matches_exhaustive_search(seed):
    rng = np.random.default_rng([8, seed])
    structure, resources = some_structure(rng, 4), list("xyz"[: rng.integers(1, 4)])
    fewest, mixing, whole = rng.integers(0, 3), bool(rng.integers(2)), rng.random() < 0.5
    units, listed = {}, []
    for name in structure.components:
        r = rng.uniform(0.4, 0.99, rng.integers(1, 4))
        uses = rng.uniform(0, 5, (len(r), len(resources))).round(0 if whole else 9)
        units[name] = [
            {"reliability": p, **dict(zip(resources, own, strict=True))}
            for p, own in zip(r, uses, strict=True)
        ]
        counts = np.array(list(itertools.product(range(4), repeat=len(r))))
        total, kinds = counts.sum(axis=1), (counts > 0).sum(axis=1)
        counts = counts[(fewest <= total) & (total <= 3) & (mixing | (kinds < 2))]
        listed.append((((1 - r) ** counts).prod(axis=1), counts @ uses))
    rows = np.array(list(itertools.product(*(range(len(q)) for q, _ in listed)))).T
    used = sum(uses[row] for (_, uses), row in zip(listed, rows, strict=True))
    failed = structure.unreliability(
        {name: q[row] for name, (q, _), row in zip(units, listed, rows, strict=True)}
    )
    limits = np.quantile(used, rng.uniform(0, 0.6) ** 2, axis=0, method="lower")
    result = redundancy(
        structure,
        units,
        limits=dict(zip(resources, limits, strict=True)),
        max_units=3,
        min_units=fewest,
        mixing=mixing,
    )
    within = (used <= limits * (1 + 1e-13)).all(axis=1)
    assert result.status == ("optimal" if within.any() else "infeasible")
    if within.any():
        assert result.system_unreliability == pytest.approx(failed[within].min(), rel=1e-11, abs=0)
        assert (list(result.used.values()) <= limits * (1 + 1e-13)).all()


def test_a_curve_shares_a_budget_with_fixed_types():
    curve = cost_curve("govil5", K=2, F=0, bounds=(0.3, 0.99))
    units = {
        "pump": {"cost": curve, "factor": lambda n: n**0.8, "mass": 2},
        "valve": [{"reliability": r, "cost": c, "mass": 1} for r, c in [(0.8, 1), (0.95, 2.5)]],
    }
    result = redundancy(rc.series(*units), units, limits={"cost": 11, "mass": 7}, max_units=3)
    best = max(
        (1 - max(math.exp(-(11 - a - 2.5 * b) / (2 * n**0.8)), 0.01) ** n) * (1 - 0.2**a * 0.05**b)
        for n, a, b in itertools.product(range(1, 4), range(4), range(4))
        if a + b <= 3 and 2 * n + a + b <= 7
    )
    assert (result.status, list(result.unit_reliabilities)) == ("optimal", ["pump"])
    assert result.system_reliability == pytest.approx(best, rel=1e-11)
