"""The runner and the choice of a thread count."""

import threading
import time

import pytest

import relicore as rc
from relicore import _cpus, _parallel


@pytest.mark.parametrize("threads", [1, 2, 7])
def test_every_item_is_run_once_and_cut_only_at_a_grain(threads):
    chunks = []

    def task(thread, start, stop):
        time.sleep(0.002)
        chunks.append((start, stop, thread))

    _parallel.run(task, range(5, 10_003), grain=8, threads=threads)
    starts, stops, numbers = zip(*sorted(chunks), strict=True)
    assert (*starts, 10_003) == (5, *stops)
    assert all(start % 8 == 0 for start in starts[1:])
    assert set(numbers) <= set(range(threads))


def test_a_failure_in_a_helper_stops_the_rest_and_is_raised():
    before = threading.active_count()

    def task(thread, start, stop):
        time.sleep(0.002)
        if thread == 2:
            raise KeyError("from a helper")
        while start:
            _parallel.checkpoint()

    with pytest.raises(KeyError, match="from a helper"):
        _parallel.run(task, range(10**9), threads=3)
    assert threading.active_count() == before


@pytest.mark.parametrize(
    ("ours", "openmp", "expected"), [("5", "1", 5), ("", "1,4", 1), ("", "x", 3), ("", "64", 3)]
)
def test_the_default_thread_count(monkeypatch, ours, openmp, expected):
    monkeypatch.setattr(_cpus, "_affinity", lambda: 8)
    monkeypatch.setattr(_cpus, "cgroup_quotas", lambda _: [3])
    monkeypatch.setenv("RELICORE_NUM_THREADS", ours)
    monkeypatch.setenv("OMP_NUM_THREADS", openmp)
    assert _cpus.default_threads() == expected


def test_a_bad_thread_variable_is_named(monkeypatch):
    monkeypatch.setenv("RELICORE_NUM_THREADS", "many")
    with pytest.raises(rc.ModelError, match="RELICORE_NUM_THREADS"):
        _cpus.default_threads()


@pytest.mark.parametrize(
    ("membership", "files", "quotas"),
    [
        ("0::/job/step", {"job/step/cpu.max": "max 100000", "job/cpu.max": "250000 100000"}, [3]),
        (
            "3:cpu,cpuacct:/",
            {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"},
            [1],
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, []),
    ],
)
def test_cgroup_quotas(tmp_path, membership, files, quotas):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert list(_cpus.cgroup_quotas(tmp_path)) == quotas
