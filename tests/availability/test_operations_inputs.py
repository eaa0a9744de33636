"""What the options for running a plant accept and refuse, and how their runs behave."""

import json
import pickle
import re

import numpy as np
import pytest

import relicore as rc
from random_plants import TIMES, Smooth, clockwork, random_plant
from relicore.availability import (
    CommonCause,
    Crew,
    Failure,
    Inspection,
    Maintenance,
    Repair,
    Spares,
    Standby,
    StateModel,
    event_log,
    long_run,
    simulate,
    solve,
)
from relicore.availability._monte_carlo import engines

LIFE, REPAIR = rc.Exponential(rate=0.1), rc.Exponential(rate=1)
PAIR = rc.parallel("a", "b")
COSTS = {"inspection_cost": 1, "downtime_cost": 1}
OF_COMPONENTS = {
    "logistic_delay": 2,
    "inspection": Inspection(period=5),
    "maintenance": Maintenance(age=5),
    "repair_cost": 1,
    "downtime_cost": 1,
}
OF_SYSTEMS = {
    "crews": 1,
    "spares": {"kit": Spares(["a"], stock=1, lead_time=3)},
    "standby": {"pair": Standby(["a", "b"])},
    "common_causes": {"flood": CommonCause(["a", "b"], beta=0.1)},
    "downtime_cost": 1,
}


def part(**options):
    return rc.Component(**{"life": LIFE, "repair": REPAIR, **options})


def system(structure=PAIR, a=None, **options):
    parts = {name: part() for name in structure.components} | {"a": a or part()}
    return rc.RepairableSystem(structure, parts, **options)


def test_every_option_is_listed_here():
    assert [*OF_COMPONENTS] == [key for key in rc.Component._fields[6:] if key != "priority"]
    assert tuple(OF_SYSTEMS) == rc.RepairableSystem._fields[3:]


@pytest.mark.parametrize(
    ("model", "message"),
    [(system(a=part(**{k: v})), f"{k} of 'a'") for k, v in OF_COMPONENTS.items()]
    + [(system(**{k: v}), f"{k} of the system") for k, v in OF_SYSTEMS.items()],
)
def test_the_solvers_refuse_what_they_cannot_honour(model, message):
    for method in ("auto", "laplace", "markov", "gauss-legendre"):
        with pytest.raises(rc.ModelError, match=f"solve cannot honour the {message}; use simulate"):
            solve(model, horizon=10, method=method)
    with pytest.raises(rc.ModelError, match=f"long_run cannot honour the {message}"):
        long_run(model)


@pytest.mark.parametrize("option", OF_COMPONENTS)
def test_a_state_model_refuses_them_too(option):
    with pytest.raises(rc.ModelError, match=f"cannot honour the {option} of 'a'"):
        StateModel(
            [("on", "off", Failure("a")), ("off", "on", Repair("a"))],
            up=["on"],
            down=["off"],
            initial="on",
            components={"a": part(**{option: OF_COMPONENTS[option]})},
        )


