"""Model files: what they mean, how they may be saved, and what a mistake in one is told."""

import json
import pickle
import re
import shutil
import tomllib

import numpy as np
import pytest

import relicore as rc
from folders import EXAMPLES, FORMAT_1
from leite import CASES, system_of
from observation import INCIDENTAL, lost
from relicore import _files

PAIR = (EXAMPLES / "pump_pair.toml").read_text()


def test_a_format_1_model_opens_whole():
    b = "Kühler 2"
    components = {
        "a": rc.Component(
            life=rc.Weibull(scale=90, shape=2.5, threshold=5),
            repair=rc.Exponential(rate=0.1),
            q=0.5,
            kijima=1,
            age=20,
            ageing="calendar",
        ),
        b: rc.Component(
            life=rc.Lognormal(mu=4, sigma=0.5),
            repair=rc.Fixed(value=8),
            q=rc.Discrete(values=[1, 0.5], probabilities=[0.25, 0.75]),
        ),
        "c": rc.Component(life=rc.Gamma(shape=2, scale=40), repair=rc.Uniform(low=2, high=12)),
    }
    structure = rc.series(
        rc.parallel("a", "c"),
        rc.k_of_n(2, "a", b, "c"),
        rc.Structure.from_path_sets([["a"], [b, "c"]]),
        rc.Structure.from_cut_sets([["a", b]]),
    )
    system = rc.RepairableSystem(structure, components, suspend_when_down=True)
    options = {"histories": 20_000, "tolerance": 0.004, "seed": 3, "quantiles": [0.5, 0.9]}
    study = rc.read_model(FORMAT_1 / "model.toml")
    assert study.system == system
    assert study.run()["availability"] == rc.availability.simulate(
        system, [0, 100, 200, 300, 400], **options
    )
    assert pickle.loads(pickle.dumps(study)) == study


def test_a_format_1_state_model_opens_whole():
    api = rc.availability
    pump = rc.Component(life=rc.Exponential(rate=0.01), repair=rc.Exponential(rate=0.5))
    model = api.StateModel(
        [
            ("on", "off", api.Failure("pump")),
            ("off", "idle", api.Repair("pump")),
            ("idle", "on", 2),
            ("on", "idle", rc.Exponential(rate=0.1)),
        ],
        up=["on", "idle"],
        down=["off"],
        initial={"on": 0.75, "idle": 0.25},
        components={"pump": pump},
        running={"idle": ["pump"]},
    )
    pool = {"units": 4, "spares": 2, "repairers": 1, "failure_rate": 1e-3, "repair_rate": 0.05}
    study = rc.read_model(FORMAT_1 / "states.toml")
    assert study.system == model
    assert study.run() == {
        "availability": api.solve(model, [1, 100], tolerance=1e-8),
        "long_run": api.long_run(model),
        "standby_pair": api.standby_pair(
            life=rc.Weibull(scale=90, shape=2), repair=rc.Fixed(value=8)
        ),
        "spares_pool": api.spares_pool(**pool, suspend_when_down=False),
    }


# The stored result gave each outage whole to whatever began it, and its comparison had Student's
# intervals. test_operations_files.py checks the corrected measures of the same plant against the
# plain simulator, and test_thin_samples.py checks the coverage of the intervals.
CORRECTED = (
    *("reliability", "expected_failures", "failure_share", "planned_stops", "planned_downtime"),
    *("component_cost", "component_cost_by_cause", "intervals"),
)


@pytest.mark.parametrize(
    ("result", "model"),
    [
        ("result.json", "model.toml"),
        ("states_result.json", "states.toml"),
        ("policies_result.json", "policies.toml"),
        ("reliability_result.json", "reliability.toml"),
        ("tree_result.json", "tree.toml"),
        ("operations_result.json", "operations.toml"),
    ],
)
def test_a_format_1_result_opens_and_is_reproduced(result, model):
    stored, study = json.loads((FORMAT_1 / result).read_text()), rc.read_model(FORMAT_1 / result)
    assert study == rc.read_model(FORMAT_1 / model)
    ignored = INCIDENTAL + CORRECTED * (model == "operations.toml")
    for name, again in study.run().items():
        assert lost(again.to_dict(), stored[name], ignored=ignored) == []


