"""What a sweep returns, on threads and other executors."""

import math
import pickle
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from threadpoolctl import threadpool_info, threadpool_limits

import relicore as rc
from folders import EXAMPLES
from relicore import _parallel
from relicore.sweeps import _sweep, grid, latin_hypercube, sobol

LIFE = rc.Weibull(scale=1000, shape=2.5)


def best_age(scale, shape, failure_cost=5):
    life = rc.Weibull(scale=scale, shape=shape)
    return rc.maintenance.age_replacement(life, preventive_cost=1, failure_cost=failure_cost)


def untidy(n):
    """Its values come and go, and change their kind and their shape."""
    if n % 7 == 0:
        raise ZeroDivisionError("seven")
    found = {
        "whole": n,
        "flag": n % 2 == 0,
        "word": f"n{n}",
        "none": None,
        "notes": ["late"] * (n > 24),
    }
    found["ragged"] = np.arange(n % 4 + 1)
    found["mixed"] = "big" if n > 30 else n if n % 2 else n + 0.5
    found["nested"] = {"a": 1.5 * n, **({"late": [n, {"deep": 2}]} if n > 20 else {})}
    if n > 22:  # two that first appear together, one of them in a table that was there before
        found = {"newcomer": n, **found, "nested": {"other": n, **found["nested"]}}
    return found


def test_a_table_is_in_input_order_with_a_column_for_each_result():
    points = {"scale": [1000, 2000.0, 500], "shape": np.array([2.5, 0.8, 3])}
    table = rc.sweep(best_age, points)
    assert table.columns[:5] == ("point", "scale", "shape", "interval", "cost_rate")
    assert table["interval"][0] == pytest.approx(493.0469576)
    assert table["interval"][1] == math.inf
    assert_array_equal(table["cost_rate"], best_age(**points).cost_rate)
    assert (len(table), table.errors, table.failed.any()) == (3, {}, False)
    assert_array_equal(table.to_pandas()["interval"], table["interval"])
    assert table.to_arrow()["scale"].to_pylist() == [1000, 2000, 500]
    assert table.to_dict()["interval"][1] is None
    assert pickle.loads(pickle.dumps(table)) == table
    with pytest.raises(KeyError, match="did you mean 'interval'"):
        table["intervals"]


def test_a_point_gets_its_values_as_they_were_given():
    given = {"a": [1, 2.5, "x", None, LIFE], "b": np.arange(10).reshape(5, 2), "c": range(5)}
    seen = []
    table = rc.sweep(lambda **point: seen.append(point) or 0, given, threads=1)
    assert [(type(p["a"]), type(p["c"])) for p in seen] == [(type(a), int) for a in given["a"]]
    assert table["a"].tolist() == ["1", "2.5", "x", "", str(LIFE)]
    assert_array_equal(table["b"], given["b"])


def test_untidy_results():
    table = rc.sweep(untidy, {"n": [1, 7, 22, 31]})
    assert table.errors == {1: "ZeroDivisionError: seven"}
    assert_array_equal(table["whole"], [1, np.nan, 22, 31])
    assert table["mixed"].tolist() == ["1", "", "22.5", "big"]
    assert_array_equal(table["ragged"][2], [0, 1, 2, np.nan])
    assert_array_equal(table["nested.late[1].deep"], [np.nan, np.nan, 2, 2])
    assert "none" not in table
    assert "ragged[3]" in table.to_pandas()


@pytest.mark.parametrize("most", [1, 2, 5, 17])
@pytest.mark.parametrize("kept", ["memory", "parquet", "csv"])
def test_the_table_does_not_depend_on_the_chunks(most, kept, tmp_path, monkeypatch):
    points = {"n": list(range(40)), "name": ["=1+1", "'", 'a,"b"\r\n', "é\ud800", " -x"] * 8}
    whole = rc.sweep(lambda n, name: untidy(n), points, threads=1)
    monkeypatch.setattr(_sweep, "_MOST_POINTS", most)
    monkeypatch.setattr("relicore.sweeps._parquet.has_parquet", lambda: kept == "parquet")
    output = None if kept == "memory" else tmp_path
    assert rc.sweep(lambda n, name: untidy(n), points, output=output, threads=3) == whole
    assert whole["name"][:3].tolist() == points["name"][:3]


def test_a_reused_buffer_and_a_name_that_is_also_a_parameter():
    found = {"x": np.zeros(2)}

    def reusing(x):
        found["x"][:] = x
        return found

    table = rc.sweep(reusing, {"x": np.arange(50.0)}, threads=1)
    assert_array_equal(table["result.x"][:, 1], table["x"])