TRAINS = rc.parallel(rc.series("a", "valve"), "b")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: part(logistic_delay=-1), "logistic_delay must be a finite number"),
        (lambda: part(priority=0.5), "priority must be a whole number"),
        (lambda: part(repair_cost=np.inf), "repair_cost must be a cost"),
        (lambda: part(inspection=720), r"inspection must be made by availability.Inspection\("),
        (lambda: part(maintenance=Inspection(period=1)), "maintenance must be made by"),
        (lambda: Inspection(), "either period or schedule"),
        (lambda: Inspection(period=0), "period must be a number above 0"),
        (lambda: Inspection(period=1, then_every=1), "no meaning with a period"),
        (lambda: Inspection(schedule=[1], first=1), "needs a period"),
        (lambda: Inspection(schedule=[2, 1]), "rising times"),
        (lambda: Inspection(schedule=[]), "a finite time above 0"),
        (lambda: Inspection(schedule=[1, np.nan]), r"schedule\[1\] must be a time"),
        (lambda: Inspection(period=1, detection_probability=2), "must be a probability"),
        (lambda: Inspection(schedule=rc.inspection.compare(LIFE, **COSTS)), "not a Comparison"),
        (
            lambda: Inspection(schedule=rc.inspection.periodic(LIFE, period=[1, 2], **COSTS)),
            "one policy, not a sweep",
        ),
        (lambda: Maintenance(age=1, period=1), "either age or period, and not both"),
        (lambda: Maintenance(age=1, first=1), "needs a period"),
        (lambda: Maintenance(age=[1, 2]), "age must be a single number"),
        (lambda: Maintenance(age=1, duration=rc.Fixed(value=[1, 2])), "duration must have single"),
        (lambda: Crew("ab"), "components must be a list of names"),
        (lambda: Crew(["a", "a"]), "lists 'a' twice"),
        (lambda: Crew([1]), "must list components' names"),
        (lambda: Spares(["a"], stock=-1, lead_time=1), "stock must be a whole number"),
        (lambda: Standby(["a", []]), r"units\[1\] must be a list"),
        (lambda: Standby(["a", "b"], needed=3), "needed must be a whole number, from 1 to 2"),
        (lambda: Standby(["a", "b"], dormancy_factor=2), r"from 0 \(cold\) to 1"),
        (lambda: CommonCause(["a"]), "either rate or beta"),
        (lambda: CommonCause(["a"], beta=0.1, probability=0.5), "for a probability give a rate"),
        (lambda: system(crews=0), "crews must be a whole number"),
        (lambda: system(crews=True), "crews must be a whole number"),
        (lambda: system(standby=Standby(["a", "b"])), "must give each group a name"),
        (lambda: system(crews={"x": Crew(["aa"])}), "no component is named 'aa'; did you mean"),
        (lambda: system(crews={"x": Crew(["a"]), "y": Crew(["a"])}), "in both 'x' and 'y'"),
        (lambda: system(rc.series("a", "b"), standby=OF_SYSTEMS["standby"]), "down from the start"),
        (lambda: system(TRAINS, standby=OF_SYSTEMS["standby"]), "'valve' is in no standby unit"),
        (
            lambda: system(a=clockwork(1, 1), common_causes=OF_SYSTEMS["common_causes"]),
            "one constant failure rate, but 'a' has Fixed",
        ),
        (
            lambda: system(common_causes=dict.fromkeys("xy", CommonCause(["a", "b"], beta=0.5))),
            "must sum to less than 1",
        ),
        (lambda: event_log(system(), 0), "horizon must be"),
        (lambda: event_log(system(), 1, history=-1), "history must be a whole number"),
        (lambda: event_log(PAIR, 1), "needs a RepairableSystem"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(rc.ModelError, match=message):
        make()


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (system(a=part(inspection=Inspection(period=1e-9))), "inspection of 'a'"),
        (system(a=part(maintenance=Maintenance(age=1e-320))), "maintenance of 'a'"),
        (system(common_causes={"x": CommonCause(["a"], rate=1e300)}), "common cause 'x'"),
        (system(a=part(inspection=Inspection(schedule=[1e-9]))), "by time"),
    ],
)
def test_too_many_events_are_refused(model, message, monkeypatch):
    monkeypatch.setattr(engines, "MAX_OTHER_EVENTS", 10_000)
    with pytest.raises(rc.LimitError, match=message):
        simulate(model, 100)


def test_too_long_a_log_is_refused():
    with pytest.raises(rc.LimitError, match="give a shorter horizon"):
        event_log(system(), 1e9)