@pytest.mark.parametrize("method", ["auto", "gauss-legendre"])
def test_a_file_can_ask_for_a_method(tmp_path, method):
    text = (EXAMPLES / "leite_table1_new.toml").read_text().split("times = ")[0]
    (tmp_path / "model.toml").write_text(f'{text}horizon = 8760\nmethod = "{method}"')
    study = rc.read_model(tmp_path / "model.toml")
    expected = rc.availability.solve(study.system, horizon=8760, method=method)
    assert study.run()["availability"] == expected


@pytest.mark.parametrize("language", ["toml", "json"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_however_an_editor_saves_it(tmp_path, language, newline, encoding):
    text = (FORMAT_1 / "model.toml").read_text(encoding="utf-8")
    if language == "json":
        text = json.dumps(tomllib.loads(text), indent=2, ensure_ascii=False)
    (tmp_path / "model.txt").write_text(text, encoding=encoding, newline=newline)
    assert rc.read_model(tmp_path / "model.txt") == rc.read_model(FORMAT_1 / "model.toml")


def test_an_accent_may_be_typed_either_way(tmp_path):
    text = (FORMAT_1 / "model.toml").read_text(encoding="utf-8")
    (tmp_path / "model.toml").write_text(text.replace("ü", "u\u0308", 1), encoding="utf-8")
    assert rc.read_model(tmp_path / "model.toml") == rc.read_model(FORMAT_1 / "model.toml")


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("leite_*.toml")), ids=lambda path: path.stem)
def test_the_published_examples_give_the_published_numbers(path):
    case, study = CASES[path.stem.removeprefix("leite_").replace("_", "-")], rc.read_model(path)
    result = study.run()["availability"]
    assert study.system == system_of(case)
    error = np.hypot(result.standard_error, case.get("standard_error", 0))
    assert np.all(abs(result.availability - case["exact"]) < 4 * error)


def test_the_plant_runs_in_the_vector_lanes_and_agrees_with_solve():
    study = rc.read_model(EXAMPLES / "cooling_water_plant.toml")
    result, exact = study.run()["availability"], rc.availability.solve(study.system, 87_600)
    assert "event-loop" not in result.engine
    for name in ("downtime", "expected_failures"):
        assert abs(getattr(result, name) - getattr(exact, name)) < 4 * result.standard_errors[name]


