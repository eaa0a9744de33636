"""`relicore fit`, and model files that name data files."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import relicore as rc
from folders import EXAMPLES, FORMAT_1
from relicore.cli import main
from relicore.fitting import Histories, LifeData, fit, fit_power_law, fit_repairable, rank

LIVES = LifeData([49.5, 73, 140, 162], right_censored=[103, 300])
REPAIRS = Histories({"A": [90, 150, 230, 260], "B": [120, 170, 215]}, end={"A": 300})


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("lives.csv", "repairs.csv"):
        shutil.copy(FORMAT_1 / name, name)

    def command(*arguments, model=None):
        if model:
            Path("model.toml").write_text(model)
        return main(list(map(str, arguments))), *capsys.readouterr()

    return command


@pytest.mark.parametrize("name", ["fits.toml", "fits_result.json"])
def test_a_format_1_file_opens_whole(name):
    study = pickle.loads(pickle.dumps(rc.read_model(FORMAT_1 / name)))
    pump, fan = (study.system.components[part] for part in ("pump", "fan"))
    repairs = fit_repairable(rc.Weibull, REPAIRS, 1, max_q=0.9)
    scale = np.sqrt(np.square([49.5, 73, 140, 162, 103, 300]).sum() / 4)
    assert (pump.life.scale, pump.life.shape) == pytest.approx((scale, 2))
    assert (fan.life.shape, fan.q, fan.kijima) == pytest.approx(
        (repairs.lifetime.shape, repairs.q, 1)
    )
    results, best = study.run(), rank(LIVES, ["weibull", "lognormal"]).best
    level = {"confidence": 0.9, "method": "wald"}
    assert results["fit"].fit.parameters == pytest.approx(best.parameters)
    assert results["fit"].reliability.lower == pytest.approx(best.sf_interval([100], **level).lower)
    assert results["fit"].lives.upper == pytest.approx(
        best.quantile_interval([0.01], **level).upper
    )
    assert results["fit_repairable"].fit.parameters == pytest.approx(
        fit_power_law(REPAIRS).parameters
    )


def test_the_report_ranks_the_usual_families(command):
    status, out, err = command("fit", "lives.csv", "--failed", 1, "--time", 100)
    ranking = rank(LIVES)
    assert (status, err) == (0, "")
    assert "6 rows: time from column 1 ('Hours'), status from column 2 ('Status'); not read" in out
    for own in ranking.fits.values():
        assert all(f"{name} = {value:.6g}" in out for name, value in own.parameters.items())
    assert "by method likelihood-ratio" in out
    assert f"{ranking.best.sf_interval(100).lower:.6g} to" in out


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (["--dist", "Weibull"], lambda: fit(rc.Weibull, LIVES)),
        (
            ["--dist", "gamma,pareto", "--dist", "beta"],
            lambda: rank(LIVES, ["gamma", "pareto"]).best,
        ),
        (["--fix", "threshold=20"], lambda: fit(rc.Weibull, LIVES, fixed={"threshold": 20})),
        (["--dist", "pareto"], lambda: fit(rc.Pareto, LIVES)),
        (["--repairable"], lambda: fit_repairable(rc.Weibull, REPAIRS)),
        (["--kijima", 1, "--dist", "gamma"], lambda: fit_repairable(rc.Gamma, REPAIRS, 1)),
        (["--repairable", "--fix", "q=1"], lambda: fit_power_law(REPAIRS)),
    ],
)
def test_a_result_file_runs_again_without_its_data_file(command, flags, expected):
    table = "fit_repairable" if flags[0] in ("--repairable", "--kijima") else "fit"
    data = ["lives.csv", "--failed", 1] if table == "fit" else ["repairs.csv"]
    assert command("fit", *data, *flags)[0] == 0
    first = json.loads(command("fit", *data, *flags, "--json")[1])
    assert first[table]["parameters"] == pytest.approx(expected().parameters)
    Path(data[0]).unlink()
    assert json.loads(command("run", "model.toml", "--json", model=json.dumps(first))[1]) == first


def test_many_failures_get_wald_intervals(command):
    np.savetxt("many.csv", rc.Weibull(scale=5, shape=2).rvs(10_001, rng=1))
    assert "by method wald" in command("fit", "many.csv")[1]


def test_a_family_with_no_maximum_is_reported(command):
    Path("ties.csv").write_text("5\n5\n5\n")
    assert "No weibull fit: the likelihood has no finite maximum" in command("fit", "ties.csv")[1]
    status, out, err = command("fit", "ties.csv", "--dist", "weibull")
    assert (status, out, "no finite maximum" in err) == (2, "", True)


def test_a_header_cannot_command_the_terminal(command):
    Path("odd.csv").write_text("time,\x1b[2Jx\n5,a\n6,b\n9,c\n")
    status, out, _ = command("fit", "odd.csv")
    assert (status, "\x1b" in out) == (0, False)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["lives.csv"], "(--failed 1)"),
        (["absent.csv"], "absent.csv: cannot be read"),
        (["repairs.csv"], "--repairable"),
        (["repairs.csv", "--repairable", "--time", 5], "for life data"),
        (["repairs.csv", "--kijima", 3], "kijima must be"),
        (["lives.csv", "--failed", 1, "--dist", "weibul"], "did you mean 'weibull'"),
        (["lives.csv", "--failed", 1, "--fix", "shape"], "NAME=VALUE"),
        (["lives.csv", "--failed", 1, "--fix", "shape=two"], "needs a number"),
        (["lives.csv", "--failed", 1, "--fix", "shape=2", "--dist", "gamma,weibull"], "single"),
        (["lives.csv", "--failed", 1, "--confidence", 95], "such as 0.95"),
        (["lives.csv", "--failed", 1, "--quantile", 10], "below 1"),
    ],
)
def test_bad_flags(command, flags, message):
    status, out, err = command("fit", *flags)
    assert (status, out) == (2, "")
    assert message in err


def test_the_example_takes_its_laws_from_beside_itself(command):
    status, out, _ = command("run", EXAMPLES / "fitted_plant.toml")
    bearing = fit(rc.Weibull, rc.read_life_data(EXAMPLES / "bearing_lives.csv")).lifetime
    repairs = fit_repairable(rc.Weibull, rc.read_histories(EXAMPLES / "compressor_repairs.csv"))
    components = rc.read_model(EXAMPLES / "fitted_plant.toml").system.components
    assert components["bearing"].life == bearing
    assert components["compressor"] == repairs.component(repair=rc.Exponential(rate=0.05))
    assert status == 0
    assert f"components.bearing.life is weibull with scale = {bearing.scale:.6g}" in out


def test_times_to_failure_do_not_pass_for_times_to_repair(command):
    Path("log.csv").write_text("hours,repair time\n500,4\n900,7\n1300,5\n")
    model = '[standby_pair]\nlife = { data = "log.csv" }\nrepair = { data = "log.csv" }'
    status, _, err = command("run", "model.toml", model=model)
    assert status == 2
    assert "repair.data: log.csv: the time may be in column 1 ('hours') or column 2" in err


def test_a_fitted_law_may_stand_wherever_a_life_does(command):
    law = '{ data = { file = "lives.csv", failed = 1 }, dist = "exponential" }'
    model = f'[renewal]\ntimes = [1e5]\nlife = {{ dist = "cold_standby", lives = [{law}, {law}] }}'
    lives = json.loads(command("run", "model.toml", "--json", model=model)[1])["model"]["renewal"]
    assert [own["rate"] for own in lives["life"]["lives"]] == pytest.approx([4 / 827.5] * 2)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ('life = { data = "lives.csv" }', "components.a.life.data: lives.csv: column 2"),
        ('life = { data = "lives.csv", shape = 2 }', "unknown key 'shape'"),
        ("life = { data = 5 }", "expected a table such as"),
        ('life = { data = { file = "lives.csv", fialed = 1 } }', "did you mean 'failed'"),
        ('history = { data = "repairs.csv" }\nq = 0.5', "history gives the q"),
        ('history = "repairs.csv"', "expected a table such as"),
        ("reliability = 0.9\n[fit]\ndata = { failures = [1, -2] }", "fit.data: failures[1]"),
        ("reliability = 0.9\n[fit]", "'data' is missing"),
        ("reliability = 0.9\n[fit]\ndata = { failures = [1, 2] }\ndist = []", "dist cannot be"),
    ],
)
def test_bad_models(command, model, message):
    whole = f'[system]\nstructure = "a"\n[components.a]\n{model}'
    status, _, err = command("run", "model.toml", model=whole)
    assert status == 2
    assert message in err
