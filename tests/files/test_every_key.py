"""Every key of a model file is checked on reading, and one that has no effect gets a note."""

import inspect
import json
import math
import tomllib

import pytest

import relicore as rc
from folders import FORMAT_1
from relicore import availability
from relicore.cli import main
from relicore.studies._analyses import ANALYSES
from relicore.studies._paths import dotted, with_value

PUMP = """
[components.pump]
life = { dist = "exponential", rate = 1e-3 }
repair = { dist = "fixed", value = 10 }
%s
[system]
structure = "pump"
"""
RUN = "[availability]\nhorizon = 100\nhistories = 32\n"
CURVE = 'cost_curve = { kind = "govil5", K = 10, F = 2, bounds = [0.5, 0.999] }'
# With the released files, these have every table, and keys that no analysis of their own reads.
OTHERS = {
    "unread": """
        [components.a]
        repair = { dist = "fixed", value = 10 }
        cost_curve = { kind = "discrete", options = [[0.9, 5]] }
        units = [{ reliability = 0.9, cost = 5, mass = [1, 3] }]
        [components.a.life]
        dist = "weibull"
        scale = 90
        shape = 2
        fitted_to = "a test"
        estimated = ["scale"]
        covariance = [[4.0]]
        max_q = 1
        [system]
        structure = "a"
        [compare]
        horizon = 10
        components.a.units = { cost = { kind = "govil5", K = 10, F = 0 }, factor = [1, 1.8] }
        [standby_pair]
        life = { dist = "exponential", rate = 0.1 }
        repair = { dist = "fixed", value = 1 }
        [spares_pool]
        units = 2
        spares = 1
        repairers = 1
        failure_rate = 0.1
        repair_rate = 1
        suspend_when_down = false
    """,
    "policies": """
        components.a.life = { dist = "weibull", scale = 90, shape = 2 }
        components.b.life = { dist = "gamma", scale = 30, shape = 2 }
        system.structure = { parallel = ["a", "b"] }
        replacement = { policy = "block", preventive_cost = 1, failure_cost = 5, interval = 30 }
        proof_test = { unavailability = 0.01, detection_probability = 0.9, result_delay = 0.1 }
        spares = { horizon = 100, shortage = 0.1 }
        [inspection]
        policy = "schedule"
        times = [10, 20]
        then_every = 5
        inspection_cost = 1
        downtime_cost = 1
    """,
    "comparison": """
        [inspection]
        policy = "compare"
        life = { dist = "weibull", scale = 90, shape = 2 }
        inspection_cost = 1
        downtime_cost = 1
        detection_probability = 1
        objective = "cost"
        [fit]
        data = { failures = [1, 2, 4], right_censored = [5], counts = 1, entry = 0 }
        dist = "weibull"
        fixed = { shape = 2 }
        source = "a test"
        [fit_repairable]
        data = { failure_times = [5, 9, 12], end = 13 }
        dist = "weibull"
        kijima = 1
        max_q = 2
    """,
}
RELEASED = sorted(path.name for path in FORMAT_1.glob("*.toml"))
FREE_TEXT = {"fitted_to", "source", "failed", "suspended", "target", "links"}
SIGNED = {"mu", "mean", "priority", "failed", "low", "source", "target", "links", "grid", "rows"}


@pytest.fixture
def folder(tmp_path):
    for path in [*FORMAT_1.glob("*.csv"), *FORMAT_1.glob("*.xml")]:
        (tmp_path / path.name).write_bytes(path.read_bytes())
    return tmp_path


def document(name):
    return tomllib.loads(OTHERS.get(name) or (FORMAT_1 / name).read_text())


def places(value, path=()):
    yield path, value
    is_nested = isinstance(value, dict | list)
    for key in (value if isinstance(value, dict) else range(len(value))) if is_nested else ():
        yield from places(value[key], (*path, key))


def bad_values(path, value):
    """Values that are wrong wherever a value of this type is right."""
    yield from ({"nonsense": [None]}, math.nan)
    if isinstance(value, dict):
        yield {**value, "nonsense": {"nonsense": [None]}}
    if not isinstance(value, str) or FREE_TEXT.isdisjoint(path):
        yield "nonsense"
    if type(value) in (int, float) and SIGNED.isdisjoint(path):
        yield -3
    if not isinstance(value, bool) and path[-1] not in ("failed", "suspended"):
        yield True


def read(folder, model):
    (folder / "model.json").write_text(json.dumps(model))
    return rc.read_model(folder / "model.json")


