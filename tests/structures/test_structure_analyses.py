"""Cut sets, importance and bounds against the enumeration of every state."""

import itertools
import math
import pickle
from collections import Counter
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

import relicore as rc
from random_structures import entangled_structure, minimal_sets, state_chances, truth_table
from relicore import _parallel
from relicore.structures import _compile, _inclusion, _truncation

each_seed = pytest.mark.parametrize("seed", range(60))
METHODS = ["truncation", "inclusion-exclusion", "product", "min-max", "series-parallel"]


class Case(NamedTuple):
    structure: rc.Structure
    states: np.ndarray
    up: np.ndarray
    failed: np.ndarray

    @property
    def q(self):
        return dict(zip(self.structure.components, self.failed.tolist(), strict=True))

    @property
    def risk(self):
        return state_chances(self.states, self.failed)[~self.up].sum()


@cache
def case(seed):
    rng = np.random.default_rng(seed)
    structure, works = entangled_structure(rng, list("abcdefghijk"))
    failed = 10 ** rng.uniform(-9 if seed % 2 else -1.5, 0, len(structure.components))
    return Case(structure, *truth_table(structure.components, works), failed)


def exactly(value):
    return pytest.approx(value, rel=1e-12, abs=0)


@each_seed
def test_probabilities_and_lifetimes(seed):
    structure, states, up, failed = c = case(seed)
    assert structure.unreliability(c.q) == exactly(c.risk)
    assert structure.reliability(c.q) == exactly(state_chances(~states, failed)[up].sum())
    life = structure.lifetime({n: rc.Exponential(rate=-math.log1p(-q)) for n, q in c.q.items()})
    assert life.cdf(np.ones(20)) == exactly(c.risk)
    slopes = structure.importance(unreliabilities=c.q).birnbaum
    density = sum(slopes[n] * (1 - q) * -math.log1p(-q) for n, q in c.q.items())
    assert life.pdf(1) == pytest.approx(density, rel=1e-6)


def test_the_cases_have_modules():
    assert sum(len(case(seed).structure._diagram.orders) > 2 for seed in range(60)) > 10


@each_seed
def test_minimal_sets(seed):
    structure, states, up, _ = case(seed)
    for family, exact in [
        (structure.minimal_cut_sets(), minimal_sets(structure.components, ~states, ~up)),
        (structure.minimal_path_sets(), minimal_sets(structure.components, states, up)),
    ]:
        assert sorted(map(len, exact)) == list(map(len, family))
        assert (set(family), family.count()) == (exact, len(exact))
        assert family.count_by_order() == Counter(map(len, exact))
        assert set(family.up_to_order(2)) == {names for names in exact if len(names) <= 2}
        assert all(names in family and set(list(names)[1:]) not in family for names in exact)
    assert structure.is_coherent() == (len(set().union(*exact)) == len(structure.components))


@each_seed
def test_sets_by_probability(seed):
    family, q = case(seed).structure.minimal_cut_sets(), case(seed).q
    chances = {names: math.prod(q[name] for name in names) for names in family}
    ranked = sorted(chances, key=chances.get, reverse=True)
    assert list(family.most_probable(q)) == [(names, exactly(chances[names])) for names in ranked]
    middle = len(ranked) // 2
    assert set(family.above(q, chances[ranked[middle]])) == set(ranked[: middle + 1])


@each_seed
def test_importance(seed):
    structure, states, up, failed = c = case(seed)
    found = structure.importance(unreliabilities=c.q)
    for i, name in enumerate(structure.components):
        others = state_chances(np.delete(states, i, 1), np.delete(failed, i))[states[:, i]]
        with_it, without = up[states[:, i]], up[~states[:, i]]
        critical, if_working = others[with_it & ~without].sum(), others[~with_it].sum()
        assert found.birnbaum[name] == exactly(critical)
        assert found.structural[name] == exactly((with_it & ~without).mean())
        assert found.fussell_vesely[name] == exactly(critical * failed[i] / c.risk)
        assert found.risk_achievement_worth[name] == exactly(others[~without].sum() / c.risk)
        assert found.diagnostic[name] == exactly(others[~without].sum() * failed[i] / c.risk)
        reduction = c.risk / if_working if if_working else math.inf
        assert found.risk_reduction_worth[name] == exactly(reduction)


