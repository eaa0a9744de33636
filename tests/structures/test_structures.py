import math
import pickle

import numpy as np
import pytest
from scipy import stats

import relicore as rc
from random_structures import enumerated, random_structure
from relicore.structures import _compiled

BRIDGE_PATHS = ["14", "25", "135", "234"]
BRIDGE_CUTS = ["12", "45", "135", "234"]


@pytest.mark.parametrize("seed", range(60))
def test_both_outcomes_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    structure, works = random_structure(rng, list("abcdefgh"), depth=4)
    small = {name: 10 ** rng.uniform(-12, 0, 3) for name in structure.components}
    large = {name: 1 - value for name, value in small.items()}
    np.testing.assert_allclose(
        structure.reliability(small), enumerated(works, True, small, large), rtol=1e-13
    )
    np.testing.assert_allclose(
        structure.unreliability(small), enumerated(works, False, large, small), rtol=1e-13
    )


def test_bridge_from_paths_and_from_cuts():
    p = np.linspace(0, 1, 101)
    polynomial = 2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5
    for bridge in (
        rc.Structure.from_path_sets(map(set, BRIDGE_PATHS)),
        rc.Structure.from_cut_sets(map(list, BRIDGE_CUTS)),
    ):
        np.testing.assert_allclose(bridge.reliability(dict.fromkeys("12345", p)), polynomial)
        # The bridge is its own dual.
        np.testing.assert_allclose(bridge.unreliability(dict.fromkeys("12345", p)), polynomial)


@pytest.mark.parametrize(("k", "n"), [(1, 1), (2, 3), (50, 100), (3, 400), (398, 400)])
def test_k_of_n_is_binomial(k, n):
    names = [f"unit {i}" for i in range(n)]
    voting = rc.k_of_n(k, *names)
    assert voting.reliability(dict.fromkeys(names, 0.4)) == pytest.approx(
        stats.binom.sf(k - 1, n, 0.4), rel=1e-12, abs=0
    )
    assert voting._diagram.size == k * (n - k + 1) + 2


def test_values_broadcast():
    plant = rc.series("a", rc.parallel("b", "c"))
    a, b = np.linspace(0, 1, 70)[::-1, None], np.array([0.1, 0.5, 0.9])
    result = plant.reliability({"a": a, "b": b, "c": 0.5})
    np.testing.assert_allclose(result, a * (1 - (1 - b) * 0.5))
    assert type(plant.reliability({"a": 1, "b": np.float32(0.5), "c": 0})) is float
    assert plant.reliability({"a": [], "b": 1, "c": 1}).shape == (0,)


def test_a_long_series():
    names = [f"c{i}" for i in range(100_000)]
    result = rc.series(*names).unreliability(dict.fromkeys(names, 1e-15))
    assert result == pytest.approx(-math.expm1(1e5 * math.log1p(-1e-15)), rel=1e-10, abs=0)


@pytest.mark.parametrize("lean", [1, -1])
def test_deep_nesting(lean):
    ladder, expected = rc.series("c"), 0.9
    for i in range(5000):
        ladder = rc.series(*(rc.parallel(*(ladder, f"p{i}")[::lean]), f"s{i}")[::lean])
        expected = 0.9 * (1 - 0.1 * (1 - expected))
    assert ladder.reliability(dict.fromkeys(ladder.components, 0.9)) == pytest.approx(expected)
    assert pickle.loads(pickle.dumps(ladder)) == ladder
    assert len(repr(ladder)) < 3000


def test_a_shared_part_is_visited_once():
    tower = rc.parallel("a", "b")
    for _ in range(200):
        tower = rc.series(tower, tower)
    assert tower.reliability({"a": 0.5, "b": 0.5}) == 0.75


def test_repr_rebuilds_the_structure():
    plant = rc.series("valve", rc.parallel("a", "b"), rc.k_of_n(2, "x", "y", "a"))
    assert repr(plant) == "series('valve', parallel('a', 'b'), k_of_n(2, 'x', 'y', 'a'))"
    assert plant.components == ("valve", "a", "b", "x", "y")


def test_the_node_limit(monkeypatch):
    monkeypatch.setattr(_compiled, "MAX_NODES", 500)
    names = [str(i) for i in range(60)]
    with pytest.raises(rc.LimitError, match="limit of 500 nodes"):
        rc.k_of_n(30, *names).reliability(dict.fromkeys(names, 0.5))


PAIR = rc.parallel("pump_a", "pump_b")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rc.series(), "at least one part"),
        (lambda: rc.parallel(["a", "b"]), r"write parallel\(\*parts\)"),
        (lambda: rc.series("a", 3), "not 3"),
        (lambda: rc.series(""), "name"),
        (lambda: rc.k_of_n(3, "a", "b"), "k must be a whole number, from 1 to 2, not 3"),
        (lambda: rc.k_of_n(0, "a"), "k must"),
        (lambda: rc.k_of_n(1.5, "a", "b"), "k must"),
        (lambda: rc.Structure.from_path_sets([]), "one or more sets"),
        (lambda: rc.Structure.from_cut_sets([[]]), "each cut set"),
        (lambda: rc.Structure.from_path_sets(["pump", "valve"]), "each path set"),
        (lambda: PAIR.reliability({"pump_a": 0.9}), "no entry for 'pump_b'"),
        (lambda: PAIR.reliability({"pump_a": 0.9, "pumpb": 0.9}), "did you mean 'pump_b'"),
        (lambda: PAIR.reliability({"pump_a": 1, "pump_b": 1, "fan": 1}), "'fan', which is not in"),
        (lambda: PAIR.reliability({"pump_a": 0.9, "pump_b": 1.1}), r"\['pump_b'\] must be a prob"),
        (lambda: PAIR.unreliability({"pump_a": math.nan, "pump_b": 0.1}), "not nan"),
        (lambda: PAIR.reliability({"pump_a": [1, 1], "pump_b": [1, 1, 1]}), "broadcast"),
        (lambda: PAIR.reliability([0.9, 0.9]), "must map"),
        (lambda: PAIR.lifetime({"pump_a": 1, "pump_b": 1}), "must be a lifetime"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(rc.ModelError, match=message):
        call()
