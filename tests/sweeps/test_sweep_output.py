"""A sweep's folder: nothing is lost, and nothing is mixed."""

import csv
import errno
import json
import os
import shutil
import subprocess
import sys
import tracemalloc
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pyarrow.parquet
import pytest
from scipy import stats

import relicore as rc
from folders import FORMAT_1
from relicore.sweeps import _parquet, _scheduling, _sweep, _table, grid, merge

POINTS = {"x": np.arange(60.0)}


@pytest.fixture(params=["parquet", "csv"])
def kind(request, monkeypatch):
    monkeypatch.setattr(_parquet, "has_parquet", lambda: request.param == "parquet")
    monkeypatch.setattr(_sweep, "_MOST_POINTS", 10)
    monkeypatch.setattr(_scheduling, "SHORTEST_SECONDS", 100)  # so the clock never cuts a chunk
    return request.param


def inverse(x):
    return {"y": 1 / x}


def test_a_stopped_sweep_does_only_what_is_left(kind, tmp_path):
    calls = []

    def counted(x):
        calls.append(x)
        return inverse(x)

    def stop(done, planned):
        if done > 25:
            raise KeyboardInterrupt

    run = partial(rc.sweep, counted, POINTS, output=tmp_path, threads=1)
    with pytest.raises(KeyboardInterrupt):
        run(progress=stop)
    assert run() == run() == merge(tmp_path) == rc.sweep(inverse, POINTS)
    assert calls == list(range(60))


def test_a_full_disk_loses_nothing(kind, tmp_path, monkeypatch):
    room, sync = iter(range(4)), os.fsync

    def filling(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", filling)
    with pytest.raises(OSError, match=r"cannot write .*points-.*: No space left"):
        rc.sweep(inverse, POINTS, output=tmp_path)
    assert len(list(tmp_path.iterdir())) == 4
    monkeypatch.setattr(os, "fsync", sync)
    (tmp_path / ".relicore-0123.tmp").write_text("what a killed run left")
    assert rc.sweep(inverse, POINTS, output=tmp_path) == rc.sweep(inverse, POINTS)
    assert not list(tmp_path.glob(".*"))


def test_a_full_disk_is_not_the_failure_of_a_point():
    def writing(x):
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(OSError, match="No space"):
        rc.sweep(writing, POINTS)


SOURCE = """
import relicore as rc
SCALE, SETTINGS = 10, {"shape": 2}
LAW = rc.from_scipy(stats.fisk(3))
class Model:
    cost = 1
    def __init__(self):
        self.age = 3
    def __call__(self, x):
        self.cache = x
        return helper(x) + self.cost + self.age + LAW.mean()
def helper(x, weight=0.5):
    return weight * rc.Weibull(scale=SCALE, **SETTINGS).sf(x) + len({"a", "b", "c"})
function = Model()
"""


def function_in(source):
    names = {"__name__": "__main__", "stats": stats}
    exec(source, names)
    return names["function"]


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("10, {", "11, {", "SCALE"),
        ('"shape": 2', '"shape": 3', "SETTINGS"),
        ('"shape": 2', '"shape": 2, "threshold": 1', "SETTINGS"),
        ("fisk(3)", "fisk(4)", "LAW"),
        ("cost = 1", "cost = 2", "the function"),
        ("Model()\n", "Model()\nfunction.age = 4", "age"),
        ("weight=0.5", "weight=0.6", "helper"),
        (".sf(x)", ".cdf(x)", "helper"),
    ],
)
def test_a_changed_function_is_refused(tmp_path, old, new, named):
    run = partial(rc.sweep, parameters={"x": [1, 2]}, output=tmp_path)
    first = run(function_in(SOURCE))
    assert not first.errors
    assert run(function_in(f"# a comment\n\n{SOURCE}")) == first
    with pytest.raises(rc.ModelError, match="another model, which differs in"):
        run(function_in(SOURCE.replace(old, new)))


def test_other_points_and_other_closures_are_refused_unless_a_fingerprint_vouches(tmp_path):
    def scaled(settings):
        return lambda x: settings.factor * x

    one, two = (scaled(SimpleNamespace(factor=factor)) for factor in (1, 2))
    rc.sweep(one, POINTS, output=tmp_path / "a")
    with pytest.raises(rc.ModelError, match="differs in 'the parameters'"):
        rc.sweep(one, {"x": POINTS["x"] + 1}, output=tmp_path / "a")
    with pytest.raises(rc.ModelError, match=r"settings.*factor"):
        rc.sweep(two, POINTS, output=tmp_path / "a")
    vouched = partial(rc.sweep, parameters=POINTS, output=tmp_path / "b")
    assert vouched(one, fingerprint="v1") == vouched(two, fingerprint="v1")
    with pytest.raises(rc.ModelError, match="another model"):
        vouched(one, fingerprint="v2")


