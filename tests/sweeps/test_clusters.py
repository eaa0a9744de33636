"""Every route gives the numbers of one thread, and survives what a cluster does to it.

These start real processes: a Dask scheduler with two workers on loopback, and two MPI ranks.
"""

import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import time
from concurrent.futures import ProcessPoolExecutor

import pytest
from distributed import Client, LocalCluster

import relicore as rc
from folders import EXAMPLES
from relicore.cli import main
from relicore.sweeps import merge

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it sends signals")

SCRIPTS = sysconfig.get_path("scripts")
COMMAND = [sys.executable, "-m", "relicore"]
MODEL = """
[components.a]
life = { dist = "weibull", scale = 90, shape = 2 }
repair = { dist = "fixed", value = 8 }
q = 0
[components.b]
life = { dist = "gamma", scale = 30, shape = 2 }
repair = { dist = "fixed", value = 5 }
[system]
structure = { parallel = ["a", "b"] }
crews = 1
[availability]
times = [100, 3000]
histories = 2000
seed = 1
[sweep]
results = ["availability.availability", "availability.standard_errors.downtime"]
grid.components.a.q = { low = 0, high = 0.5, points = 64 }
"""


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("clusters") / "model.toml"
    path.write_text(MODEL)
    return str(path)


@pytest.fixture(scope="module")
def expected(model):
    return rc.read_model(model).sweep(threads=1)


def run(*arguments, **options):
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=240, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.mark.parametrize(
    ("stop", "where"),
    [(signal.SIGKILL, "--threads"), (signal.SIGTERM, "--threads"), (signal.SIGTERM, "--processes")],
)
def test_the_same_command_resumes_after_a_signal(model, expected, tmp_path, stop, where):
    arguments = ["sweep", model, "--output", str(tmp_path), where, "2"]
    with subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.PIPE, text=True) as process:
        wait_until(lambda: any(tmp_path.glob("points-*")))
        process.send_signal(stop)
        complaint = process.communicate(timeout=120)[1]
    assert process.returncode == (1 if stop == signal.SIGTERM else -stop)
    assert ("the same command carries on" in complaint) == (stop == signal.SIGTERM)
    with pytest.raises(rc.ModelError, match="the run lacks"):
        merge(tmp_path)
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.glob("points-*")}
    assert main(arguments) == 0
    assert merge(tmp_path) == expected
    assert kept == {path: path.stat().st_mtime_ns for path in kept}


def test_the_same_command_resumes_when_there_is_room_again(model, expected, tmp_path):
    rc.read_model(model).sweep(output=tmp_path, shard=(1, 64))
    kept = set(tmp_path.iterdir())
    limited = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200));"
    command = f"{limited} import sys; from relicore.cli import main; sys.exit(main())"
    arguments = ["sweep", model, "--output", str(tmp_path)]
    done = subprocess.run(
        [sys.executable, "-Bc", command, *arguments], capture_output=True, text=True
    )
    assert (done.returncode, "cannot write" in done.stderr) == (1, True)
    assert set(tmp_path.iterdir()) == kept
    assert main(arguments) == 0
    assert merge(tmp_path) == expected


def dying(x):
    os._exit(1)


def test_a_pool_that_breaks_or_cannot_pickle_stops_the_sweep():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        with pytest.raises(RuntimeError, match=r"the executor failed.*(pickle|local object)"):
            rc.sweep(lambda x: x, {"x": [1]}, pool)
        with pytest.raises(RuntimeError, match="the executor failed: BrokenProcessPool"):
            rc.sweep(dying, {"x": [1]}, pool)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")  # Dask's sockets
def test_dask_with_a_worker_killed_on_the_way(model, expected, tmp_path, capsys):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 100}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        victims = list(client.run(os.getpid).values())

        def kill_one(done, planned):
            if done >= 8 and len(victims) == 2:
                os.kill(victims.pop(), signal.SIGKILL)

        assert rc.read_model(model).sweep(client, tmp_path / "a", progress=kill_one) == expected
        assert len(victims) == 1
        there = ["--scheduler", cluster.scheduler_address]
        assert main(["sweep", model, "--output", str(tmp_path / "b"), *there]) == 0
        assert merge(tmp_path / "b") == expected
        capsys.readouterr()
        assert main(["run", model, "--json", *there]) == main(["run", model, "--json"]) == 0
        first, second = capsys.readouterr().out.split("\n}\n")[:2]
        assert first == second


def test_two_mpi_ranks(model, expected, tmp_path):
    mpiexec = shutil.which("mpiexec", path=SCRIPTS) or "mpiexec"
    printed = run(mpiexec, "-n", "2", *COMMAND, "sweep", model, "--mpi", "--output", tmp_path)
    assert printed.count("64 points") == 1
    assert merge(tmp_path) == expected


def test_the_job_array_script(model, expected, tmp_path):
    """Slurm itself is not run: each task gets its variables from here, and two share a folder."""
    script = (EXAMPLES / "slurm/job_array.sh").read_text()
    (tmp_path / "job.sh").write_text(script.replace("shards=16", "shards=2"))
    environment = {**os.environ, "PATH": f"{SCRIPTS}{os.pathsep}{os.environ['PATH']}"}
    tasks = [
        subprocess.Popen(
            ["bash", "job.sh", model], cwd=tmp_path, env=environment | {"SLURM_ARRAY_TASK_ID": task}
        )
        for task in "12"
    ]
    assert [task.wait(240) for task in tasks] == [0, 0]
    assert merge(tmp_path / "sweep-output") == expected
