"""What a host program can rely on: threads, pickling, silence, and the Cython API."""

import importlib.util
import inspect
import multiprocessing
import pickle
import pkgutil
import random
import signal
import subprocess
import sys
import warnings
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from importlib import resources

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import catalogue
import relicore as rc
from folders import EXAMPLES
from relicore._immutable import Immutable


@pytest.fixture(scope="module")
def made():
    return [call() for call in catalogue.calls()]


def frozen(value):
    """In a form that compares with ==."""
    if isinstance(value, np.ndarray):
        return value.tobytes()
    if isinstance(value, dict):
        return frozen(list(value.items()))
    return list(map(frozen, value)) if isinstance(value, list | tuple) else value


def kinds_in(value):
    if isinstance(value, Immutable):
        yield type(value)
        value = value._arguments()
    for inner in (
        value.values()
        if isinstance(value, Mapping)
        else value
        if isinstance(value, list | tuple)
        else ()
    ):
        yield from kinds_in(inner)


def with_subclasses(kind):
    return {kind}.union(*map(with_subclasses, kind.__subclasses__()))


def test_the_catalogue_has_every_kind_of_model_and_result(made):
    for module in pkgutil.walk_packages(rc.__path__, "relicore."):
        if "_kernels" not in module.name and "__main__" not in module.name:
            importlib.import_module(module.name)
    kinds = {kind for kind in with_subclasses(Immutable) if kind.__module__.startswith("relicore")}
    assert {kind for kind in kinds if not kind.__subclasses__()} - set(kinds_in(made)) == set()


def returned(value):
    return value, repr(frozen(value))


def test_everything_survives_pickling_into_a_spawned_process(made):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for original, (copy, _) in zip(made, pool.map(returned, made), strict=True):
            assert frozen(copy) == frozen(original)
        for error in (rc.ModelError("x"), rc.LimitError("y")):
            assert repr(pool.submit(returned, error).result()[0]) == repr(error)


def test_many_threads_may_share_models_that_none_has_used_yet(made):
    shared, interval = catalogue.calls(), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(6) as pool:
            futures = [[pool.submit(call) for _ in range(3)] for call in shared]
    finally:
        sys.setswitchinterval(interval)
    for expected, own in zip(made, futures, strict=True):
        assert [frozen(future.result()) for future in own] == [frozen(expected)] * 3


@pytest.mark.parametrize("parquet", [False, True])
def test_everything_can_be_the_result_of_a_sweep(made, tmp_path, monkeypatch, parquet):
    monkeypatch.setattr("relicore.sweeps._parquet.has_parquet", lambda: parquet)
    run = partial(rc.sweep, lambda number: made[number], {"number": range(1, len(made))})
    table = run(output=tmp_path, fingerprint="the catalogue")
    assert not table.errors
    monkeypatch.setattr("relicore.sweeps._sweep._MOST_POINTS", 1)
    assert table == run()


def global_state():
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    numpy = pickle.dumps(np.random.get_state()), np.geterr(), np.get_printoptions()  # noqa: NPY002
    return handlers, numpy, random.getstate(), list(warnings.filters), sys.getrecursionlimit()


def test_it_prints_nothing_and_leaves_global_state_alone(made, capfd):
    before = global_state()
    for call in catalogue.calls():
        call()
    assert global_state() == before
    assert capfd.readouterr() == ("", "")


def test_importing_it_prints_nothing_and_leaves_global_state_alone():
    script = f"""
import pickle, random, signal, sys, warnings
import numpy as np
{inspect.getsource(global_state)}
before = global_state()
import relicore as rc
for name in rc.__all__:
    getattr(rc, name)
assert global_state()[:3] == before[:3]
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_it_ships_its_types_and_its_cython_declarations():
    assert all((resources.files(rc) / name).is_file() for name in ("py.typed", "cython_api.pxd"))


EVERY_FUNCTION = """

def every_function(lifetime, double x):
    cdef const rc.Life* life = rc.life_of(lifetime)
    return [
        rc.sf(life, x), rc.cdf(life, x), rc.pdf(life, x), rc.hazard(life, x),
        rc.cumulative_hazard(life, x), rc.ppf(life, x), rc.isf(life, x),
        rc.residual_life(life, x, 1),
    ]


def unreliability(structure, const double[::1] chances):
    return rc.unreliability(rc.structure_of(structure), &chances[0])
"""


@pytest.fixture(scope="module")
def extension(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extension")
    source = (EXAMPLES / "extension/mission.pyx").read_text()
    (folder / "mission.pyx").write_text(
        f"# distutils: extra_compile_args = -O0\n{source}{EVERY_FUNCTION}"
    )
    command = [sys.executable, "-m", "Cython.Build.Cythonize", "--inplace", "mission.pyx"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    (built,) = [*folder.glob("mission*.so"), *folder.glob("mission*.pyd")]
    spec = importlib.util.spec_from_file_location("mission", built)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_a_downstream_extension_gets_what_python_does(extension):
    for law in catalogue.written_laws():
        names = ("sf", "cdf", "pdf", "hazard", "cumulative_hazard", "ppf", "isf")
        *found, left = extension.every_function(law, 0.3)
        exact = [getattr(law, name)(0.3) for name in names]
        assert found == pytest.approx(exact, rel=1e-14, abs=0)
        assert left == pytest.approx(law.isf(law.sf(0.3) / np.e) - 0.3, rel=1e-9)
        assert np.isnan(extension.every_function(law, np.nan)).all()
        assert np.isnan(extension.every_function(law, -1)[5:]).all()
    plant = rc.series("a", rc.k_of_n(2, "b", "c", "d"))
    lives, times = dict(zip("abcd", catalogue.written_laws(), strict=False)), np.linspace(0, 3, 999)
    with ThreadPoolExecutor(4) as pool:
        for curve in pool.map(lambda _: extension.survival(plant, lives, times), range(8)):
            assert_array_equal(
                curve, plant.reliability({n: own.sf(times) for n, own in lives.items()})
            )
    assert extension.unreliability(plant, np.array([0, 1e-9, 1e-9, 0])) == pytest.approx(
        1e-18, abs=0
    )
    assert np.isnan(extension.unreliability(plant, np.array([0, 2.0, 0, 0])))
    for wrong in (rc.Exponential(rate=[1, 2]), None):
        with pytest.raises(rc.ModelError, match="lifetime must"):
            extension.every_function(wrong, 1)
    with pytest.raises(rc.ModelError, match="structure must"):
        extension.unreliability("a", np.zeros(1))
