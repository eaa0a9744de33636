"""A model that is written is read back the same."""

from pathlib import Path

import numpy as np
import pytest

import catalogue
import relicore as rc
from folders import EXAMPLES, FORMAT_1
from random_plants import Smooth, Whole, clockwork, random_plant
from relicore.availability import StateModel

FILES = sorted([*FORMAT_1.glob("*.toml"), *EXAMPLES.glob("*.toml")])


@pytest.fixture(params=["toml", "json"])
def again(request, tmp_path):
    def written_and_read(model):
        rc.write_model(model, path := tmp_path / f"model.{request.param}")
        return rc.read_model(path)

    return written_and_read


def alone(life, name="a"):
    return rc.RepairableSystem(name, {name: rc.Component(life=life, repair=life, q=life)})


def test_every_law(again):
    pair = rc.parallel("x", "y").lifetime(dict(zip("xy", catalogue.written_laws(), strict=False)))
    for law in (*catalogue.written_laws(), pair):
        assert again(alone(law)).system == alone(law)


def test_random_plants(again):
    for seed in range(30):
        plant = random_plant(seed, [Smooth, Whole][seed % 2], seed % 3 == 0, True)
        assert again(plant).system == plant


def test_a_network_and_awkward_names(again):
    links = {"a.b": ((0, 0), "hub"), 'q"\\\n\x7f': ("hub", 7), "é 𝛌": (7, (0, 0)), "=": (7, 9)}
    network = rc.Structure.from_network(
        links, source=(0, 0), target=9, one_way=["="], failing_nodes=["hub"]
    )
    structure = rc.k_of_n(2, network, "a.b", "spare")
    never = rc.availability.Maintenance(age=np.inf)
    parts = dict.fromkeys(structure.components, clockwork(1e-300, 1e22, maintenance=never))
    system = rc.RepairableSystem(structure, parts, True)
    assert again(system).system == system


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_a_study_and_its_system(again, path):
    study = rc.read_model(path)
    assert again(study) == study
    assert study.system is None or again(study.system).system == study.system


@pytest.mark.parametrize("seed", range(20))
def test_probabilities_that_are_scaled_to_sum_to_one(again, seed):
    shares = np.random.default_rng(seed).dirichlet(np.ones(7)).round(7)
    shares[-1] = 1 - shares[:-1].sum() + 1e-10
    names = list("abcdefg")
    model = StateModel(
        [("a", "b", 1)], up=names[:1], down=names[1:], initial=dict(zip(names, shares, strict=True))
    )
    assert again(model).system == model
    for law in (
        rc.Discrete(values=range(7), probabilities=shares),
        rc.Mixture(lives=catalogue.written_laws()[:7], weights=shares),
    ):
        assert again(alone(law)).system == alone(law)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (rc.parallel("a", "b"), "must be a RepairableSystem"),
        (alone(rc.from_hazard(lambda t: t)), "a: life: a file has no way to state"),
        (StateModel([("a", "b", np.exp)], up=["a"], down=["b"], initial="a"), "hold the function"),
        (StateModel([(0, 1, 1)], up=[0], down=[1], initial=0), "names are text"),
        (alone(rc.Fixed(value=1), "e\u0301"), "would not be read back the same"),
    ],
)
def test_what_a_file_cannot_hold_is_refused_and_nothing_is_written(tmp_path, model, message):
    with pytest.raises(rc.ModelError, match=message):
        rc.write_model(model, tmp_path / "model.toml")
    assert not list(Path(tmp_path).iterdir())