def test_sharing_a_crew_makes_outages_longer():
    study = rc.read_model(EXAMPLES / "shared_crew_states.toml")
    own_crews = rc.RepairableSystem(rc.parallel("a", "b"), study.system.components)
    shared = study.run()["availability"].interval("downtime")
    assert shared[0] > rc.availability.solve(own_crews, 17_500).downtime


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("scale = 975", "scael = 975", "pump_a.life: unknown key 'scael'; did you mean 'scale'?"),
        (
            "scale = 975",
            "scale = -975",
            "pump_a.life: scale must be a finite number above 0, not -975",
        ),
        (
            "scale = 975",
            "scale = nan",
            "pump_a.life: scale must be a finite number above 0, not nan",
        ),
        (
            "scale = 975",
            'scale = "975"',
            "pump_a.life: scale must be a finite number above 0, not '9",
        ),
        ("scale = 975", "scale = [1, 2]", "components.pump_a: life must have single numbers"),
        ("scale = 975", f"scale = 0x{'f' * 5000}", "not a number too long to show"),
        ("scale = 975, ", "", "pump_a.life: the key 'scale' is missing; add it, as in { dist"),
        ('"weibull"', '"Weibul"', "pump_a.life: dist cannot be 'Weibul'; did you mean 'weibull'?"),
        ("dist = ", "dsit = ", "pump_a.life: unknown key 'dsit'; did you mean 'dist'?"),
        ('{ dist = "exponential", rate = 0.04 }', "25", "pump_a.repair: expected a table such as"),
        (
            "q = 0.5",
            "q = true",
            "components.pump_a: q must be a finite number, 0 or more, not True",
        ),
        ("q = 0.5", 'aging = "calendar"', "unknown key 'aging'; did you mean 'ageing'?"),
        ("q = 0.5", "q = 0,5", "line 7, column 6), in 'q = 0,5"),
        ('"pump_b"]', '"pumpb"]', "structure.parallel[1]: no component is named 'pumpb'; did you"),
        (', "pump_b"]', "]", "system: components has 'pump_b', which is not in the structure"),
        (
            "{ parallel",
            "{ paralel",
            "system.structure: unknown key 'paralel'; did you mean 'parallel'",
        ),
        ("{ parallel", "{ k_of_n", 'structure.k_of_n: expected a list such as [2, "a", "b", "c"]'),
        (
            "{ parallel = [",
            "{ k_of_n = [3, ",
            "k_of_n: k must be a whole number, from 1 to 2, not 3",
        ),
        ("{ parallel", "{ cut_sets", "system.structure.cut_sets: expected lists such as"),
        ("{ parallel", '{ series = ["pump_a"], parallel', "system.structure: give exactly one of"),
        ("[system]", "[sytsem]", "unknown key 'sytsem'; did you mean 'system'?"),
        ("horizon = 17500", "", "availability: the key 'horizon' is missing"),
        (
            "horizon = 17500",
            "horizon = 2026-01-01",
            "availability: horizon must be a time",
        ),
        ("seed = 1", "times = [1]", "availability: give either times, or horizon and points"),
        ("100_000", "0", "availability: histories must be a whole number, 1 or more, not 0"),
        ("seed = 1", 'method = "auto"', "availability: histories has no meaning for method 'auto'"),
        ("seed = 1", 'method = "solve"', "availability: method cannot be 'solve'"),
        ("seed = 1", "[states]", "give either [system] or [states]"),
        ("format = 1", "format = 2", "reads formats up to 1; upgrade relicore"),
        (PAIR, "", "the file is empty"),
        (PAIR, "PK\3\4\0\0", "the file is not text"),
        (PAIR, '{"system": 1, "system": 2}', "the key 'system' appears twice"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_is_told_with_its_file_key_and_fix(tmp_path, old, new, message):
    path = tmp_path / "plant.toml"
    path.write_text(PAIR.replace(old, new, 1))
    with pytest.raises(rc.ModelError) as caught:
        rc.read_model(path)
    assert str(caught.value).startswith(f"{path}: ")
    assert message in str(caught.value)


@pytest.mark.parametrize(
    "name",
    [
        "model.toml",
        "states.toml",
        "policies.toml",
        "reliability.toml",
        "tree.toml",
        "operations.toml",
    ],
)
def test_no_value_in_any_place_gets_past_the_checks_as_another_error(tmp_path, name):
    text = (FORMAT_1 / name).read_text(encoding="utf-8")
    model = tomllib.loads(re.sub(r"histories = [\d_]+", "histories = 10", text))
    refused = 0
    shutil.copy(FORMAT_1 / "tree.xml", tmp_path)

    def spoil(holder):
        for key in list(holder) if isinstance(holder, dict) else range(len(holder)):
            original = holder[key]
            for odd in (None, True, -1, 1e308, "", "a", [], [[]], [None], ["a", 1], {}, {"a": {}}):
                holder[key] = odd
                yield
            holder[key] = original
            if isinstance(original, dict | list):
                yield from spoil(original)

    for _ in spoil(model):
        (tmp_path / "model.json").write_text(json.dumps(model))
        try:
            results = rc.read_model(tmp_path / "model.json").run()
        except (rc.ModelError, rc.LimitError):
            refused += 1
        else:
            json.dumps([result.to_dict() for result in results.values()], allow_nan=False)
    assert refused > {"reliability.toml": 300, "tree.toml": 80}.get(name, 500)


@pytest.mark.parametrize("depth", [101, 100_000])
def test_deep_nesting_is_refused(tmp_path, depth):
    nested = "{ series = [" * depth + '"pump_a"' + "] }" * depth
    (tmp_path / "model.toml").write_text(PAIR.replace('"pump_a", ', nested + ", "))
    with pytest.raises(rc.LimitError, match="nested"):
        rc.read_model(tmp_path / "model.toml")


def test_a_huge_file_is_refused(monkeypatch):
    monkeypatch.setattr(_files, "MAX_BYTES", 100)
    with pytest.raises(rc.LimitError, match="larger than the limit"):
        rc.read_model(FORMAT_1 / "model.toml")
