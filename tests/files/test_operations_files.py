"""The model files of plants as they are run."""

import json

import pytest

import plain_simulator
import relicore as rc
from folders import FORMAT_1
from random_plants import assert_same_histories
from relicore.availability import CommonCause, Crew, Inspection, Maintenance, Spares, Standby
from relicore.cli import main

FIXTURE = FORMAT_1 / "operations.toml"
PAIR = """
[components]
a = { life = { dist = "exponential", rate = 0.1 }, repair = { dist = "fixed", value = 1 } }
b = { life = { dist = "exponential", rate = 0.1 }, repair = { dist = "fixed", value = 1 } }
[system]
structure = { parallel = ["a", "b"] }
"""
STANDBY = 'standby = { pair = { units = ["a", "b"] } }\n'


def read(tmp_path, text):
    (tmp_path / "model.toml").write_text(text)
    return rc.read_model(tmp_path / "model.toml")


def with_keys(keys):
    return PAIR.replace("value = 1 } }", f"value = 1 }}, {keys} }}", 1)


def test_a_format_1_plant_opens_whole():
    steady, wearing = rc.Exponential(rate=0.002), rc.Weibull(scale=300, shape=2)
    upkeep = {"duration": rc.Fixed(value=2), "q": 0.2, "kijima": 1, "cost": 30}
    best = rc.inspection.sequential(wearing, inspection_cost=4, downtime_cost=1)
    parts = {
        "a": rc.Component(
            life=rc.Weibull(scale=90, shape=2.5),
            repair=rc.Exponential(rate=0.2),
            q=0.5,
            logistic_delay=rc.Uniform(low=1, high=3),
            priority=2,
            repair_cost=100,
            downtime_cost=0.5,
            maintenance=Maintenance(age=60, **upkeep),
        ),
        "valve": rc.Component(
            life=steady,
            repair=rc.Fixed(value=3),
            logistic_delay=1,
            maintenance=Maintenance(period=100, first=50, duration=1),
        ),
        **{
            name: rc.Component(life=life, repair=rc.Fixed(value=repair), inspection=plan)
            for name, life, repair, plan in [
                ("b", steady, 4, Inspection(period=20, first=5, detection_probability=0.9, cost=2)),
                ("alarm", wearing, 1, Inspection(schedule=best, cost=4)),
                ("siren", wearing, 1, Inspection(schedule=[100, 150], then_every=25)),
            ]
        },
    }
    structure = rc.series(rc.parallel(rc.series("a", "valve"), "b"), rc.parallel("alarm", "siren"))
    duty = {"dormancy_factor": 0.25, "switch_failure_probability": 0.05, "switch_back": True}
    shared = {
        "spares": {"kits": Spares(["a", "b"], stock=1, lead_time=rc.Gamma(shape=2, scale=20))},
        "standby": {"pumps": Standby([["a", "valve"], "b"], **duty)},
        "downtime_cost": 40,
    }
    fire = {"fire": CommonCause(["alarm", "siren"], rate=0.001, probability=0.5)}
    dirt = {"dirt": CommonCause(["valve", "b"], beta=0.1)}
    crews = {"fitters": Crew(["a", "valve", "b"])}
    first = rc.RepairableSystem(structure, parts, crews=crews, common_causes=fire | dirt, **shared)
    parts["a"] = parts["a"]._with(maintenance=Maintenance(age=40, **upkeep))
    second = rc.RepairableSystem(structure, parts, crews=2, common_causes=dirt, **shared)
    study, api = rc.read_model(FIXTURE), rc.availability
    assert study.system == first
    assert study.run() == {
        "availability": api.simulate(first, [100, 400], histories=500, seed=3),
        "compare": api.compare(first, second, [400], histories=200, seed=4),
        "event_log": api.event_log(first, 150, seed=5, history=2),
    }