def edited(chunk):
    data = bytearray(chunk.read_bytes())
    if chunk.suffix == ".csv":
        return data.replace(b"0.25", b"0.35")
    column = pyarrow.parquet.read_metadata(chunk).row_group(0).column(2)
    data[column.data_page_offset + column.total_compressed_size - 1] ^= 1
    return data


@pytest.mark.parametrize("harm", ["cut short", "emptied", "renamed", "foreign", "edited"])
def test_a_bad_chunk_is_named(kind, tmp_path, harm):
    rc.sweep(inverse, POINTS, output=tmp_path / "a", threads=1)
    rc.sweep(lambda x: x, POINTS, output=tmp_path / "b", threads=1)
    chunk, other = sorted((tmp_path / "a").glob("points-*"))[1:3]
    data = chunk.read_bytes()
    harmed = {
        "cut short": data[:-9],
        "emptied": b"",
        "renamed": other.read_bytes(),
        "foreign": (tmp_path / "b" / chunk.name).read_bytes(),
        "edited": edited(chunk),
    }
    assert harmed[harm] != data
    chunk.write_bytes(harmed[harm])
    with pytest.raises(rc.ModelError, match=f"{chunk.name} cannot be used"):
        rc.sweep(inverse, POINTS, output=tmp_path / "a")
    chunk.unlink()
    assert rc.sweep(inverse, POINTS, output=tmp_path / "a") == rc.sweep(inverse, POINTS)


@pytest.mark.parametrize(
    ("manifest", "message"),
    [
        (None, "has chunks but no"),
        ("{", "is damaged"),
        ("[]", "is damaged"),
        ('{"format": 2}', "later"),
    ],
)
def test_a_bad_manifest(tmp_path, manifest, message):
    rc.sweep(inverse, POINTS, output=tmp_path)
    (tmp_path / "_manifest.json").unlink()
    if manifest:
        (tmp_path / "_manifest.json").write_text(manifest)
    with pytest.raises(rc.ModelError, match=message):
        rc.sweep(inverse, POINTS, output=tmp_path)


@pytest.mark.parametrize("shards", [3, 7, 70])
def test_shards_merge_into_the_whole(kind, tmp_path, shards):
    parts = [
        rc.sweep(inverse, POINTS, output=tmp_path / f"{i % 2}", shard=(i + 1, shards))
        for i in range(shards)
    ]
    assert merge(tmp_path / "0", tmp_path / "1") == rc.sweep(inverse, POINTS)
    assert np.concatenate([part["point"] for part in parts]).tolist() == list(range(60))


def test_merge_names_what_is_missing_or_duplicated(kind, tmp_path):
    for folder, number in [("a", 1), ("a", 3), ("b", 3), ("b", 4)]:
        rc.sweep(inverse, POINTS, output=tmp_path / folder, shard=(number, 5), threads=1)
    next((tmp_path / "b").glob("points-36-*")).unlink()
    with pytest.raises(rc.ModelError) as caught:
        merge(tmp_path / "a", tmp_path / "b")
    assert str(caught.value).replace(f"{tmp_path}{os.sep}", "") == (
        "cannot merge: shard 3/5 is duplicated, in a and b; shard 2/5 is missing; "
        "shard 4/5 lacks 1 of its 12 points; shard 5/5 is missing"
    )
    rc.sweep(lambda x: x, POINTS, output=tmp_path / "c", shard=(2, 5))
    with pytest.raises(rc.ModelError, match="models that differ"):
        merge(tmp_path / "a", tmp_path / "c")
    with pytest.raises(rc.ModelError, match="not the output of a sweep"):
        merge(tmp_path / "d")


def test_one_command_run_twice_at_once_does_no_harm(kind, tmp_path, monkeypatch):
    whole = rc.sweep(inverse, POINTS, output=tmp_path / "a", threads=1)
    monkeypatch.setattr(_sweep, "_MOST_POINTS", 7)
    rc.sweep(inverse, POINTS, output=tmp_path / "b", threads=1)
    shutil.copytree(tmp_path / "b", tmp_path / "a", dirs_exist_ok=True)
    assert merge(tmp_path / "a") == whole