def test_a_simulation_is_a_result_and_one_that_missed_its_tolerance_has_failed():
    def run(histories):
        part = rc.Component(life=LIFE, repair=rc.Fixed(value=50))
        system, options = (
            rc.RepairableSystem("a", {"a": part}),
            {"tolerance": 0.005, "seed": 2**100},
        )
        return rc.availability.simulate(system, [500, 3000], histories=histories, **options)

    table = rc.sweep(run, {"histories": [10, 10_000]})
    assert table.errors == {0: "converged is false"}
    assert_array_equal(table["availability"][1], run(10_000).availability)
    assert table["standard_errors.component_failures.a"].shape == (2,)
    assert int(table["seed"][0]) == 2**100


def test_a_vectorized_function_gets_chunks_and_its_bad_points_are_found():
    shapes, sizes = np.linspace(1.5, 4, 3000), []
    shapes[[5, 1234]] = -1

    def counted(shape):
        sizes.append(len(shape))
        return best_age(1000, shape)

    table = rc.sweep(counted, {"shape": shapes}, vectorized=True, threads=1)
    assert list(table.errors) == [5, 1234]
    assert "shape[0] must be a number from" in table.errors[5]
    assert len(sizes) < 300
    one_by_one = rc.sweep(partial(best_age, 1000), {"shape": shapes[:40]})
    assert_array_equal(table["interval"][:40], one_by_one["interval"])


def test_a_vectorized_schedule_is_that_of_each_point():
    def plan(cost):
        return rc.inspection.sequential(LIFE, inspection_cost=cost, downtime_cost=1)

    costs = {"cost": np.geomspace(5, 500, 20)}
    assert rc.sweep(plan, costs, vectorized=True) == rc.sweep(plan, costs)


