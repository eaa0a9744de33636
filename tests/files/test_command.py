"""relicore run."""

import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import relicore as rc
from folders import EXAMPLES, FORMAT_1
from relicore.cli import main
from relicore.cli._html.pictures import pictures_of
from relicore.cli._reports.study import report

PAIR = (EXAMPLES / "pump_pair.toml").read_text().replace("100_000", "2000")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*flags, model=PAIR):
        Path("model.toml").write_text(model, encoding="utf-8")
        return main(["run", "model.toml", *flags]), *capsys.readouterr()

    return run


def test_the_report_gives_the_librarys_answer(run):
    status, out, err = run()
    result = rc.read_model("model.toml").run()["availability"]
    assert (status, err) == (0, "")
    assert f"Mean availability     {result.mean_availability:.6f} +/- 0.0000" in out
    assert len(out.splitlines()) < 35


def test_json_reproduces_itself_even_with_no_seed(run):
    status, out, _ = run("--json", model=PAIR.replace("seed = 1", ""))
    assert (status, json.loads(out)["relicore"]) == (0, rc.__version__)
    assert run("--json", "--threads", "3", model=out)[1] == out


def test_the_curve_keeps_every_digit(run):
    _, out, _ = run("--json", "--csv", "curve.csv")
    curve, result = (
        np.genfromtxt("curve.csv", delimiter=",", names=True),
        json.loads(out)["availability"],
    )
    assert curve["time"].tolist() == result["times"]
    assert curve["unavailability"].tolist() == result["unavailability"]
    assert curve["standard_error"].tolist() == result["standard_errors"]["availability"]
    assert sorted(path.name for path in Path().iterdir()) == ["curve.csv", "model.toml"]


@pytest.mark.parametrize(
    ("flags", "model", "message"),
    [
        ((), PAIR.replace("shape", "shpae"), "model.toml: components.pump_a.life: unknown key"),
        ((), PAIR.split("[availability]")[0], "model.toml: no analysis is asked for"),
        ((), PAIR.replace("2000", "1e15"), "past the limit"),
        (("--threads", "0"), PAIR, "threads must be a whole number"),
        (("--csv", "model.toml"), PAIR, "that is the file being read"),
        (("--csv", "."), PAIR, "that is a folder"),
        (("--csv", "nowhere/curve.csv"), PAIR, "there is no folder"),
    ],
    ids=range(7),
)
def test_bad_input_gets_one_line_and_status_2(run, flags, model, message):
    status, out, err = run(*flags, model=model)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert Path("model.toml").read_text() == model


def test_a_solved_model_is_reported_with_its_method_and_error(run):
    model = PAIR.split("histories")[0] + 'method = "auto"'
    status, out, _ = run("--csv", "curve.csv", model=model)
    result = rc.read_model("model.toml").run()["availability"]
    curve = np.genfromtxt("curve.csv", delimiter=",", names=True)
    assert (status, curve["error"].tolist()) == (0, result.error.tolist())
    assert "Solved by method laplace" in out
    assert f"Mean availability     {result.mean_availability:.12f}"[:-6] in out


def test_every_analysis_of_a_file_is_reported(run):
    status, out, _ = run(model=(FORMAT_1 / "states.toml").read_text())
    assert (status, out.count("model.toml: ")) == (0, 4)
    assert "Mean time to failure   105.125" in out


def test_an_unmet_tolerance_gives_its_results_and_status_1(run):
    status, out, err = run(model=PAIR + "tolerance = 1e-6\n")
    assert status == 1
    assert "NOT met" in out
    assert "raise or remove availability.histories" in err


def test_a_failed_write_keeps_the_report_and_the_old_curve(run, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    Path("curve.csv").write_text("old")
    monkeypatch.setattr(Path, "replace", full_disk)
    status, out, err = run("--csv", "curve.csv")
    assert (status, err) == (1, "relicore: cannot write curve.csv: No space left on device\n")
    assert "Mean availability" in out
    assert {path.name: len(path.read_text()) for path in Path().glob("*.[ct][sm]?")} == {
        "curve.csv": 3
    }


def test_a_name_cannot_command_the_terminal(run):
    name = r'"\u001b[2Jpump"'
    status, out, _ = run(model=PAIR.replace('"pump_a"', name).replace("pump_a", name))
    assert status == 0
    assert r"\x1b[2Jpump" in out
    assert "\x1b" not in out


def test_a_terminal_gets_a_progress_bar_that_is_then_wiped(run, monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    assert run()[0] == 0
    *drawn, wiped, _ = terminal.getvalue().split("\r")
    assert "% of 2,000" in drawn[-1]
    assert wiped == " " * len(drawn[-1])


def test_as_a_program(tmp_path):
    command = [sys.executable, "-m", "relicore", "run", "absent.toml"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr == "relicore: absent.toml: cannot be read: No such file or directory\n"


def test_a_result_of_an_unknown_type_gets_no_report_or_pictures():
    study = rc.read_model(FORMAT_1 / "policies.toml")
    unknown = rc.ageing.survival_bounds(1, ageing="IHR", mean=2)
    with pytest.raises(TypeError, match="no report for a Bounds"):
        report(study, {"replacement": unknown})
    with pytest.raises(TypeError, match="no pictures for a Bounds"):
        list(pictures_of(unknown, study, "replacement", set()))
