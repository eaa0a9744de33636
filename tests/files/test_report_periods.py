"""A report gives the mean over each period, flags a thin sample, and shows no rounding noise."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import relicore as rc
from folders import EXAMPLES, FORMAT_1
from random_plants import Smooth, random_plant
from relicore.availability._monte_carlo.result import Experiment
from relicore.availability._monte_carlo.simulate import run_experiment
from relicore.cli import main
from relicore.cli._reports.layout import estimate, solved

OVERHAULED = """
[components.pump]
life = { dist = "weibull", scale = 20000, shape = 2 }
repair = { dist = "fixed", value = 48 }
maintenance = { period = 8760, duration = 72 }
[system]
structure = "pump"
[availability]
seed = 1
"""
NOISE = re.compile(r"e-1[1-9]|\.\d*(0{9}|9{9})\d")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(model, *flags, command="run"):
        Path("model.toml").write_text(model)
        assert main([command, "model.toml", *flags]) == 0
        return capsys.readouterr().out

    return run


def period_rows(report):
    return [float(mean) for mean in re.findall(r"^\S+ to \S+ +(\S+)", report, re.MULTILINE)]


def independent_pair():
    part = rc.Component(life=rc.Weibull(scale=3, shape=2), repair=rc.Exponential(rate=0.4))
    return rc.RepairableSystem(rc.parallel("a", "b"), {"a": part, "b": part})


def two_states():
    transitions = [("on", "off", 0.3), ("off", "on", 0.5)]
    return rc.availability.StateModel(transitions, up=["on"], down=["off"], initial="off")


@pytest.mark.parametrize(
    "model", [independent_pair(), two_states(), *(random_plant(s, Smooth, False) for s in range(4))]
)
def test_periods_hold_the_downtime_of_the_same_histories_cut_short(model):
    divisions = (0.0, 0.1, 0.2, 7.0, 11.5, 12.0), tuple(np.linspace(0, 12, 9))
    experiment = Experiment(model, np.array([12.0]), (0.5,), 1, divisions)
    result = run_experiment(experiment, 300, threads=1)
    for division, edges in enumerate(divisions):
        so_far = [rc.availability.simulate(model, t, histories=300, seed=1) for t in edges]
        means = result._period_means(division)
        expected = [
            (b.downtime - a.downtime) / (b.horizon - a.horizon) for a, b in pairwise(so_far)
        ]
        np.testing.assert_allclose(means.unavailability, expected, rtol=1e-9, atol=1e-13)
        assert means.error[0] == pytest.approx(so_far[1].standard_errors["mean_availability"])
    parts = run_experiment(experiment, 77, threads=3), run_experiment(experiment, 223, first=77)
    assert parts[1].merge(parts[0])._sums.periods == result._sums.periods


def test_a_yearly_overhaul_does_not_read_as_zero(run):
    report = run(OVERHAULED + "horizon = 87600", "--csv", "curve.csv", "--report", "page.html")
    assert period_rows(report) == pytest.approx([0.995, *[0.991] * 4], abs=3e-4)
    assert re.search(r"50% quantile +744\n", report)
    assert not NOISE.search(report)
    curve = np.genfromtxt("curve.csv", delimiter=",", names=True)
    mean = rc.read_model("model.toml").run()["availability"].mean_availability
    assert curve["period_availability"][1:].mean() == pytest.approx(mean, rel=1e-12)
    assert curve["availability"][10] == 0
    page = Path("page.html").read_text()
    assert "The availability, as a mean over each period" in page
    assert "is not drawn" not in page


def test_fixed_laws_give_exact_means_on_the_vector_engines(run):
    model = """
        [components.pump]
        life = { dist = "fixed", value = 99 }
        repair = { dist = "fixed", value = 1 }
        [system]
        structure = "pump"
        [availability]
        horizon = 1000
    """
    assert period_rows(run(model)) == [0.99] * 5


def test_listed_times_keep_their_own_values(run):
    report = run(OVERHAULED + f"times = {[8760 * year for year in range(1, 11)]}")
    rows = re.findall(r"^\d+ +(\S+) \+/- \S+ +(\S+)", report, re.MULTILINE)
    assert np.array(rows, dtype=float) == pytest.approx(np.tile([0, 0.995], (10, 1)), abs=0.005)


def test_shards_give_the_same_periods(run):
    model = OVERHAULED + "horizon = 87600"
    assert run(model, "--output", "kept", "--csv", "a.csv") == run(model, "--csv", "b.csv")
    assert Path("a.csv").read_text() == Path("b.csv").read_text()


def test_shards_without_periods_still_merge(capsys):
    assert main(["merge", str(FORMAT_1 / "shards")]) == 0
    assert "No failure yet" in capsys.readouterr().out


def test_a_solution_gives_means_where_its_values_mislead(run):
    # It is down from time 90 for an exponential time, and cannot fail again by 100.
    model = """
        [components.pump]
        life = { dist = "fixed", value = 90 }
        repair = { dist = "exponential", rate = 1 }
        [system]
        structure = "pump"
        [availability]
        method = "auto"
        horizon = 100
    """
    expected = [1, 1, 1, 1, 1 + np.expm1(-10) / 20]
    assert period_rows(run(model)) == pytest.approx(expected, abs=1e-5)


def test_a_thin_sample_is_flagged_in_the_report_the_page_and_a_sweep(run):
    rare = OVERHAULED.replace("20000", "2e6") + "horizon = 87600\n"
    assert "THIN SAMPLE" not in run(OVERHAULED + "horizon = 87600")
    compared = rare + "[compare]\nhorizon = 87600\ncomponents.pump.repair.value = 24"
    assert run(compared, "--report", "page.html").count("THIN SAMPLE") == 2
    assert Path("page.html").read_text().count('<p class="caution">THIN SAMPLE') == 2
    swept = '[sweep]\nresults = ["availability.downtime"]\n'
    swept += 'grid = { "components.pump.life.scale" = [2e4, 2e6] }'
    assert "1 of them from a THIN SAMPLE" in run(rare + swept, "--csv", "t.csv", command="sweep")
    assert "availability.thin_sample" in Path("t.csv").read_text()


@pytest.mark.parametrize("model", [FORMAT_1 / "states.toml", EXAMPLES / "pump_policies.toml"])
def test_no_report_shows_rounding_noise(run, model):
    assert not NOISE.search(run(model.read_text()))


@pytest.mark.parametrize(
    ("show", "value", "error", "text"),
    [
        (estimate, 744.000000000001, 3.6e-12, "744"),
        (estimate, -3e-14, 0.01, "0.000 +/- 0.010"),
        (estimate, 3.217e-13, 2.1e-14, "3.22e-13 +/- 2.1e-14"),
        (solved, 0.999000999001, 1e-14, "0.999000999"),
        (solved, 1.23456789e-9, 2e-14, "1.2346e-09"),
        (solved, 0.0, 2e-16, "0"),
        (solved, 0.5, 2e-7, "0.50000000 +/- 0.00000020"),
    ],
)
def test_a_figure_shows_only_an_error_that_means_something(show, value, error, text):
    assert show(value, error) == text