def test_our_own_analyses_get_chunks_unasked(monkeypatch):
    calls, run = [], _parallel.run
    monkeypatch.setattr(_parallel, "run", lambda *a, **k: calls.append(1) or run(*a, **k))
    costs = np.linspace(2, 20, 2000)
    bound = partial(rc.maintenance.age_replacement, LIFE, preventive_cost=1)
    table = rc.sweep(bound, {"failure_cost": costs}, threads=1)
    assert len(calls) < 200
    assert_array_equal(table["interval"], bound(failure_cost=costs).interval)
    both = partial(rc.maintenance.age_replacement, LIFE, preventive_cost=[1, 1.5])
    assert rc.sweep(both, {"failure_cost": costs[:3]})["interval"].shape == (3, 2)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (lambda x: None, {}, "returned None"),
        (lambda y: 1, {}, "unexpected keyword argument 'x'"),
        (lambda x: {"y": np.zeros(5)}, {"vectorized": True}, "a row for each"),
    ],
)
def test_a_function_that_is_wrong_everywhere_says_so(function, options, message):
    table = rc.sweep(function, {"x": [1, 2]}, **options)
    with pytest.raises(KeyError, match=f"every point failed.*{message}"):
        table["y"]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rc.sweep(1, {"x": [1]}), "function must be"),
        (lambda: rc.sweep(abs, [1]), "parameters must map"),
        (lambda: rc.sweep(abs, {}), "at least one parameter"),
        (lambda: rc.sweep(abs, {"x": []}), "has no values"),
        (lambda: rc.sweep(abs, {"x": 1}), "must be a list of values"),
        (lambda: rc.sweep(abs, {"x": "ab"}), "must be a list of values"),
        (lambda: rc.sweep(abs, {1: [1]}), "name must be text"),
        (lambda: rc.sweep(abs, {"x": [1], "y": [1, 2]}), "use sweeps.grid"),
        (lambda: rc.sweep(abs, {"point": [1]}), "rename that parameter"),
        (lambda: rc.sweep(abs, {"x": [1]}, executor=4), "executor must be"),
        (lambda: rc.sweep(abs, {"x": [1]}, shard=(0, 4)), "from 1 to 4"),
        (lambda: rc.sweep(abs, {"x": [1]}, fingerprint="v1"), "without an output"),
        (lambda: grid({"x": [1]}, x=[2]), "given twice"),
        (lambda: sobol(8), "at least one parameter"),
        (lambda: sobol(8, x=(2, 1)), "must be a range"),
        (lambda: latin_hypercube(0, x=(0, 1)), "number of points"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(rc.ModelError, match=message):
        make()


def test_a_grid_is_every_combination_and_takes_no_room():
    assert {k: v.tolist() for k, v in grid({"a b": [1, 2]}, c=["x", "y"]).items()} == {
        "a b": [1, 1, 2, 2],
        "c": ["x", "y", "x", "y"],
    }
    sample = sobol(4, u=(0, 1), v=(0, 1))
    assert_array_equal(grid({"a": [1, 2]}, sample)["v"], np.tile(sample["v"], 2))
    assert len(pickle.dumps(grid(**dict.fromkeys("abc", range(1000))))) < 30_000
    with pytest.raises(rc.LimitError):
        grid(**dict.fromkeys("abcd", range(1000)))


@pytest.mark.parametrize(("sample", "points"), [(latin_hypercube, 100), (sobol, 128)])
def test_a_sample_has_one_value_in_each_stratum(sample, points):
    design = sample(points, {"a": (-1, 3)}, b=LIFE, c=stats.norm(), seed=4)
    for shares in ((design["a"] + 1) / 4, LIFE.cdf(design["b"]), stats.norm.cdf(design["c"])):
        assert_array_equal(np.sort(shares * points // 1), np.arange(points))
    assert sample(points, a=(0, 1)) == sample(points, a=(0, 1)) != sample(points, a=(0, 1), seed=1)
    assert len(sample(1, a=(0, 1))["a"]) == 1


@pytest.mark.parametrize("family", [rc.Weibull, rc.Lognormal, rc.Exponential])
def test_a_fits_covariance_gives_the_quantiles_of_its_wald_intervals(family):
    fit = rc.fitting.fit(family, LIFE.rvs(400, rng=1))
    table = rc.sweep(lambda **p: {"b10": family(**p).ppf(0.1)}, sobol(4096, fit), vectorized=True)
    for name in fit.parameters:
        wald = fit.interval(name, confidence=0.9, method="wald")
        assert_allclose(table.quantiles(name, [0.05, 0.95]), [wald.lower, wald.upper], rtol=2e-4)
    wald = fit.quantile_interval(0.1, confidence=0.9, method="wald")
    assert_allclose(table.quantiles("b10", [0.05, 0.95]), [wald.lower, wald.upper], rtol=4e-3)


def test_a_fit_to_repairs_gives_q_within_its_bounds():
    histories = rc.read_histories(EXAMPLES / "compressor_repairs.csv")
    design = latin_hypercube(2000, pump=(fit := rc.fitting.fit_repairable(rc.Weibull, histories)))
    assert list(design) == ["pump_scale", "pump_shape", "pump_q"]
    assert np.median(design["pump_q"]) == pytest.approx(fit.q, abs=0.01)
    assert 0 <= design["pump_q"].min() < design["pump_q"].max() <= 1
    with pytest.raises(rc.ModelError, match="would understate"):
        sobol(8, rc.fitting.fit_repairable(rc.Weibull, histories, max_q=fit.q / 10))


def test_quantiles_refuse_to_pass_over_failed_points():
    table = rc.sweep(lambda x: {"y": math.inf if x == 4 else 1 / x}, {"x": [0, 1, 2, 4]})
    with pytest.raises(rc.ModelError, match="1 of 4 points failed"):
        table.quantiles("y")
    assert table.quantiles("y", [0, 0.5, 1], skip_failed=True).tolist() == [0.5, 1, math.inf]


def blas_threads():
    return {info["num_threads"] for info in threadpool_info() if info["user_api"] == "blas"}


def test_workers_keep_to_one_thread_and_blas_is_put_back():
    def threads(x):
        return {"ours": _parallel.usable_threads(), "blas": max(blas_threads(), default=1)}

    with threadpool_limits(2, "blas"), ThreadPoolExecutor(2) as executor:
        before = blas_threads()
        for where in ({"threads": 3}, {"executor": executor}):
            table = rc.sweep(threads, {"x": range(6)}, **where)
            assert set(table["ours"]) == set(table["blas"]) == {1}
        assert blas_threads() == before
    assert rc.sweep(threads, {"x": [0, 1]}, threads=6)["ours"].tolist() == [3, 3]


def test_points_that_wait_run_side_by_side_by_default(monkeypatch):
    monkeypatch.setenv("RELICORE_NUM_THREADS", "3")
    meeting = threading.Barrier(3, timeout=60)
    assert sorted(rc.sweep(lambda x: meeting.wait(), {"x": range(3)})["result"]) == [0, 1, 2]


def test_progress_can_cancel_points_that_would_never_end():
    system = rc.RepairableSystem("a", {"a": rc.Component(life=LIFE, repair=LIFE)})
    calls = []

    def cancel(done, planned):
        calls.append((done, planned, threading.current_thread()))
        if len(calls) == 2:
            raise InterruptedError

    def endless(seed):
        return rc.availability.simulate(system, 1e4, histories=10**12, seed=seed)

    with pytest.raises(InterruptedError):
        rc.sweep(endless, {"seed": range(4)}, threads=2, progress=cancel)
    assert calls == [(0, 4, threading.current_thread())] * 2
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("relicore")]


def test_slow_points_behind_quick_ones_are_shared_out_again(monkeypatch, tmp_path):
    monkeypatch.setattr("relicore.sweeps._scheduling.SHORTEST_SECONDS", 0.02)
    slowing = partial(rc.sweep, lambda x: time.sleep(0.03 * (x >= 300)) or x, threads=1)
    assert_array_equal(slowing({"x": range(310)}, output=tmp_path)["result"], np.arange(310))
    assert len(list(tmp_path.glob("points-30*"))) >= 2
