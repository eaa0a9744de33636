"""A standby unit takes over whenever the duty unit loses its function, or the model is refused."""

import itertools
import pickle

import numpy as np
import pytest

import relicore as rc
from random_plants import clockwork, pick
from random_structures import random_structure
from relicore.availability import (
    Failure,
    Inspection,
    Repair,
    Standby,
    StateModel,
    event_log,
    simulate,
    solve,
)

STURDY = clockwork(1e6, 1)
STRAINED = rc.series("pump_a", rc.parallel("strainer_1", "strainer_2"))


def plant(structure, groups, **parts):
    parts = dict.fromkeys(structure.components, STURDY) | parts
    groups = groups if isinstance(groups, list) else [groups]
    return rc.RepairableSystem(
        structure, parts, standby={f"g{n}": group for n, group in enumerate(groups)}
    )


def strained(first, second, **options):
    group = Standby([STRAINED, "pump_b"], **options)
    return plant(rc.parallel(STRAINED, "pump_b"), group, strainer_1=first, strainer_2=second)


def happened(system, *kinds):
    return [(e.time, e.name) for e in event_log(system, 100, seed=1) if e.event in kinds]


def test_a_unit_with_twin_strainers_is_relieved_only_when_both_are_blocked():
    system = strained(clockwork(10, 50), clockwork(20, 50))
    assert happened(system, "on duty") == [(20, "pump_b")]
    assert simulate(system, 100).mean_availability == 1


def test_a_redundant_part_is_repaired_while_its_unit_runs():
    system = strained(clockwork(10, 5), STURDY)
    assert happened(system, "on duty") == []
    assert happened(system, "failure")[:2] == [(10, "strainer_1"), (25, "strainer_1")]


def test_a_hidden_failure_stays_hidden_until_it_costs_the_unit_its_function():
    never = Inspection(period=np.inf)
    system = strained(clockwork(10, 50, inspection=never), clockwork(30, 50, inspection=never))
    assert happened(system, "failure found") == [(30, "strainer_1"), (30, "strainer_2")]
    assert happened(system, "on duty") == [(30, "pump_b")]


@pytest.mark.parametrize(
    ("unit", "failed"),
    [(rc.series(rc.parallel("x", "y"), "z"), "z"), (rc.k_of_n(2, "x", "y", "z"), "xy")],
)
def test_a_failure_to_start_stops_the_whole_unit(unit, failed):
    group = Standby(["a", unit], switch_failure_probability=1)
    system = plant(rc.parallel("a", unit), group, a=clockwork(90, 50))
    assert happened(system, "failure to start") == [(90, name) for name in failed]
    assert happened(system, "system failure") == [(90, "a")]


def test_a_unit_with_redundant_parts_against_its_markov_chain():
    """Twins x and y are relieved by a cold b, and take the duty back as soon as either can."""
    part = rc.Component(life=rc.Exponential(rate=0.3), repair=rc.Exponential(rate=0.5))
    twins = rc.parallel("x", "y")
    group = Standby([twins, "b"], switch_back=True)
    system = plant(rc.parallel(twins, "b"), group, x=part, y=part, b=part)
    states = [frozenset(s) for n in range(4) for s in itertools.combinations("xyb", n)]
    moves = [(down, down - {name}, Repair(name)) for down in states for name in down]
    for down in states:
        running = {"b"} if {"x", "y"} <= down else {"x", "y"}
        moves += [(down, down | {name}, Failure(name)) for name in running - down]
    chain = StateModel(
        moves, up=states[:-1], down=states[-1:], initial=states[0], components=system.components
    )
    exact, result = solve(chain, 40), simulate(system, 40, histories=40_000, seed=1)
    for measure in ("mean_unavailability", "expected_failures"):
        gap = getattr(result, measure) - getattr(exact, measure)
        assert abs(gap) < 4 * result.standard_errors[measure]


def test_the_ways_to_state_a_unit():
    assert Standby([rc.series("a", "b"), "c"]) == Standby([["a", "b"], "c"])
    twins = rc.parallel("strainer_1", "strainer_2")
    assert Standby([["pump_a", twins], "pump_b"]) == Standby([STRAINED, "pump_b"])
    with pytest.raises(rc.ModelError, match="lists 'pump_a' twice"):
        Standby([STRAINED, "pump_a"])
    with pytest.raises(rc.ModelError, match=r"units\[0\]: a part of series must be"):
        Standby([[twins, 3], "b"])


def test_a_unit_may_be_a_network():
    links = {"p": (0, 1), "q": (0, 2), "r": (1, 2), "s": (1, 3), "t": (2, 3)}
    bridge = rc.Structure.from_network(links, source=0, target=3)
    parts = {"p": clockwork(10, 99), "t": clockwork(20, 99), "r": clockwork(30, 99)}
    system = plant(rc.parallel(bridge, "b"), Standby([bridge, "b"]), **parts)
    assert happened(system, "on duty") == [(30, "b")]