def test_a_faint_importance_beside_a_likely_failure():
    faint = [f"x{i}" for i in range(6)]
    structure = rc.series(rc.parallel(*faint), rc.k_of_n(2, "a", "b", "x0"), rc.parallel("a", "x1"))
    q = dict.fromkeys(faint, 1e-9) | {"a": 0.1, "b": 0.3}
    found = structure.importance(unreliabilities=q).birnbaum["x5"]
    assert found == exactly(1e-45 * 0.9 * 0.7)


def test_importance_over_arrays_and_with_no_risk():
    found = rc.parallel("a", "b").importance(reliabilities={"a": [[1], [0.9]], "b": [0.5, 0.8]})
    assert found.birnbaum["b"] == exactly(np.array([[0, 0], [0.1, 0.1]]))
    assert found.risk_achievement_worth["a"] == exactly(np.array([[math.inf] * 2, [10, 10]]))
    assert found.risk_reduction_worth["b"].tolist() == [[1, 1], [math.inf] * 2]
    assert pickle.loads(pickle.dumps(found)).to_dict() == found.to_dict()


@each_seed
def test_inclusion_and_exclusion(seed):
    c = case(seed)
    family = c.structure.minimal_cut_sets()
    whole = family.inclusion_exclusion(c.q)
    assert whole.side == "exact"
    assert abs(whole.value - c.risk) <= whole.error + 1e-15 * c.risk
    some = family.above(c.q, [p for _, p in family.most_probable(c.q)][:14][-1])
    terms = [
        sum(math.prod(map(c.q.get, set().union(*sets))) for sets in itertools.combinations(some, m))
        for m in (1, 2, 3)
    ]
    found = some.inclusion_exclusion(c.q, depth=3)
    assert found.partial_sums == pytest.approx(np.cumsum(terms * np.array([1, -1, 1])), rel=1e-10)


def test_a_partial_sum_says_which_side_it_is_on():
    names = [f"x{i}" for i in range(70)]
    structure = rc.series(rc.k_of_n(3, *names[:5]), rc.parallel(*names[4:]))
    family, q = structure.minimal_cut_sets(), dict.fromkeys(names, 0.1)
    sides = [
        f.inclusion_exclusion(q, d).side
        for f in (family, family.up_to_order(3))
        for d in (1, 2, 11)
    ]
    assert sides == ["upper", "lower", "exact", "neither", "lower", "lower"]
    q = dict.fromkeys(names, 0.99)
    assert family.inclusion_exclusion(q).value == exactly(structure.unreliability(q))


@each_seed
def test_every_bound_holds(seed):
    c = case(seed)
    survives = c.structure.reliability(c.q)
    for method in METHODS:
        for found, exact in [
            (c.structure.unreliability_bounds(c.q, method=method), c.risk),
            (c.structure.reliability_bounds(c.q, method=method), survives),
        ]:
            assert found.lower <= exact * (1 + 1e-12)
            assert found.upper >= exact * (1 - 1e-12)
    product = c.structure.unreliability_bounds(c.q, method="product").upper
    logs = [math.log1p(-math.prod(map(c.q.get, s))) for s in c.structure.minimal_cut_sets()]
    assert product == exactly(-math.expm1(math.fsum(logs)))


def tangle(seed, names=40, sets=60):
    rng = np.random.default_rng(seed)
    groups = [[f"x{i}" for i in rng.choice(names, 3, replace=False)] for _ in range(sets)]
    halves = [rc.Structure.from_cut_sets(groups[i::3]) for i in range(3)]
    structure = rc.k_of_n(2, *halves)
    return structure, {name: rng.uniform(0.001, 0.1) for name in structure.components}


