"""Every bound that is given for a life with atoms holds, by brute force."""

import pickle
from contextlib import suppress

import numpy as np
import pytest
from scipy import stats

import relicore as rc
from relicore import ageing, maintenance
from relicore.lifetimes._ageing_classes import ALL_CLASSES

LAST, MOST = 12, 150  # the latest step, and the most failures that are counted
COIN, DECAY = rc.Geometric(p=0.5), rc.Exponential(rate=0.4)


def random_lattice(seed):
    """A law on a few multiples of a step, which is 1 for half of the seeds."""
    rng = np.random.default_rng(seed)
    values, step = rng.choice(7, rng.integers(2, 5), replace=False), [1, 0.25][seed % 2]
    return rc.Discrete(values=values * step, probabilities=rng.dirichlet([3] * len(values))), step


LATTICES = [
    *((life, 1) for life in (COIN, rc.Poisson(mean=2), rc.Binomial(n=5, p=0.4))),
    *((life, 1) for life in (rc.NegativeBinomial(successes=2, p=0.6), rc.DiscreteUniform(n=4))),
    *((rc.from_scipy(law), 1) for law in (stats.geom(0.6), stats.nbinom(0.8, 0.6))),
    *((life, 1) for life in (rc.Fixed(value=3), rc.Used(life=COIN, age=1))),
    (rc.Discrete(values=[2], probabilities=[1]), 1),
    *map(random_lattice, range(24)),
]
MIXED = [
    rc.Mixture(lives=[DECAY, rc.Fixed(value=0)], weights=[0.7, 0.3]),
    rc.Mixture(lives=[DECAY, rc.Fixed(value=2)], weights=[0.7, 0.3]),
    rc.Mixture(lives=[rc.Uniform(low=1, high=3), rc.Fixed(value=2)], weights=[0.5, 0.5]),
    rc.series("a", "b").lifetime({"a": DECAY, "b": rc.Fixed(value=2)}),
    rc.parallel("a", "b").lifetime({"a": DECAY, "b": rc.Fixed(value=2)}),
]


def assert_within(bounds, value):
    assert np.all(bounds.lower <= value + 1e-8)
    assert np.all(value <= bounds.upper + 1e-8)


def assert_counts_are_bounded(life, t, at_least):
    """`at_least[i, n]` is the chance of n or more failures by t[i]. Returns the classes taken."""
    n, taken = np.arange(at_least.shape[1]), []
    mean = at_least[:, 1:].sum(axis=1)
    variance = at_least[:, 1:] @ (2 * n[1:] - 1) - mean**2
    assert_within(maintenance.renewal_bounds(life, t), mean)
    for name in ALL_CLASSES:
        try:
            counts = maintenance.count_bounds(life, t[:, None], n, ageing=name)
        except rc.ModelError:
            continue
        assert_within(counts, at_least)
        assert_within(maintenance.renewal_bounds(life, t, ageing=name), mean)
        assert_within(maintenance.variance_bounds(life, t, ageing=name), variance)
        taken.append(name)
    return taken


def assert_facts_are_bounded(life, t):
    """These bounds never see the life, so `classify` must give them only classes that are safe."""
    found, mean, pair = ageing.classify(life), life.mean(), rc.parallel("a", "b")
    system, means = pair.lifetime({"a": life, "b": life}), {"a": mean, "b": mean}
    for name in found.classes:
        with suppress(*([] if name in found.proven else [rc.ModelError])):
            assert_within(ageing.survival_bounds(t, ageing=name, mean=mean), life.sf(t))
            assert_within(ageing.moment_bounds(2, ageing=name, mean=mean), life.moment(2))
            assert_within(ageing.system_mean_bounds(pair, means, ageing=name), system.mean())
            bounds = ageing.system_survival_bounds(pair, t, ageing=name, means=means)
            assert_within(bounds, system.sf(t))


@pytest.mark.parametrize(("life", "step"), LATTICES)
def test_a_lattice_life_obeys_every_bound_that_it_gets(life, step):
    masses = np.diff(life.cdf(step * (np.arange(-1, LAST + 1) + 0.5)))
    total, by_step = np.eye(1, LAST + 1)[0], []
    for _ in range(MOST):
        by_step.append(np.cumsum(total))
        total = np.convolve(total, masses)[: LAST + 1]
    t = step * np.add.outer(np.arange(LAST + 1), [0, 0.99]).ravel()
    taken = assert_counts_are_bounded(life, t, np.repeat(np.transpose(by_step), 2, axis=0))
    assert set(ageing.classify(life).proven) <= set(taken)
    assert_facts_are_bounded(life, t)


@pytest.mark.parametrize(
    ("life", "strongest"), list(zip(MIXED, ["DLR", None, "IHRA", "ILR", "IHRA"], strict=True))
)
def test_a_life_with_some_atoms_obeys_every_bound_that_it_gets(life, strongest):
    t = np.array([0, 1, 1.99, 2, 3.5, 4, 6])
    taken = assert_counts_are_bounded(life, t, maintenance.failure_count(life, t).at_least)
    assert next(iter(taken), None) == strongest
    assert_facts_are_bounded(life, t)


def test_a_geometric_life_is_only_nbu_in_continuous_time():
    with pytest.raises(rc.ModelError, match=r"not IHR in continuous time.*may be NBU"):
        maintenance.count_bounds(COIN, 2, 2, ageing="IHR")
    assert_within(maintenance.count_bounds(COIN, 2, 2, ageing="NBU"), 0.25)
    found = pickle.loads(pickle.dumps(ageing.classify(COIN)))
    assert (found.classes, found.proven) == (list(ALL_CLASSES), ["NBU", "NBUE"])
    assert {type(name) for name in found.to_dict()["classes"]} == {str}
    with pytest.raises(rc.ModelError, match="in discrete time only"):
        ageing.survival_bounds(1, ageing=found.classes[0], mean=2)
    with pytest.raises(rc.ModelError, match="in discrete time only"):
        ageing.closure("series", found.classes[1], "IHR")


def test_each_member_of_a_batch_is_checked():
    found = maintenance.count_bounds(rc.Fixed(value=[1, 2]), 3, 2, ageing="IHR")
    assert found.lower.tolist() == [1, 0]
    close = rc.Discrete(values=[[2, 3], [3, 4]], probabilities=[0.5, 0.5])
    assert_within(maintenance.count_bounds(close, 4, 2, ageing="NBU"), np.array([0.25, 0]))
    apart = rc.Discrete(values=[[2, 3], [1, 9]], probabilities=[0.5, 0.5])
    with pytest.raises(rc.ModelError, match="not NBU"):
        maintenance.count_bounds(apart, 4, 2, ageing="NBU")