def test_the_report_and_the_result_file(capsys, tmp_path):
    assert main(["run", str(FIXTURE)]) == 0
    report = capsys.readouterr().out
    for words in ("of inspection", "No spare", "Second less first", "maintenance begun"):
        assert words in report
    (tmp_path / "model.toml").write_text(FIXTURE.read_text().replace("seed =", "# seed ="))
    assert main(["run", str(tmp_path / "model.toml"), "--json"]) == 0
    (tmp_path / "result.json").write_text(first := capsys.readouterr().out)
    assert main(["run", str(tmp_path / "result.json"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == json.loads(first)


@pytest.mark.parametrize(
    ("changes", "names", "rates"),
    [
        ('system.structure = "a"', "a", [0.1]),
        ("components.b.life.rate = 0.3", "ab", [0.1, 0.3]),
        ('components.b.life = { dist = "weibull", scale = 2, shape = 1 }', "ab", [0.1, 0.5]),
        (
            'system.structure = { series = ["a", "c"] }\n'
            'components.c.life = { dist = "exponential", rate = 0.2 }\n'
            'components.c.repair = { dist = "fixed", value = 1 }',
            "ac",
            [0.1, 0.2],
        ),
    ],
)
def test_the_second_design_is_the_first_with_its_changes(tmp_path, changes, names, rates):
    study = read(tmp_path, f"{PAIR}[compare]\nhorizon = 5\nhistories = 2\n{changes}")
    second = study.run()["compare"].second._experiment.system
    assert {n: c.life.hazard(1) for n, c in second.components.items()} == dict(
        zip(names, rates, strict=True)
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_keys("inspection = 5"), "components.a.inspection: expected a table such as"),
        (with_keys("maintenance = { ages = 5 }"), "unknown key 'ages'; did you mean 'age'"),
        (
            with_keys("maintenance = { age = 5, q = {} }"),
            "maintenance.q: the key 'dist' is missing",
        ),
        (
            with_keys('inspection = { schedule = { policy = "periodic", downtime_cost = 1 } }'),
            "inspection: the best schedule depends on the cost of an inspection",
        ),
        (PAIR + "crews = [1]", "system.crews: expected a table"),
        (PAIR + 'crews = "two"', "system: crews must be"),
        (PAIR + 'standby = { units = ["a", "b"] }', r"a name, as in \[system.standby.pumps\]"),
        (PAIR + 'spares.kit = { components = ["a"] }', "spares.kit: the key 'stock' is missing"),
        (PAIR + STANDBY.replace('"b"', '"c"'), "no component is named 'c'"),
        (PAIR + STANDBY + "[reliability]", "reliability: it cannot honour system.standby.pair"),
        (PAIR + STANDBY + "[renewal]\ntimes = [1]", "renewal: it cannot honour system.standby"),
        (PAIR + STANDBY + "[long_run]", "long_run cannot honour the standby"),
        (
            PAIR + 'crews = 1\n[availability]\nhorizon = 1\nmethod = "auto"',
            "cannot honour the crews",
        ),
        (with_keys("maintenance = { age = 5 }") + "[reliability]", "the maintenance of 'a'"),
        (
            PAIR.replace(', repair = { dist = "fixed", value = 1 }', "") + STANDBY,
            "standby is for a repairable system, but 'a' has no repair",
        ),
        (PAIR + "[compare]\nhorizon = 1", "say how the second design differs"),
        (
            PAIR + "[compare]\nhorizon = 1\nsystem.crew = false",
            "compare: system: unknown key 'crew'",
        ),
        (PAIR + "[compare]\nhorizon = 1\ncomponents.c.q = 1", "compare: components.c: the key"),
        (PAIR + "[compare]\nhorizon = 1\ncomponents.a = 1", "compare: components.a: expected"),
        (PAIR + "[event_log]", "event_log: the key 'horizon' is missing"),
    ],
)
def test_mistakes_are_located(tmp_path, text, message):
    with pytest.raises(rc.ModelError, match=message):
        read(tmp_path, text).run()


def test_a_policy_may_still_take_one_components_life(tmp_path):
    study = read(tmp_path, f'{PAIR}{STANDBY}[renewal]\nlife = "a"\ntimes = [10]')
    assert study.run()["renewal"].expected_failures == pytest.approx([1])


@pytest.mark.parametrize(
    "unit", ['{ series = ["a", { parallel = ["x", "y"] }] }', '["a", { parallel = ["x", "y"] }]']
)
def test_a_standby_unit_may_be_a_structure(tmp_path, unit):
    laws = '{ life = { dist = "fixed", value = 10 }, repair = { dist = "fixed", value = 50 } }'
    text = PAIR.replace("[system]", f"x = {laws}\ny = {laws}\n[system]").replace(
        '["a", "b"]', '[{ series = ["a", { parallel = ["x", "y"] }] }, "b"]'
    )
    text += "standby.pumps.units = [{}, 'b']\n[availability]\nhorizon = 10".replace("{}", unit)
    duty = rc.series("a", rc.parallel("x", "y"))
    assert read(tmp_path, text).system.standby == {"pumps": Standby([duty, "b"])}
    with pytest.raises(rc.ModelError, match=r"units\[0\].*no component is named 'yy'"):
        read(tmp_path, text.replace(unit + ", 'b'", unit.replace('"y"', '"yy"') + ", 'b'"))


def test_the_format_1_plant_runs_as_the_plain_simulator_does():
    system = rc.read_model(FIXTURE).system
    # The plain simulator takes shocks by their rate, which is what a beta factor stands for.
    shocks = {name: cause for name, cause in system.common_causes.items() if cause.beta is None}
    system = rc.RepairableSystem(**system._arguments() | {"common_causes": shocks})
    result = rc.availability.simulate(system, [100, 500], histories=20, seed=1)
    assert_same_histories(result, plain_simulator.simulate(system, [100, 500], 20, 1))
