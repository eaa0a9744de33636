"""The [sweep] of a model file, and the commands that run and merge it."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import relicore as rc
from folders import EXAMPLES, FORMAT_1
from relicore.cli import main
from relicore.studies import _sweeps

PAIR = """
[components.pump_a]
life = { dist = "weibull", scale = 90, shape = 2 }
repair = { dist = "fixed", value = 8 }
q = 0
[components."pump.b"]
life = { dist = "weibull", scale = 70, shape = 2 }
repair = { dist = "fixed", value = 8 }
q = 0
[system]
structure = { k_of_n = [1, "pump_a", "pump.b"] }
[availability]
times = [100, 500]
histories = 300
"""
POLICY = """
[replacement]
life = { dist = "weibull", scale = 1000, shape = 2.5 }
preventive_cost = 1
failure_cost = 5
"""
Q = '[sweep.grid]\n"components.pump_a.q" = [0, 0.5]\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("lives.csv", "repairs.csv"):
        shutil.copy(FORMAT_1 / name, tmp_path)


def read(text):
    Path("model.toml").write_text(text)
    return rc.read_model("model.toml")


def pair(q, scale_b, needed, seed):
    parts = {
        name: rc.Component(life=rc.Weibull(scale=scale, shape=2), repair=rc.Fixed(value=8), q=q)
        for name, scale in (("pump_a", 90), ("pump.b", scale_b))
    }
    system = rc.RepairableSystem(rc.k_of_n(needed, *parts), parts)
    return rc.availability.simulate(system, [100, 500], histories=300, seed=seed)


def test_any_number_can_vary_and_each_point_is_the_model_with_that_number():
    table = read(
        PAIR
        + """
        [sweep]
        seed = 7
        grid."components.pump*.q" = { low = 0, high = 1, points = 3 }
        rows.components."pump.b".life.scale = [50, 60]
        rows."system.structure.k_of_n[0]" = [1, 2]
        """
    ).sweep()
    assert table.columns[1:4] == (
        "components.pump*.q",
        "components.pump.b.life.scale",
        "system.structure.k_of_n[0]",
    )
    expected = [pair(q, *row, seed=7) for q in (0, 0.5, 1) for row in ((50, 1), (60, 2))]
    assert_array_equal(table["availability.availability"], [r.availability for r in expected])
    assert_array_equal(table["availability.downtime"], [r.downtime for r in expected])


def test_results_choose_the_columns_and_the_analyses():
    wanted = '["availability.availability[-1]", "availability.component_failures.*"]'
    table = read(f"{PAIR}[long_run]\n[sweep]\nresults = {wanted}\n{Q}").sweep()
    assert table.columns[2:-1] == (
        "availability.availability[-1]",
        "availability.component_failures.pump_a",
        "availability.component_failures.pump.b",
    )
    assert not table.errors  # as there would be, had long_run been run with q = 0.5
    assert table["availability.availability[-1]"][0] == pair(0, 70, 1, 0).availability[-1]
    unmet = read(f"{PAIR}tolerance = 1e-6\n[sweep]\nresults = {wanted}\n{Q}").sweep()
    assert set(unmet.errors.values()) == {"availability.converged is false"}


@pytest.mark.parametrize(
    ("model", "varied", "is_chunked"),
    [
        (POLICY, "replacement.life.shape", True),
        (POLICY + 'policy = "block"\n', "replacement.failure_cost", True),
        (POLICY.replace("= 5", "= [5, 6, 7, 8]"), "replacement.life.shape", False),
        (
            '[components.a]\nlife = { dist = "gamma", shape = 2, scale = 9 }\n'
            '[inspection]\nlife = "a"\ninspection_cost = 1\ndowntime_cost = 1\n',
            "components.a.life.shape",
            True,
        ),
    ],
)
def test_a_policy_gets_whole_chunks_and_gives_the_same_table(
    model, varied, is_chunked, monkeypatch
):
    values = [*np.linspace(1.2, 4, 59).tolist(), -1, 3]
    study = read(f'{model}[sweep.grid]\n"{varied}" = {values}')
    calls, call = [], _sweeps.ModelAtPoint.__call__
    monkeypatch.setattr(
        _sweeps.ModelAtPoint, "__call__", lambda s, **p: calls.append(1) or call(s, **p)
    )
    table = study.sweep(threads=1)
    assert (len(calls) < 30) == is_chunked
    assert list(table.errors) == [59]
    monkeypatch.setattr(_sweeps, "_broadcasts", lambda *_: False)
    assert study.sweep() == table


def test_a_fitted_law_brings_its_covariance(capsys):
    data = 'data = { file = "lives.csv", failed = 1 }'
    model = POLICY.replace('dist = "weibull", scale = 1000, shape = 2.5', data)
    read(f'{model}[sweep]\nsamples = 512\nuncertain."replacement.life" = "fit"')
    assert main(["sweep", "model.toml", "--json"]) == 0
    Path("result.json").write_text(text := capsys.readouterr().out)
    fit = rc.fitting.fit(rc.Weibull, rc.read_life_data("lives.csv", failed=1))
    costs = {"preventive_cost": 1, "failure_cost": 5}
    table = rc.sweep(
        lambda **p: rc.maintenance.age_replacement(rc.Weibull(**p), **costs),
        rc.sweeps.sobol(512, fit),
    )
    found = json.loads(text)["sweep"]["quantiles"]["replacement.cost_rate"]
    assert_allclose(found, [table.quantiles("cost_rate")], rtol=1e-12)
    Path("lives.csv").unlink()
    assert main(["sweep", "result.json", "--json"]) == 0
    assert capsys.readouterr().out == text


def test_a_repair_history_brings_its_q():
    table = read(
        """
        components.a.history = { data = "repairs.csv" }
        components.a.repair = { dist = "fixed", value = 1 }
        system.structure = "a"
        availability = { times = [100], histories = 10 }
        [sweep]
        samples = 16
        sampling = "latin-hypercube"
        uncertain."components.a.life" = "fit"
        """
    ).sweep()
    assert table.columns[1:4] == tuple(
        f"components.a.{k}" for k in ("life.scale", "life.shape", "q")
    )
    assert len(set(table["components.a.q"])) > 8
    assert not table.errors


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ("", "there is no .sweep."),
        ("[sweep]", "nothing varies"),
        ("[sweep]\ngrids = 1", "did you mean 'grid'"),
        (Q.replace("pump_a", "pumpa"), "components has no 'pumpa'; did you mean 'pump_a'"),
        (Q.replace(".q", ".age"), "pump_a has no 'age'.*Only what the file states"),
        (Q.replace(".q", ".life.dist"), "only a number can vary"),
        (Q.replace("[0, 0.5]", "0.5"), "expected a list of numbers"),
        (Q.replace("[0, 0.5]", "[]"), "expected a list of numbers"),
        (Q.replace("[0, 0.5]", '["0"]'), "must be a number"),
        (Q.replace("[0, 0.5]", "{ low = 0, high = 1 }"), "'points' is missing"),
        (Q.replace("[0, 0.5]", '{ low = 0, high = 1, points = 3, spacing = "log" }'), "above 0"),
        (Q + '"components.*.q" = [1]', "pump_a.q is varied twice"),
        (Q.replace("grid", "rows") + '"availability.histories" = [1]', "has 1 values but"),
        ("[sweep]\nsamples = 8\n" + Q, "samples has no meaning"),
        ("[sweep]\nresults = []\n" + Q, "results must list names"),
        ('[sweep]\nresults = ["availabilty.cost"]\n' + Q, "did you mean 'availability'"),
        ('[sweep]\nresults = ["availability.costs"]\n' + Q, "sweep.results: .*did you mean 'cost'"),
        (
            '[sweep.uncertain]\n"components.pump_a.life" = "fit"',
            "needs a law that has a covariance",
        ),
        ('[sweep.uncertain]\n"components.pump_a.q" = [0, 1]', "expected a table such as"),
    ],
)
def test_mistakes_are_located(sweep, message):
    with pytest.raises(rc.ModelError, match=message):
        read(PAIR + sweep).sweep()


def test_a_failed_point_is_reported_and_the_rest_go_on(capsys):
    read(PAIR + Q.replace("0.5", "-1, 1"))
    assert main(["sweep", "model.toml", "--csv", "table.csv", "--parquet", "table.parquet"]) == 1
    out, err = capsys.readouterr()
    assert "3 points, 1 of them failed" in out
    assert "1 of 3 points failed; the first was point 1: components.pump_a: q must be" in err
    with Path("table.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [bool(row["availability.downtime"]) for row in rows] == [True, False, True]


def test_a_changed_model_gets_its_own_folder_and_is_refused_the_old_one(capsys):
    for model in (PAIR + Q, f"# a comment\n{PAIR}\n{Q}", PAIR.replace("90", "91") + Q):
        read(model)
        assert main(["sweep", "model.toml"]) == 0
    assert (
        len(folders := sorted(Path().glob("model-sweep-*"), key=lambda p: p.stat().st_ctime)) == 2
    )
    assert main(["sweep", "model.toml", "--output", str(folders[0])]) == 2
    assert "another model, which differs in '[components]'" in capsys.readouterr().err


def test_shards_of_a_sweep(capsys):
    read(PAIR + Q.replace("0.5", "0.2, 0.4, 0.6, 0.8"))
    assert main(["sweep", "model.toml", "--output", "whole", "--csv", "whole.csv"]) == 0
    for shard in ("3/3", "1/3", "2/3"):
        assert main(["merge", "parts"]) == 2
        assert main(["sweep", "model.toml", "--output", "parts", "--shard", shard]) == 0
    assert "cannot merge: shard 2/3 is missing" in capsys.readouterr().err
    assert main(["merge", "parts", "--csv", "merged.csv"]) == 0
    assert Path("merged.csv").read_text() == Path("whole.csv").read_text()


def test_chunks_that_overlap_in_part_are_completed_by_new_histories(capsys, monkeypatch):
    shutil.copy(FORMAT_1 / "operations.toml", "model.toml")
    assert main(["run", "model.toml", "--json"]) == 0
    whole = capsys.readouterr().out
    monkeypatch.setattr("relicore.sweeps._scheduling.run", run_as_one_chunk)
    for shard, folder in (("1/2", "start"), ("2/3", "middle"), ("3/3", "end")):
        assert main(["run", "model.toml", "--shard", shard, "--output", folder]) == 0
        shutil.copytree(folder, "all", dirs_exist_ok=True)
    capsys.readouterr()
    assert main(["merge", "all", "--json"]) == 0
    assert capsys.readouterr().out == whole


def run_as_one_chunk(work, spans, *_):
    for span in spans:
        work.accept(span, work.order(span)(0)[1])


@pytest.mark.parametrize("name", ["operations.toml", "states"])
def test_shards_of_one_simulation(capsys, name):
    if name == "states":
        text = (FORMAT_1 / "states.toml").read_text().split("[availability]")[0]
        read(f"{text}[availability]\ntimes = [9, 1]\nhistories = 777\nseed = 2")
    else:
        shutil.copy(FORMAT_1 / name, "model.toml")

    def printed(*arguments):
        capsys.readouterr()
        assert main([*arguments, "--json"]) == 0
        return capsys.readouterr().out

    whole = printed("run", "model.toml")
    for shard in "213":
        assert main(["run", "model.toml", "--shard", f"{shard}/3", "--output", f"part{shard}"]) == 0
    assert printed("merge", "part1", "part2", "part3") == whole
    assert printed("run", "model.toml", "--output", "part2") == whole
    assert main(["merge", "part1", "part3"]) == 2
    assert "shard 2/3 is missing" in capsys.readouterr().err
    shutil.copytree("part1", "part2", dirs_exist_ok=True)  # so that chunks overlap
    assert printed("merge", "part2") == whole


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        (PAIR + Q, "sweep model.toml --shard 0/2", "from 1 to 2"),
        (PAIR + Q, "sweep model.toml --shard 1", "--shard must be I/N"),
        (PAIR + Q, "sweep model.toml --shard 1/2 --csv x", "give its flag to relicore merge"),
        (PAIR + Q, "sweep model.toml --output model.toml", "this is a file"),
        (PAIR + Q, "sweep model.toml --csv no/x.csv", "there is no folder"),
        (PAIR + Q, "sweep model.toml --scheduler nowhere", "--scheduler must be an address"),
        (PAIR, "run model.toml --shard 1/2", "--shard needs --output"),
        (PAIR, "run model.toml --output out", "shards must share a seed"),
        (PAIR + "tolerance = 0.1", "run model.toml --output out", "cannot stop at a tolerance"),
        (POLICY, "run model.toml --output out", "only a simulated"),
    ],
)
def test_bad_flags(capsys, model, arguments, message):
    read(model)
    assert main(arguments.split()) == 2
    assert message in capsys.readouterr().err


def test_format_1_sweeps_and_shards_open_and_are_reproduced():
    study, kept = rc.read_model(FORMAT_1 / "sweep.toml"), rc.sweeps.merge(FORMAT_1 / "sweep_output")
    assert rc.read_model(FORMAT_1 / "sweep_result.json")._model.keys() == study._model.keys()
    # The points are taken as they were kept, since another SciPy may scramble in another way.
    function = study._sweep().functions.of_point
    again = rc.sweep(function, {name: kept[name] for name in study._variations.targets})
    assert again.columns == kept.columns
    assert_allclose(again["replacement.cost_rate"], kept["replacement.cost_rate"], rtol=1e-9)
    assert study.sweep().columns == kept.columns


def test_format_1_shards_of_a_simulation_merge(capsys):
    assert main(["merge", str(FORMAT_1 / "shards"), "--json"]) == 0
    merged = json.loads(capsys.readouterr().out)
    Path("model.json").write_text(json.dumps(merged["model"]))
    again = rc.read_model("model.json").run()["availability"]
    assert merged["availability"]["cost"] == pytest.approx(again.cost, rel=1e-9)
    assert merged["availability"]["availability"] == again.availability.tolist()


def test_the_examples_run():
    examples = EXAMPLES
    assert main(["run", str(examples / "pump_station.toml")]) == 0
    assert main(["sweep", str(examples / "overhaul_interval.toml"), "--shard", "64/64"]) == 0


LIFE = 'life = { dist = "weibull", scale = 90, shape = 2 }\n'
CATALOGUE = """
[system]
structure = "a"
[components.a]
cost_curve = { kind = "discrete", options = [[0.9, 5], [0.99, 12]] }
"""
# Each has the number that varies, a model with a gap for it, and a valid value.
PLACEHOLDERS = [
    (
        "replacement.preventive_cost",
        f"[replacement]\n{LIFE}failure_cost = 5\npreventive_cost = %s",
        1,
    ),
    ("inspection.downtime_cost", f"[inspection]\n{LIFE}inspection_cost = 5\ndowntime_cost = %s", 1),
    ("proof_test.unavailability", f"[proof_test]\n{LIFE}unavailability = %s", 0.01),
    ("spares.assurance", f"[spares]\n{LIFE}horizon = 100\nassurance = %s", 0.9),
    ("renewal.times", f"[renewal]\n{LIFE}times = %s", 100),
    ("allocation.target", CATALOGUE + "[allocation]\ntarget = %s", 0.95),
    (
        "components.a.units.reliability",
        CATALOGUE
        + "units = { reliability = %s, cost = 1 }\n[redundancy]\nlimits.cost = 2\nmax_units = 3",
        0.9,
    ),
    ("fit.fixed.shape", "[fit]\ndata.failures = [3, 5, 9]\nfixed.shape = %s", 2),
    ("fit_repairable.kijima", '[fit_repairable]\ndata = "repairs.csv"\nkijima = %s', 1),
]


@pytest.mark.parametrize(("name", "model", "valid"), PLACEHOLDERS, ids=[p[0] for p in PLACEHOLDERS])
def test_a_sweep_may_replace_a_placeholder_that_is_no_valid_value(name, model, valid):
    varied = f'\n[sweep.grid]\n"{name}" = [-2, {valid}]'
    expected = read(model % valid + varied).sweep()
    study = read(model % -1 + varied)
    table = study.sweep()
    assert table.failed.tolist() == [True, False]
    assert table.to_dict() == expected.to_dict()
    with pytest.raises(rc.ModelError, match="-1"):
        study.run()
    with pytest.raises(rc.ModelError, match="-1"):
        read(model % -1)


@pytest.mark.parametrize(
    "varied",
    [
        "grid.replacement.preventive_cost = { low = -1000, high = 1, points = 1002 }",
        "rows.replacement.preventive_cost = [1, 2]",
        "uncertain.replacement.preventive_cost = { low = 1, high = 2 }\nsamples = 4",
    ],
)
def test_a_placeholder_serves_any_design_but_hides_no_other_mistake(varied):
    model = POLICY.replace("preventive_cost = 1", "preventive_cost = -1") + "%s\n[sweep]\n" + varied
    assert not read(model % "").sweep().failed[-1]
    if "-1000" not in varied:
        with pytest.raises(rc.ModelError, match="replacement: discount_rate"):
            read(model % "discount_rate = -1")