@pytest.mark.parametrize("name", [*RELEASED, *OTHERS])
def test_a_bad_value_is_refused_on_reading_wherever_it_is(folder, name):
    model, accepted = document(name), []
    variations = read(folder, model)._variations
    varied = {path for own in variations.targets.values() for path in own} if variations else ()
    for path, value in list(places(model))[1:]:
        for bad in bad_values(path, value):
            if path in varied and type(bad) in (int, float):
                continue  # Any number will do as a placeholder for the sweep's own.
            try:
                read(folder, with_value(model, path, bad))
            except rc.ModelError:
                continue
            accepted.append(f"{dotted(path)} = {bad!r:.30}")
    assert accepted == []


def test_the_walk_reaches_every_table():
    assert set(ANALYSES) <= {key for name in (*RELEASED, *OTHERS) for key in document(name)}


@pytest.mark.parametrize("bad", [{"nonsense": [None]}, "nonsense", math.nan])
def test_every_option_of_a_plant_is_checked_with_no_analysis_at_all(folder, bad):
    """The keys come from the classes, so a new option is tried without a word here."""
    model = tomllib.loads(PUMP % "inspection.period = 5\nmaintenance.period = 9")
    pump = ("components", "pump")
    for path, kind in [
        (pump, rc.Component),
        ((*pump, "inspection"), availability.Inspection),
        ((*pump, "maintenance"), availability.Maintenance),
        (("system",), rc.RepairableSystem),
    ]:
        table = dict(places(model))[path]
        for key in inspect.signature(kind).parameters:
            with pytest.raises(rc.ModelError):
                read(folder, with_value(model, path, {**table, key: bad}))


@pytest.mark.parametrize("command", ["run", "sweep"])
def test_units_is_no_count_of_components(tmp_path, monkeypatch, capsys, command):
    monkeypatch.chdir(tmp_path)
    varied = '[sweep.grid]\n"availability.horizon" = [1, 2]'
    (tmp_path / "model.toml").write_text(PUMP % "units = 3" + RUN + varied)
    assert main([command, "model.toml"]) == 2
    assert "not 3, as units is a catalogue for [redundancy]" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("count = 3", "give each a table"),
        ("repair_time = 3", "give a law, as in repair"),
        ("repair_crew = 3", "the choices are"),
        ("availability = 0.9", "the choices are"),
        ("kijmia = 1", "did you mean 'kijima'"),
        ("Repair-Cost = 1", "did you mean 'repair_cost'"),
        ("[proof_test]\navailability = 0.99", "the choices are"),
    ],
)
def test_only_a_slip_of_the_fingers_gets_a_suggestion(folder, line, advice):
    with pytest.raises(rc.ModelError, match=advice):
        read(folder, tomllib.loads(PUMP % line))


@pytest.mark.parametrize(
    ("line", "tables", "notes"),
    [
        ("q = 0.5", RUN, []),
        (CURVE, "", []),
        (CURVE, RUN + "[allocation]\ntarget = 0.9", []),
        (CURVE, RUN, ["the cost_curve of 'pump'"]),
        ("units = { reliability = 0.9, cost = 1 }", RUN, ["the units of 'pump'"]),
        ("priority = 2", RUN, ["the priority of 'pump'"]),
        ("q = 0.5", "crews = 1\n[reliability]", ["the repair, q of 'pump'", "system's crews"]),
        (CURVE, "[allocation]\ntarget = 0.9", ["the life of 'pump'", "the repair of 'pump'"]),
        ("", "[fit]\ndata.failures = [1, 2, 4]", ["the life", "the repair", "reads [system]"]),
    ],
)
def test_a_valid_key_with_no_effect_gets_a_note(folder, line, tables, notes):
    found = read(folder, tomllib.loads(PUMP % line + tables)).notes
    assert len(found) == len(notes)
    assert all(part in note for part, note in zip(notes, found, strict=True))


@pytest.mark.parametrize("command", ["run", "sweep"])
def test_the_command_shows_the_notes(tmp_path, monkeypatch, capsys, command):
    monkeypatch.chdir(tmp_path)
    varied = '[sweep.grid]\n"availability.horizon" = [1, 2]'
    (tmp_path / "model.toml").write_text(PUMP % CURVE + RUN + varied)
    (note,) = rc.read_model("model.toml").notes
    assert main([command, "model.toml"]) == 0
    report = capsys.readouterr().out
    assert f"Note: {note}." in report
    assert ("only relicore sweep reads [sweep]" in report) == (command == "run")
    assert main([command, "model.toml", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["notes"] == [note]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("```toml\nformat = 1\n```", "backticks"),
        ("format =\u00a01", "non-breaking space"),
        ("system.structure = \u201cpump\u201d", "curly quotes"),
        ('{\n// exported\n"format": 1}', "no comments"),
    ],
)
def test_what_pasting_adds_is_named(tmp_path, text, advice):
    (tmp_path / "model").write_text(text, encoding="utf-8")
    with pytest.raises(rc.ModelError, match=advice):
        rc.read_model(tmp_path / "model")