@pytest.mark.parametrize("seed", range(6))
def test_threads_shards_and_pickling_change_nothing(seed):
    model = random_plant(seed, Smooth, seed % 2 == 0)
    whole = simulate(model, TIMES, histories=9001, seed=1, threads=1)
    copy = pickle.loads(pickle.dumps(model))
    assert (copy, hash(copy)) == (model, hash(model))
    first = simulate(copy, TIMES, histories=7, seed=1)
    rest = simulate(copy, TIMES, histories=8994, seed=1, first_history=7, threads=3)
    assert pickle.loads(pickle.dumps(rest)).merge(first) == whole


def test_costs_alone_keep_the_vector_path_and_its_histories(instructions):
    options = {"histories": 3000, "seed": 1}
    priced = {"a": part(repair_cost=3, downtime_cost=0.5), "downtime_cost": 7}
    free, result = simulate(system(), 50, **options), simulate(system(**priced), 50, **options)
    assert (result.engine, result.downtime) == (instructions, free.downtime)
    in_loop = simulate(system(**priced, crews=2), 50, **options)
    assert in_loop.engine == "event-loop"
    assert result.component_cost == pytest.approx(dict(in_loop.component_cost), rel=1e-9)
    assert result.standard_errors["cost"] == pytest.approx(in_loop.standard_errors["cost"])


def test_what_cannot_happen_has_no_error_and_what_was_not_seen_has_one():
    free = simulate(system(), 50, histories=100, seed=1)
    assert free.interval("cost") == free.interval("planned_stops") == (0, 0)
    for own in (free.to_dict(), free.standard_errors):
        assert own["component_downtime_by_state"]["a"]["repair"] == own["component_downtime"]["a"]
    rare = simulate(system(a=part(repair_cost=5), crews=1), 1e-9, histories=100, seed=1)
    assert (rare.cost, rare.standard_errors["cost"]) == (0, 0.05)
    assert rare.standard_errors["component_downtime_by_state"]["a"]["crew"] > 0
    assert rare.standard_errors["component_downtime_by_state"]["a"]["spare"] == 0


@pytest.mark.parametrize("histories", [1, 40])
@pytest.mark.parametrize("horizon", [0, 1e-200, 12])
@pytest.mark.parametrize("seed", range(6))
def test_no_measure_is_nan(seed, horizon, histories):
    result = simulate(random_plant(seed, Smooth, False), horizon, histories=histories, seed=1)
    found = repr([result.standard_errors, *map(result.interval, result.standard_errors)])
    assert not re.search(r"\bnan\b", found)
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("scale", [2.0**-300, 2.0**290])
def test_no_answer_depends_on_the_units_of_time_and_money(scale):
    def cost(time, money):
        unit = rc.Component(
            life=rc.Weibull(scale=5 * time, shape=2),
            repair=rc.Fixed(value=time),
            maintenance=Maintenance(age=3.1 * time, duration=time / 2, cost=money),
            inspection=Inspection(period=2.03 * time, cost=money / 8),
        )
        alone = rc.RepairableSystem("a", {"a": unit}, downtime_cost=money / time)
        result = simulate(alone, 40 * time, histories=200, seed=1)
        return result.cost / money, result.standard_errors["cost"] / money

    assert cost(scale, scale) == pytest.approx(cost(1, 1), rel=1e-9)


def test_a_log_prints_pickles_and_keeps_control_characters_from_the_terminal():
    model = rc.RepairableSystem("a\x1b", {"a\x1b": clockwork(2, 1, q=0.5)})
    log = event_log(model, 3)
    assert str(log).splitlines() == [
        "Time   Event            Name    Age",
        r"2      failure          a\x1b   2",
        r"2      repair begun     a\x1b   2",
        r"2      system failure   a\x1b",
        r"3      repair done      a\x1b   1",
        r"3      system up        a\x1b",
    ]
    assert pickle.loads(pickle.dumps(log)) == log == event_log(model, 3, seed=log.seed)
    assert log.to_dict()["events"][0] == {"time": 2, "event": "failure", "name": "a\x1b", "age": 2}