@pytest.mark.parametrize(
    ("structure", "group", "message"),
    [
        (
            rc.parallel("grid", rc.series("a", "breaker"), "b"),
            Standby(["a", "b"]),
            "with 'a' on duty and 'grid', 'breaker' failed, the system would be down",
        ),
        (
            rc.parallel(STRAINED, "pump_b"),
            Standby(["pump_a", "pump_b"]),
            "'strainer_1', 'strainer_2' are in no standby unit",
        ),
        (
            rc.parallel(rc.series("a", rc.parallel(*map(str, range(40)))), "b"),
            Standby(["a", "b"]),
            "and 30 more are in no standby unit",
        ),
        (
            rc.parallel("a", rc.series("b", "tie")),
            Standby(["a", "b"]),
            "with 'b' on duty and 'tie'",
        ),
        (
            rc.parallel(rc.series("x", "y"), "b"),
            Standby([rc.parallel("x", "y"), "b"]),
            "the unit on duty would seem to work",
        ),
        (rc.parallel("a", rc.series("b", "c")), Standby([*"abc"]), "raise needed"),
    ],
)
def test_a_unit_that_would_stand_idle_while_it_is_needed_is_refused(structure, group, message):
    with pytest.raises(rc.ModelError, match=message):
        plant(structure, group)


def test_a_last_resort_may_have_needs_of_its_own_if_the_duty_is_switched_back():
    structure = rc.parallel("a", rc.series("b", "tie"))
    parts = {"a": clockwork(10, 20), "tie": clockwork(15, 99)}
    system = plant(structure, Standby(["a", "b"], switch_back=True), **parts)
    assert simulate(system, 35).downtime == 15


def can_strand_a_unit(structure, groups):
    """Tries every state of the components with every choice of the units on duty."""

    def works(part, up):
        return part.reliability({name: float(name in up) for name in part.components}) == 1

    def running(up, units):
        members = {name for unit in units for name in unit.components}
        return {name for name in up if name in members or name not in in_groups}

    names, in_groups = structure.components, {n for group in groups for n in group.components}
    for flags in itertools.product([True, False], repeat=len(names)):
        up = set(itertools.compress(names, flags))
        able = [[unit for unit in group._structures if works(unit, up)] for group in groups]
        duties = [
            [units[: group.needed]]
            if group.switch_back
            else itertools.combinations(units, min(group.needed, len(units)))
            for group, units in zip(groups, able, strict=True)
        ]
        could_work = works(structure, running(up, itertools.chain(*able)))
        for duty in itertools.product(*duties):
            if could_work and not works(structure, running(up, itertools.chain(*duty))):
                return True
    return False


def random_groups(rng):
    def unit(letter):
        return pick(rng, [rc.series(letter), *(gate(letter, letter * 2) for gate in gates)])

    gates, groups = (rc.series, rc.parallel), []
    for letters in pick(rng, [["pq"], ["pqr"], ["pq", "st"]]):
        units = [unit(letter) for letter in letters]
        needed = rng.integers(1, len(units))
        groups.append(Standby(units, needed=needed, switch_back=pick(rng, [False, True])))
    return groups


def test_refusals_agree_with_trying_every_state():
    verdicts = []
    for seed in range(250):
        rng = np.random.default_rng(seed)
        groups = random_groups(rng)
        blocks = [rc.k_of_n(group.needed, *group._structures) for group in groups]
        loose = [*pick(rng, groups).components, "a", "b"][-rng.integers(2, 6) :]
        other = random_structure(rng, loose, 2)[0]
        structure = pick(rng, [rc.series, rc.parallel])(other, rc.series(*blocks))
        try:
            plant(structure, groups)
            refused = False
        except rc.ModelError:
            refused = True
        assert refused == can_strand_a_unit(structure, groups), seed
        verdicts.append(refused)
    assert 40 < sum(verdicts) < 210


def test_a_large_plant_is_checked():
    pairs = [rc.parallel(f"a{i}", f"b{i}") for i in range(300)]
    groups = [Standby(pair.components) for pair in pairs]
    fleet = [f"unit {i}" for i in range(200)]
    structure = rc.series(*pairs, rc.k_of_n(150, *fleet))
    assert simulate(plant(structure, [*groups, Standby(fleet, needed=150)]), 1).availability == 1
    with pytest.raises(rc.ModelError, match="'x', 'y' are in no standby unit"):
        plant(rc.series(structure, rc.parallel("b7", "x", rc.series("a7", "y"))), groups)


def test_a_released_pickle_of_a_refused_model_opens_but_is_not_simulated():
    model = plant(rc.parallel(STRAINED, "pump_b"), [])
    rebuild, (kind, arguments) = model.__reduce__()
    released = rebuild(kind, arguments | {"standby": {"pumps": Standby(["pump_a", "pump_b"])}})
    assert pickle.loads(pickle.dumps(released)).standby == released.standby
    with pytest.raises(rc.ModelError, match="stood idle"):
        simulate(released, 10)
