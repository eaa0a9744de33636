"""Fault trees and systems without repair, in model files and in the command."""

import gzip
import json

import numpy as np
import pytest

import relicore as rc
from folders import EXAMPLES, FORMAT_1
from relicore.cli import main

COOLING, BRIDGE = EXAMPLES / "emergency_cooling.xml", EXAMPLES / "bridge_network.toml"


@pytest.fixture
def run(capsys):
    return lambda *arguments: (main(["run", *map(str, arguments)]), *capsys.readouterr())


def test_a_format_1_network_opens_whole():
    result, t = rc.read_model(FORMAT_1 / "reliability.toml").run()["reliability"], [100, 300]
    direct = rc.Used(life=rc.InverseGaussian(mean=500, shape=2000), age=50).cdf(t)
    by_way_of_x = 1 - 0.99 * (1 - 1e-9) * rc.Gamma(shape=3, scale=100).sf(t)
    np.testing.assert_allclose(result.unreliability, direct * by_way_of_x, rtol=1e-12)
    assert [cut.components for cut in result.leading_cut_sets] == [["c", "x"], ["a", "c"]]
    assert (result.cut_set_count, result.mean_life) == (3, None)


def test_a_format_1_tree_opens_whole():
    tree = rc.read_openpsa(FORMAT_1 / "tree.xml", house_events={"b-in-maintenance": True})
    result = rc.read_model(FORMAT_1 / "tree.toml").run()["reliability"]
    assert result.unreliability.tolist() == tree.probability([0, 12, 24]).tolist()
    expected = tree.structure.importance(unreliabilities=tree.probabilities(24))
    assert result.importance.to_dict() == expected.to_dict()


def test_the_command_takes_a_gzipped_tree_and_its_result_needs_no_other_file(run, tmp_path):
    path, result = tmp_path / "tree.xml.gz", tmp_path / "result.json"
    path.write_bytes(gzip.compress(COOLING.read_bytes()))
    status, out, _ = run(path, "--mission-time", 24)
    assert status == 0
    assert f"{rc.read_openpsa(COOLING).probability(24):.10g}" in out
    assert "diesel-1, diesel-2" in out
    result.write_text(run(path, "--mission-time", 24, "--json")[1])
    path.unlink()
    assert run(result, "--json")[1] == result.read_text()


def test_a_tree_needs_a_mission_time_only_if_it_uses_one(run):
    status, _, err = run(COOLING)
    assert (status, "--mission-time" in err) == (2, True)
    assert "0.000298" in run(COOLING, "--top", "no-power")[1]
    assert "time has no meaning" in run(COOLING, "--top", "no-power", "--mission-time", 5)[2]


def test_with_no_analysis_named_a_system_is_followed_to_its_mean_life(run, tmp_path):
    life = '{ life = { dist = "exponential", rate = 0.001 } }'
    text = (
        f'[components]\na = {life}\nb = {life}\n[system]\nstructure = {{ parallel = ["a", "b"] }}'
    )
    (tmp_path / "model.toml").write_text(text)
    _, out, _ = run(tmp_path / "model.toml", "--json", "--csv", tmp_path / "curve.csv")
    assert json.loads(out)["reliability"]["mean_life"] == pytest.approx(1500, rel=1e-12)
    curve = np.genfromtxt(tmp_path / "curve.csv", delimiter=",", names=True)
    assert curve["time"][-1] == pytest.approx(1500)
    np.testing.assert_allclose(curve["unreliability"], np.expm1(-curve["time"] / 1000) ** 2)


def test_a_mean_life_with_no_limit_loses_nothing_else(tmp_path):
    life = '{ dist = "pareto", scale = 1, shape = 0.5 }'
    text = f'components.a.life = {life}\nsystem.structure = "a"\nreliability.times = [4]'
    (tmp_path / "model.toml").write_text(text)
    result = rc.read_model(tmp_path / "model.toml").run()["reliability"]
    assert (result.mean_life, result.unreliability[0]) == (None, pytest.approx(0.5))


def test_past_the_limit_on_nodes_it_gives_bounds(run):
    limited = COOLING, "--mission-time", 24, "--max-nodes", 16
    found = json.loads(run(*limited, "--json")[1])["reliability"]
    assert (found["method"], found["unreliability"]) == ("bounds", None)
    exact, bounds = rc.read_openpsa(COOLING).probability(24), found["unreliability_bounds"]
    assert bounds["lower"] * (1 - 1e-12) <= exact <= bounds["upper"] * (1 + 1e-12)
    assert "is from" in run(*limited)[1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"town"\n', '"twon"\n', "structure.network: target: 'twon' is not a node"),
        ("links.tie", "links.tye", "no component is named 'tye'; did you mean 'tie'?"),
        ("age = 2000", "reliability = 0.9", "components.tie: unknown key 'life'"),
        ("sigma = 1", "sigma = [1, 2]", "tie must have single numbers"),
        (
            "[reliability]",
            '[fault_tree]\nfile = "none.xml"\n[reliability]',
            "none.xml: cannot be read",
        ),
        ("[reliability]", "[availability]", "components.north_in: the key 'repair' is missing"),
    ],
)
def test_a_mistake_is_told_with_its_key(run, tmp_path, old, new, message):
    (tmp_path / "model.toml").write_text(BRIDGE.read_text().replace(old, new, 1))
    status, _, err = run(tmp_path / "model.toml")
    assert (status, message in err) == (2, True), err