@pytest.mark.parametrize("seed", range(6))
def test_bounds_tighten_as_the_limit_on_nodes_rises(seed, monkeypatch):
    monkeypatch.setattr(_truncation, "_QUICK_NODES", 0)
    structure, q = tangle(seed, names=30, sets=45)
    exact, widths = structure.unreliability(q), []
    for limit in (3000, 300_000):
        found = structure.with_node_limit(limit).unreliability_bounds(q)
        assert found.lower <= exact * (1 + 1e-12) <= found.upper * (1 + 2e-12)
        widths.append((found.upper - found.lower) / exact)
    assert widths[1] < min(widths[0], 0.01)


@pytest.mark.parametrize("seed", [1, 2, 4])
def test_a_race_that_is_paused_and_collected_often_gives_the_same_answer(seed, monkeypatch):
    structure, q = tangle(seed, names=24, sets=36)
    exact = structure.minimal_cut_sets().inclusion_exclusion(q).value
    monkeypatch.setattr(_compile, "_HEAD_START", 3)
    squeezed = structure.with_node_limit(5 * structure._diagram.size)
    assert squeezed.unreliability(q) == exactly(exact)


def test_the_limit_on_nodes_suggests_the_bounds_and_travels_with_the_structure():
    structure, q = tangle(0)
    limited = pickle.loads(pickle.dumps(structure.with_node_limit(1000)))
    with pytest.raises(rc.LimitError, match=r"limit of 1,000 nodes.*unreliability_bounds"):
        limited.unreliability(q)


def test_an_interrupt_stops_a_build_and_spoils_nothing(monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    names = [f"x{i}" for i in range(1501)]
    voting, halves = rc.k_of_n(751, *names), dict.fromkeys(names, 0.5)
    with monkeypatch.context() as patch:
        patch.setattr(_parallel, "checkpoint", interrupt)
        with pytest.raises(KeyboardInterrupt):
            voting.reliability(halves)
    assert voting.reliability(halves) == exactly(0.5)


def test_inclusion_and_exclusion_has_a_limit(monkeypatch):
    monkeypatch.setattr(_inclusion, "MAX_WORDS", 1000)
    structure, q = tangle(0, names=24, sets=36)
    with pytest.raises(rc.LimitError, match="too many terms"):
        structure.minimal_cut_sets().inclusion_exclusion(q)


def test_sets_are_counted_and_ranked_without_being_listed():
    names = [f"x{i}" for i in range(200)]
    family = rc.k_of_n(100, *names).minimal_cut_sets()
    assert family.count_by_order() == {101: math.comb(200, 101)}
    q = {name: (i + 1) / 201 for i, name in enumerate(names)}
    assert next(family.most_probable(q))[0] == set(names[99:])
    assert len(next(iter(family))) == 101
    assert repr(rc.series("a", rc.parallel("b", "c")).minimal_cut_sets()) == "<{'a'}, {'b', 'c'}>"


def test_every_analysis_of_a_long_series():
    names = [f"c{i}" for i in range(100_000)]
    structure, q = rc.series(*names), dict.fromkeys(names, 1e-9)
    assert structure.minimal_cut_sets().count_by_order() == {1: 100_000}
    assert structure.minimal_path_sets().count_by_order() == {100_000: 1}
    slope = structure.importance(unreliabilities=q).birnbaum["c77"]
    assert slope == pytest.approx((1 - 1e-9) ** 99_999, rel=1e-10)


def test_modules_nested_ten_thousand_deep():
    tower, risk = rc.series("c"), 0.1
    for i in range(10_000):
        tower, risk = rc.k_of_n(2, f"a{i}", tower, f"b{i}"), 0.01 + 0.18 * risk
    assert tower.unreliability(dict.fromkeys(tower.components, 0.1)) == exactly(risk)
    assert tower.minimal_cut_sets().count() == 2**10_001 - 1
    assert next(iter(tower.minimal_cut_sets())) == {"a9999", "b9999"}
    with pytest.raises(rc.LimitError, match="too many orders"):
        tower.minimal_cut_sets().count_by_order()
