"""The main job, in an empty folder, for an installed relicore that has none of its extras."""

import contextlib
import io
import json
import shutil
import subprocess
import sysconfig
import tempfile
from pathlib import Path

import relicore as rc
from relicore.cli import main

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
SWEEP = """
[replacement]
life = { data = "bearing_lives.csv" }
preventive_cost = 1
failure_cost = 5
[sweep.grid]
"replacement.failure_cost" = [5, 10]
"""
NEEDS = {
    "plot": "run pump_pair.toml --report report.html",
    "xlsx": "fit lives.xlsx",
    "parquet": "sweep sweep.toml --parquet table.parquet",
    "dask": "sweep sweep.toml --scheduler scheduler.json",
    "mpi": "sweep sweep.toml --mpi",
}


def command(line, status=0):
    """All that it printed."""
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.redirect_stderr(text):
        assert main(line.split()) == status, text.getvalue()
    return text.getvalue()


def check_the_installed_command():
    script = shutil.which("relicore", path=sysconfig.get_path("scripts"))
    done = subprocess.run([script, "run", "pump_pair.toml", "--json"], capture_output=True)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)["availability"]
    exact = rc.availability.solve(rc.read_model("pump_pair.toml").system, found["times"])
    error = found["standard_errors"]["mean_availability"]
    assert abs(found["mean_availability"] - exact.mean_availability) < 4 * error


def check_the_other_jobs():
    assert "weibull" in command("fit bearing_lives.csv").lower()
    assert "optimal" in command("run bridge_allocation.toml")
    command("run emergency_cooling.xml --mission-time 24")
    command("validate morais-2014")
    command("sweep sweep.toml --output points")
    at_five, at_ten = rc.sweeps.merge("points")["replacement.interval"]
    assert at_ten < at_five


def check_that_each_missing_extra_says_how_to_install_it():
    Path("lives.xlsx").write_bytes(b"PK\x03\x04")
    Path("scheduler.json").write_text("{}")
    messages = {extra: command(line, status=2) for extra, line in NEEDS.items()}
    try:
        rc.sweeps.merge("points").to_pandas()
    except rc.ModelError as error:
        messages["pandas"] = str(error)
    for extra in [*NEEDS, "pandas"]:
        assert f'pip install ".[{extra}]"' in messages[extra], messages[extra]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(EXAMPLES, folder, dirs_exist_ok=True)
        Path("sweep.toml").write_text(SWEEP)
        check_the_installed_command()
        check_the_other_jobs()
        check_that_each_missing_extra_says_how_to_install_it()
    print(f"relicore works as installed in {Path(rc.__file__).parent}")
