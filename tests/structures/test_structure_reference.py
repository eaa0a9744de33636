"""Structures against the cases of Morais (2013/2014)."""

import itertools

import pytest
from scipy import optimize

import relicore as rc
from published_lives import by_number, close, morais, structure_of

VOTING = rc.k_of_n(2, "1", "2", "3")


@morais("coherent count")
def test_the_coherent_structures_of_a_few_components(given, exact):
    names = "abc"[: given["order"]]
    subsets = [s for size in range(1, 4) for s in itertools.combinations(names, size)]
    found = set()
    for size in range(1, len(subsets) + 1):
        for paths in itertools.combinations(subsets, size):
            structure = rc.Structure.from_path_sets(paths)
            if len(structure.components) == len(names) and structure.is_coherent():
                found.add(tuple(map(len, structure.minimal_path_sets())))
    assert len(found) == exact["coherent_structures_up_to_relabelling"]


@morais("cuts")
def test_cut_sets(given, exact):
    cuts = structure_of(given).minimal_cut_sets()
    assert sorted(sorted(map(int, cut)) for cut in cuts) == sorted(exact["cuts"])


@morais("reliability")
def test_reliability(given, exact):
    assert structure_of(given).reliability(by_number(given["p"])) == close(exact["reliability"])


@morais("structural importance")
def test_structural_importance(given, exact):
    expected = by_number(exact["importance"])
    found = structure_of(given).importance(reliabilities=dict.fromkeys(expected, 0.9))
    assert dict(found.structural) == close(expected)


@morais("birnbaum")
def test_birnbaum_importance(given, exact):
    found = structure_of(given).importance(reliabilities=by_number(given["p"]))
    assert dict(found.birnbaum) == close(by_number(exact["importance"]))


@morais("redundancy")
def test_spare_components_beat_a_spare_system(given, exact):
    def system(part):
        return rc.parallel(*(rc.series(*map(part, path)) for path in given["paths"]))

    p = by_number(given["p"]) | {f"{n}'": v for n, v in by_number(given["p_spare"]).items()}
    doubled = rc.parallel(system(str), system(lambda n: f"{n}'"))
    assert doubled.reliability(p) == close(exact["system_level"])
    doubled = system(lambda n: rc.parallel(str(n), f"{n}'"))
    assert doubled.reliability(p) == close(exact["component_level"])


def assert_bounds(method, given, exact):
    found = structure_of(given).reliability_bounds(by_number(given["p"]), method=method)
    assert (found.lower, found.upper) == close((exact["lower"], exact["upper"]))


@morais("series-parallel bounds")
def test_series_parallel_bounds(given, exact):
    assert_bounds("series-parallel", given, exact)


@morais("product bounds")
def test_product_bounds(given, exact):
    assert_bounds("product", given, exact)


@morais("min-max bounds")
def test_min_max_bounds(given, exact):
    assert_bounds("min-max", given, exact)


@pytest.mark.parametrize(
    ("side", "crossing"), [("lower", 0.160713244786), ("upper", 0.839286755214)]
)
def test_neither_kind_of_bound_is_always_the_tighter(side, crossing):
    def difference(p):
        both = (
            VOTING.reliability_bounds(dict.fromkeys("123", p), method=method)
            for method in ("product", "min-max")
        )
        return getattr(next(both), side) - getattr(next(both), side)

    assert optimize.brentq(difference, 0.05, 0.95, xtol=1e-14) == close(crossing)


@morais("inclusion-exclusion")
def test_inclusion_and_exclusion(given, exact):
    structure, p = structure_of(given), by_number(given["p"])
    paths = structure.minimal_path_sets().inclusion_exclusion(p, depth=3)
    cuts = structure.minimal_cut_sets().inclusion_exclusion({n: 1 - p[n] for n in p}, depth=3)
    assert paths.partial_sums == close(exact["path_sums"])
    assert cuts.partial_sums == close(exact["cut_sums"])
    assert paths.side == cuts.side == "upper"
    assert structure.minimal_path_sets().inclusion_exclusion(p).value == close(exact["reliability"])


def test_bounds_over_time():
    p = dict.fromkeys("123", rc.Exponential(rate=1).sf([0, 0.5]))
    for method, exact in [
        ("series-parallel", (0.223130160148, 0.939083815772)),
        ("min-max", (0.367879441171, 0.845181878254)),
    ]:
        found = VOTING.reliability_bounds(p, method=method)
        assert (found.lower[1], found.upper[1]) == close(exact)
        assert found.lower[0] == found.upper[0] == 1


def test_leaving_out_the_larger_cut_sets_of_a_bridge_overstates_its_reliability():
    links = {"1": "sa", "2": "at", "3": "sb", "4": "bt", "5": "ab"}
    bridge = rc.Structure.from_network(
        {n: tuple(e) for n, e in links.items()}, source="s", target="t"
    )
    q = by_number([0.4, 0.3, 0.4, 0.3, 0.25])
    assert set(bridge.minimal_cut_sets()) == set(map(frozenset, ["13", "24", "145", "235"]))
    assert bridge.unreliability(q) == close(1 - 0.7392)
    shortcut = bridge.minimal_cut_sets().up_to_order(2).inclusion_exclusion(q)
    assert (shortcut.value, shortcut.side) == (close(1 - 0.7644), "lower")
    birnbaum = bridge.importance(unreliabilities=q).birnbaum
    assert dict(birnbaum) == close(by_number([0.3745, 0.276, 0.3745, 0.276, 0.1008]))