def test_each_chunk_says_where_it_came_from(kind, tmp_path):
    rc.sweep(inverse, POINTS, output=tmp_path)
    fingerprint = json.loads((tmp_path / "_manifest.json").read_text())["fingerprint"]
    for chunk in tmp_path.glob(f"*.{kind}"):
        data = chunk.read_bytes()
        assert all(word.encode() in data for word in (fingerprint, rc.__version__, np.__version__))


def test_text_stays_text_in_a_spreadsheet(tmp_path, monkeypatch):
    monkeypatch.setattr(_parquet, "has_parquet", lambda: False)
    texts = ["=cmd()", "+1", "-1", "@a", "\t=1", "  =1", "plain"]
    table = rc.sweep(lambda **p: {"=y": -1.5}, {"@x": texts}, output=tmp_path)
    table.to_csv(tmp_path / "whole.txt")
    assert table["@x"].tolist() == texts
    for path in (tmp_path / "whole.txt", *tmp_path.glob("*.csv")):
        with path.open(newline="") as file:
            cells = {cell for row in csv.reader(file) for cell in row} - {"-1.5"}
        assert {"'@x", "'=y"} <= cells
        assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]


def test_a_pyarrow_without_checksums_counts_as_none(tmp_path, monkeypatch):
    monkeypatch.setattr(pyarrow, "__version__", "14.0.2")
    table = rc.sweep(inverse, POINTS, output=tmp_path)
    assert {chunk.suffix for chunk in tmp_path.glob("points-*")} == {".csv"}
    with pytest.raises(rc.ModelError, match=r"needs pyarrow 15 or later; install .*\[parquet\]"):
        table.to_parquet(tmp_path / "all.pq")
    with pytest.raises(rc.ModelError, match="needs pyarrow 15 or later"):
        merge(FORMAT_1 / "sweep_parquet")


def test_a_whole_table_as_one_file(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(_table, "_SMALL", 0)
    table = rc.sweep(lambda x: {"y": [1 / x, x]}, POINTS, output=tmp_path)
    table.to_parquet(tmp_path / "all.pq")
    written = pyarrow.parquet.read_table(tmp_path / "all.pq")
    assert written["y"].to_pylist()[4] == table.to_arrow()["y"].to_pylist()[4] == [0.25, 4]
    table.to_csv(tmp_path / "all.txt")
    assert (tmp_path / "all.txt").read_text().splitlines()[:3] == [
        '"point","x","y[0]","y[1]","error_message"',
        f'0,0.0,,,"{table.errors[0]}"',
        "1,1.0,1.0,1.0,",
    ]


def test_memory_stays_flat_over_a_million_points(tmp_path, monkeypatch):
    monkeypatch.setattr(_sweep, "_MOST_CELLS", 80_000)  # so that both sweeps reach full chunks

    def peak(rows):
        tracemalloc.start()
        try:
            points = grid(a=np.arange(1000.0), b=np.arange(float(rows)))
            options = {"output": tmp_path / str(rows), "vectorized": True, "threads": 1}
            table = rc.sweep(lambda a, b: {"c": a * b}, points, **options)
            assert (len(table), table.errors) == (1000 * rows, {})
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(1000) < min(peak(100) + 2e6, 8e6)


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="it counts Linux's threads")
def test_reading_parquet_starts_no_thread_that_could_abort_the_exit():
    script = f"""
import os, pyarrow.parquet, relicore.sweeps
before = os.listdir("/proc/self/task")
relicore.sweeps.merge({str(FORMAT_1 / "sweep_parquet")!r})
print(len(os.listdir("/proc/self/task")) - len(before))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "0\n"


@pytest.mark.parametrize("name", ["sweep_parquet", "sweep_csv"])
def test_format_1_output_opens_whole(name):
    table = merge(FORMAT_1 / name)
    assert table.to_dict() == {
        "point": [0, 1, 2],
        "x": [0, 1, 4],
        "name": ["=a", "b,'c'", "é"],
        "y": [None, 1, 0.25],
        "pair": [[None, None], [1, 2], [4, 8]],
        "even": [None, 0, 1],
        "error_message": ["ValueError: nothing", "", ""],
    }
