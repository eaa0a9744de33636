"""The pickles, files and folders that each release wrote still open, whole.

tests/support/make_release_fixtures.py made them, and recorded what the release gave for each.
"""

import json
import os
import pickle
import shutil
import subprocess
import sys

import pytest

import relicore as rc
from folders import FORMAT_1, RELEASES, ROOT
from observation import INCIDENTAL, lost, observe
from relicore.cli import main


def each(pattern):
    paths = sorted(RELEASES.glob(f"*/{pattern}"))
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda path: str(path.relative_to(RELEASES)))


def load(path):
    data = path.read_bytes()
    return pickle.loads(data) if path.suffix == ".pickle" else json.loads(data)


@each("pickles/*.pickle")
def test_a_pickle_opens_whole(path):
    objects = load(path)
    assert lost(observe(objects), load(path.with_name("observed.json"))[path.stem]) == []
    for own in objects:
        assert repr(own)
        assert json.dumps(own.to_dict() if hasattr(own, "to_dict") else {}, allow_nan=False)


# Each pickle is opened by a child of its own, and sent back. Forking spares the child the import
# of SciPy, which would take most of the time.
EACH_IN_A_NEW_PROCESS = """
import multiprocessing, pathlib, pickle, sys
import scipy.stats

def opened(path):
    assert "relicore" not in sys.modules
    return path.stem, pickle.dumps(pickle.loads(path.read_bytes()))

with multiprocessing.get_context("fork").Pool(1, maxtasksperchild=1) as pool:
    copies = pool.map(opened, pathlib.Path(sys.argv[1]).glob("*.pickle"), chunksize=1)
pickle.dump(dict(copies), sys.stdout.buffer)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="starts its processes with fork")
@each("pickles")
def test_each_pickle_opens_whole_in_a_process_that_has_not_imported_relicore(path):
    command = [sys.executable, "-c", EACH_IN_A_NEW_PROCESS, path]
    # One cost curve holds a function of the catalogue's, which is in that folder.
    done = subprocess.run(command, cwd=ROOT / "tests/support", capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    copies = {name: pickle.loads(copy) for name, copy in pickle.loads(done.stdout).items()}
    assert lost(observe(copies), load(path / "observed.json")) == []


@each("simulations_in_parts.pickle")
@pytest.mark.parametrize("kind", ["independent", "coupled", "states"])
def test_simulations_merge_with_each_other_and_with_new_ones(path, kind):
    first, second, whole = load(path)[kind]
    new = rc.availability.simulate(
        first._experiment.system, first.times, seed=1, first_history=64, histories=64
    )
    assert lost(first.merge(second).to_dict(), whole.to_dict(), ignored=["engine"]) == []
    for one, other in ((first, new), (new, first)):
        if kind == "coupled":  # Its measures by cause follow another rule.
            with pytest.raises(rc.ModelError, match=r"version 0\.1 cannot be merged"):
                one.merge(other)
        else:
            assert lost(one.merge(other).to_dict(), whole.to_dict(), ignored=["engine"]) == []


@each("files/*.toml")
def test_a_written_model_opens_whole(path):
    original = rc.read_model(FORMAT_1 / path.name).system
    assert rc.read_model(path).system == original
    assert rc.read_model(path.with_suffix(".json")).system == original


@each("files/tree.xml")
def test_a_written_fault_tree_opens_whole(path):
    tree, original = (rc.read_openpsa(own) for own in (path, FORMAT_1 / path.name))
    assert tree.probabilities(100) == pytest.approx(original.probabilities(100), rel=1e-14, abs=0)
    assert set(tree.structure.minimal_cut_sets()) == set(original.structure.minimal_cut_sets())


@each("files/*_result.json")
def test_a_result_file_opens_and_is_reproduced(path, capsys):
    assert main(["run", str(path), "--json"]) == 0
    assert lost(json.loads(capsys.readouterr().out), load(path), ["relicore", *INCIDENTAL]) == []


def shards_of(merged):
    return [merged.with_name(merged.name.replace("merged.json", number)) for number in "12"]


@each("folders/*-merged.json")
def test_shards_merge(path, capsys):
    assert main(["merge", *map(str, shards_of(path)), "--json"]) == 0
    assert lost(json.loads(capsys.readouterr().out), load(path), ignored=["relicore"]) == []


def run_shard(merged, number, output):
    """Runs one of the two shards with this release, and gives the command's exit status."""
    verb = "sweep" if "sweep" in load(merged) else "run"
    return main([verb, str(merged), "--shard", f"{number}/2", "--output", str(output)])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@each("folders/[!f]*-merged.json")  # all but the function's, which has no model file
def test_an_unfinished_run_is_refused_by_its_release_and_left_unchanged(path, tmp_path, capsys):
    released, release = shards_of(path)[0], path.parents[1].name
    old, new = shutil.copytree(released, tmp_path / "old"), tmp_path / "new"
    assert run_shard(path, 2, old) == 2
    assert f"was written by relicore {release}," in capsys.readouterr().err
    assert contents(old) == contents(released)
    assert run_shard(path, 2, new) == 0
    assert main(["merge", str(old), str(new)]) == 2
    assert f"by {release}, so they cannot be merged" in capsys.readouterr().err


@each("folders/function-1")
def test_so_is_an_unfinished_sweep_of_a_function(path, tmp_path):
    old, life = shutil.copytree(path, tmp_path / "old"), rc.Weibull(scale=90, shape=2.5)
    with pytest.raises(rc.ModelError, match=f"was written by relicore {path.parents[1].name},"):
        rc.sweep(life.sf, rc.sweeps.grid(t=[10, 50, 90, 130]), output=old)
    assert contents(old) == contents(path)
