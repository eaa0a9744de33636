"""Allocation in model files, and in the command's report."""

import json

import numpy as np
import pytest

import relicore as rc
from folders import EXAMPLES, FORMAT_1
from relicore.allocation import allocate, cost_curve, rank, redundancy, trade_off
from relicore.cli import main

BRIDGE, OXYGEN = (EXAMPLES / f"{name}_allocation.toml" for name in ("bridge", "oxygen"))


@pytest.fixture
def run(capsys, tmp_path):
    def run(text, *flags):
        (tmp_path / "model").write_text(text)
        return main(["run", str(tmp_path / "model"), *map(str, flags)]), *capsys.readouterr()

    return run


@pytest.mark.parametrize("name", ["allocation.toml", "allocation_result.json"])
def test_a_format_1_file_opens_whole(name):
    plant = rc.series("pump", "valve")
    costs = {
        "pump": cost_curve("govil5", K=10, F=2, bounds=(0.5, 0.999)),
        "valve": cost_curve("discrete", options=[[0.9, 5], [0.99, 12]]),
    }
    bypass, bought = (cost_curve("discrete", options=[o]) for o in ([0.8, 1], [0.97, 50]))
    alternatives = {
        "plain": {"structure": plant, "costs": costs},
        "bypassed": {
            "structure": rc.series("pump", rc.parallel("valve", "bypass")),
            "costs": costs | {"bypass": bypass},
        },
        "bought": {"structure": plant, "costs": costs | {"pump": bought}},
    }
    units = {
        "pump": {"cost": cost_curve("govil5", K=10, F=0), "factor": [1, 1.8, 2.5], "mass": 3},
        "valve": [
            {"reliability": 0.9, "cost": 5, "mass": [1, 3, 6]},
            {"reliability": 0.99, "cost": 12, "mass": 2},
        ],
    }
    results = rc.read_model(FORMAT_1 / name).run()
    assert results.pop("long_run").availability == pytest.approx(1 / 1.01**2)
    assert results.pop("ranking").alternatives == rank(alternatives, target=0.95, tolerance=1e-5)
    settings = {"step": 20, "start": {"pump": 0.6}, "pin": True}
    assert results == {
        "allocation": allocate(
            plant, costs, target=0.95, budget=60, method="assis-leite", **settings
        ),
        "trade_off": trade_off(plant, costs, points=3, time_limit=np.inf),
        "redundancy": redundancy(
            plant,
            units,
            limits={"cost": 60, "mass": 9},
            max_units=3,
            min_units={"pump": 1, "valve": 0},
            mixing=False,
        ),
    }


def test_a_result_with_an_infinite_input_is_strict_json_and_runs_again(run):
    text = (FORMAT_1 / "allocation.toml").read_text().replace("plain", "Infinity")
    status, out, _ = run(text, "--json")
    result = json.loads(out, parse_constant=pytest.fail)
    assert (status, result["model"]["trade_off"]["time_limit"]) == (0, np.inf)
    assert "Infinity" in result["ranking"]["alternatives"]
    assert run(out, "--json")[1] == out


def test_the_bridge_example(run, tmp_path):
    status, out, _ = run(BRIDGE.read_text(), "--csv", tmp_path / "curve.csv")
    assert (status, out.count("783.41554")) == (0, 3)
    curve = np.genfromtxt(tmp_path / "curve.csv", delimiter=",", names=True)
    assert curve["system_reliability"] == pytest.approx([0.8, 0.855, 0.9, 0.95])
    assert curve["cost"][1] == pytest.approx(783.41554459)


def test_the_oxygen_example_and_its_comments(run):
    text = OXYGEN.read_text()
    assert "766.10755" in run(text)[1]
    assert "715.19496" in run(text.replace("\nequal", "\n# equal"))[1]
    for line in ("method", "step", "pooled"):
        text = text.replace(f"# {line}", line)
    assert "766.98592" in run(text)[1]


def test_an_infeasible_target_is_an_answer(run):
    status, out, _ = run(OXYGEN.read_text().replace("800", "700"))
    assert (status, "INFEASIBLE" in out) == (0, True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("K = 200", "K = -1", "components.3.cost_curve: K must be"),
        ("K = 200", "k = 200", "did you mean 'K'"),
        ('"tillman", K = 200', '"function", K = 200', "never runs code"),
        ('kind = "tillman", K = 200', "K = 200", "the key 'kind' is missing"),
        ("3.cost_curve = {", "3.reliability = 0.9 #", "'3' has no cost_curve"),
        ("3.cost_curve", "3.cost_curves", "unknown key 'cost_curves'; did you mean 'cost_curve'"),
        ("[system", "spare.units = []\n[system", "'spare', which is in no structure"),
        ("budget", "budgets", "did you mean 'budget'"),
        ("0.99996", "1.5", "allocation: target must be"),
        ("# step", "step", "only 'assis-leite' takes settings"),
        ("[allocation]", "[reliability]\n[allocation]", "the key 'life' is missing"),
        ("[allocation]", "[long_run]\n[allocation]", "the key 'life' is missing"),
        ("[allocation]", "[redundancy]\nlimits = {}\nmax_units = 2\n[allocation]", "has no units"),
    ],
)
def test_mistakes_are_named(run, old, new, message):
    status, _, err = run(OXYGEN.read_text().replace(old, new))
    assert (status, message in err) == (2, True), err
