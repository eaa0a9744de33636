"""Two-terminal networks against a search of every state."""

import itertools
import pickle

import numpy as np
import pytest

import relicore as rc
from random_structures import minimal_sets, state_chances, truth_table
from relicore.structures import _networks, _structure, _truncation


def random_network(seed):
    rng = np.random.default_rng(seed)
    nodes = ["s", "t", *"uvwx"[: rng.integers(1, 5)]]
    route = ["s", *rng.permutation(nodes[2:])[: rng.integers(1, 3)].tolist(), "t"]
    pairs = [
        *itertools.pairwise(route),
        *(tuple(rng.choice(nodes, 2).tolist()) for _ in range(6)),
    ]
    links = {f"e{i}": pairs[i] for i in rng.permutation(len(pairs))}
    one_way = [name for name in links if rng.random() < seed % 3 / 3]
    failing = [node for node in sorted(set(sum(pairs, ()))) if rng.random() < seed % 2 * 0.4][:3]

    def works(working):
        reached = {"s"} if working.get("s", True) else set()
        for _ in nodes:
            for name, (a, b) in links.items():
                for tail, head in [(a, b), (b, a)][: 1 if name in one_way else 2]:
                    if tail in reached and working[name] and working.get(head, True):
                        reached.add(head)
        return "t" in reached

    options = {"source": "s", "target": "t", "one_way": one_way, "failing_nodes": failing}
    return rc.Structure.from_network(links, **options), works


def grid(side):
    nodes = list(np.ndindex(side, side))
    pairs = [((i, j), (i + di, j + 1 - di)) for i, j in nodes for di in (0, 1)]
    links = {f"{a}-{b}": (a, b) for a, b in pairs if max(b) < side}
    return rc.Structure.from_network(links, source=nodes[0], target=nodes[-1])


@pytest.mark.parametrize("seed", range(60))
def test_against_enumeration(seed):
    network, works = random_network(seed)
    names = network.components
    states, up = truth_table(names, works)
    failed = 10 ** np.random.default_rng(seed).uniform(-9 if seed % 4 else -1, 0, len(names))
    q, risk = dict(zip(names, failed, strict=True)), state_chances(states, failed)[~up].sum()
    plain = _structure._from_table(*_networks.expanded(network._table))
    for structure in (network, plain, pickle.loads(pickle.dumps(network))):
        assert structure.unreliability(q) == pytest.approx(risk, rel=1e-12, abs=0)
        assert set(structure.minimal_path_sets()) == minimal_sets(names, states, up)


@pytest.mark.parametrize("seed", range(10))
def test_networks_that_share_links_inside_another_structure(seed):
    (first, first_works), (second, second_works) = (
        random_network(6 * seed),
        random_network(6 * seed + 2),
    )
    structure = rc.k_of_n(2, first, second, "e0")
    states, up = truth_table(
        structure.components, lambda w: first_works(w) + second_works(w) + w["e0"] >= 2
    )
    risk = state_chances(states, 0.2)[~up].sum()
    assert structure.unreliability(dict.fromkeys(structure.components, 0.2)) == pytest.approx(
        risk, rel=1e-12
    )


@pytest.mark.parametrize(("side", "exact"), [(6, 0.975644995285163), (8, 0.975661264482072)])
def test_grids_agree_with_other_programs(side, exact):
    network = grid(side)
    assert network.reliability(dict.fromkeys(network.components, 0.9)) == pytest.approx(
        exact, rel=1e-13
    )


def test_a_grid_has_as_many_path_sets_as_self_avoiding_walks():
    assert [grid(side).minimal_path_sets().count() for side in (3, 4, 5)] == [12, 184, 8512]


def test_a_network_with_no_path_never_works():
    links = {"a": ("s", "x"), "b": ("t", "x"), "c": ("s", "x")}
    network = rc.Structure.from_network(links, source="s", target="t", one_way=["b"])
    p = dict.fromkeys(links, 0.9)
    assert (network.reliability(p), network.unreliability(p)) == (0, 1)
    assert (list(network.minimal_cut_sets()), list(network.minimal_path_sets())) == ([set()], [])
    with pytest.raises(rc.ModelError, match="no path"):
        network.lifetime(dict.fromkeys(links, rc.Exponential(rate=1)))


def test_wide_and_long_networks_are_easy():
    fan = {f"{end}{i}": (end, i) for i in range(3000) for end in "st"}
    network = rc.Structure.from_network(fan, source="s", target="t")
    assert network.unreliability(dict.fromkeys(fan, 0.99)) == pytest.approx(
        (1 - 1e-4) ** 3000, rel=1e-11
    )
    chain = {f"e{i}": (i, i + 1) for i in range(10_000)}
    network = rc.Structure.from_network(chain, source=0, target=10_000)
    assert network.reliability(dict.fromkeys(chain, 0.999)) == pytest.approx(
        0.999**10_000, rel=1e-11
    )


def test_bounds_for_a_grid_past_the_limit(monkeypatch):
    monkeypatch.setattr(_truncation, "_QUICK_NODES", 0)
    network = grid(8)
    q, limited = dict.fromkeys(network.components, 0.01), network.with_node_limit(80_000)
    with pytest.raises(rc.LimitError, match="limit of 80,000 nodes"):
        limited.unreliability(q)
    found = limited.unreliability_bounds(q)
    assert found.lower < network.unreliability(q) < found.upper < found.lower * 1.001


@pytest.mark.parametrize("suspend", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_a_network_is_simulated_like_its_path_sets(seed, suspend):
    network, _ = random_network(seed)
    paths = [*network.minimal_path_sets(), network.components]
    part = rc.Component(life=rc.Weibull(scale=5, shape=2), repair=rc.Exponential(rate=1), q=0.3)
    downtimes = {
        rc.availability.simulate(
            rc.RepairableSystem(structure, dict.fromkeys(network.components, part), suspend),
            20,
            histories=200,
            seed=1,
        ).downtime
        for structure in (network, rc.Structure.from_path_sets(paths))
    }
    assert len(downtimes) == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"links": {}}, "links must map"),
        ({"links": {"a": ("s", "x", "t")}}, r"links\['a'\] must be a pair"),
        ({"links": {1: ("s", "t")}}, "name must be text"),
        ({"source": "S"}, "source: 'S' is not a node of any link; did you mean 's'"),
        ({"target": "s"}, "must differ"),
        ({"one_way": "b"}, "must be a list"),
        ({"one_way": ["c"]}, "'c' is not a link"),
        ({"failing_nodes": [7]}, "needs a name"),
    ],
)
def test_bad_networks(change, message):
    given = {"links": {"a": ("s", 7), "b": ("t", 7)}, "source": "s", "target": "t"}
    with pytest.raises(rc.ModelError, match=message):
        rc.Structure.from_network(**given | change)
