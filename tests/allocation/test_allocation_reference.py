"""The published allocation problems: their true optima, and the heuristic's own answers."""

import json
import math

import numpy as np
import pytest

import relicore as rc
from folders import DATA
from relicore._validation.assis_leite_1990 import heuristic, problem
from relicore._validation.cases import read_cases
from relicore.allocation import allocate, cost_curve, rank, redundancy

PROBLEMS = json.loads((DATA / "allocation.json").read_text())
CASES = read_cases("assis-leite-1990") | {case["id"]: case for case in PROBLEMS["cases"]}


def cases_with(key):
    chosen = [case for case in CASES.values() if key in case]
    return pytest.mark.parametrize("case", chosen, ids=lambda case: case["id"])


def check_optimum(given, target, best):
    result = allocate(**given, target=target)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(best, rel=1e-9)
    assert best * (1 - 1e-6) <= result.lower_bound <= best * (1 + 1e-10)
    assert given["structure"].reliability(result.reliabilities) >= target
    spent = [curve(result.reliabilities[name]) for name, curve in given["costs"].items()]
    assert math.fsum(spent) == pytest.approx(result.cost, rel=1e-14)


@cases_with("best")
def test_the_least_cost(case):
    check_optimum(problem(case), case["target"], case["best"]["cost"])


@cases_with("best_untied")
def test_the_least_cost_without_groups(case):
    check_optimum(problem(case) | {"equal": ()}, case["target"], case["best_untied"]["cost"])


@cases_with("best_within_budget")
def test_the_most_reliability_within_the_budget(case):
    result, best = allocate(**problem(case), budget=case["budget"]), case["best_within_budget"]
    assert result.status == "optimal"
    assert result.cost <= case["budget"]
    assert result.system_reliability == pytest.approx(best["system_reliability"], abs=1e-11)
    assert result.system_reliability <= result.upper_bound < result.system_reliability + 1e-6


@cases_with("heuristic")
def test_the_heuristic(case):
    result, expected = heuristic(case), case["heuristic"]
    printed = {name: float(text) for name, text in case["published"]["reliabilities"].items()}
    assert dict(result.reliabilities) == pytest.approx(printed, abs=1e-3)
    missed = expected["system_reliability"] < case["target"] - 1e-9
    assert result.status == ("target-missed" if missed else "feasible")
    assert (result.system_reliability < case["target"]) == missed
    start = result.trace[0].cost
    assert start + sum(step.spent for step in result.trace) == pytest.approx(result.cost)


def test_the_first_rows_of_the_trace():
    start, first = heuristic(CASES["bridge-continuous"]).trace[:2]
    assert start.system_reliability == pytest.approx(0.7392)
    assert [start.sensitivities[name] for name in "12345"] == pytest.approx(
        [0.3745, 0.276, 0.3745, 0.276, 0.1008]
    )
    assert start.factors["1"] == pytest.approx(0.12078, abs=5e-6)
    assert first.moved == ["1", "3"]
    assert first.reliabilities["1"] == pytest.approx(0.6250, abs=1e-4)


def test_a_twin_that_would_break_the_budget_is_frozen():
    steps = heuristic(CASES["bridge-discrete"]).trace
    assert {name for step in steps for name in step.frozen} == set("12345")
    assert heuristic(CASES["bridge-discrete-alt2"]).trace[-1].moved == ["2"]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"step": 10}, 0.6364),
        ({"step": 5}, 0.6250),
        ({"step": 10, "rule": "tangent"}, 0.6 * 1.12078),
        ({"step": 10, "overshoot": 5}, 0.6 * 1.12078),
    ],
)
def test_the_rules_for_a_move(settings, expected):
    costs = {"a": cost_curve(**CASES["bridge-continuous"]["costs"]["1"])}
    result = allocate(
        rc.series("a"), costs, target=0.61, method="assis-leite", start={"a": 0.6}, **settings
    )
    assert result.reliabilities["a"] == pytest.approx(expected, abs=1e-4)


def test_the_inverse_rule_spends_just_the_instalment():
    steps = heuristic(CASES["bridge-continuous"], rule="inverse", phase2=False).trace[1:]
    assert [step.spent for step in steps] == pytest.approx([10] * len(steps))


def test_the_default_start_is_shifted_from_each_minimum():
    given = problem(CASES["bridge-continuous"]) | {"method": "assis-leite", "budget": 800}
    minima = np.array([curve.cheapest for curve in given["costs"].values()])
    shifted, unshifted = (allocate(**given, from_minima=flag).trace[0] for flag in (False, True))
    assert [shifted.reliabilities[name] for name in "12345"] == pytest.approx(1.05 * minima)
    assert [unshifted.reliabilities[name] for name in "12345"] == pytest.approx(minima)
    assert dict(shifted.factors) == dict(unshifted.factors)
    assert allocate(**given | {"budget": 500}).status == "infeasible"


def test_pinning_lets_phase_one_go_on():
    case = CASES["oxygen-0.99996"]
    assert heuristic(case, phase2=False).status == "target-missed"
    pinned = heuristic(case, phase2=False, pin=True)
    assert (pinned.status, pinned.reliabilities["2a"]) == ("feasible", 1)


def test_the_original_catalogue_ranks_first():
    names = ["bridge-discrete-alt1", "bridge-discrete", "bridge-mixed"]
    alternatives = {name: problem(CASES[name]) for name in names}
    assert list(rank(alternatives, target=0.855, budget=800)) == names[::-1]
    tight = rank(alternatives, target=0.855, budget=788)
    assert [result.status for result in tight.values()] == ["optimal", "optimal", "infeasible"]
    assert list(rank(alternatives, budget=800)) == [names[2], *names[:2]]


@pytest.mark.parametrize("case", PROBLEMS["fyffe"], ids=lambda case: case["weight"])
def test_fyffe(case):
    keys, limits = ("reliability", "cost", "weight"), {"cost": 130, "weight": case["weight"]}
    units = {
        str(number): [dict(zip(keys, unit, strict=True)) for unit in types]
        for number, types in enumerate(PROBLEMS["fyffe_types"])
    }
    for mixing, best in ((True, case["mixed"]), (False, case["single"])):
        result = redundancy(rc.series(*units), units, limits=limits, max_units=8, mixing=mixing)
        assert result.status == "optimal"
        assert result.system_reliability == pytest.approx(best, abs=1e-12)
        used = sum(
            np.dot(result.counts[name], types)
            for name, types in zip(units, PROBLEMS["fyffe_types"], strict=True)
        )
        assert used[1:].tolist() == list(result.used.values())
        assert (used[1:] <= list(limits.values())).all()


@pytest.mark.parametrize("case", PROBLEMS["rrap"], ids=lambda case: case["id"])
def test_reliability_and_redundancy_together(case):
    def unit(alpha, volume, weight):
        return {
            "cost": cost_curve(
                "function", function=lambda r: alpha * (-1000 / np.log(r)) ** 1.5, bounds=bounds
            ),
            "factor": lambda n: n + math.exp(n / 4),
            "volume": lambda n: volume * n**2,
            "weight": [weight * n * math.exp(n / 4) for n in range(1, 11)],
        }

    bounds, best = (0.5, 1 - 1e-6), case["best"]
    units = dict(zip("12345", map(unit, case["alpha"], case["v"], case["w"]), strict=False))
    structure = rc.Structure.from_path_sets(case["path_sets"])
    result = redundancy(structure, units, limits=case["limits"], max_units=10)
    assert result.status == "optimal"
    assert result.system_reliability == pytest.approx(best["system_reliability"], abs=1e-12)
    assert [result.counts[name][0] for name in units] == best["units"]
    chosen = [result.unit_reliabilities[name] for name in units]
    assert chosen == pytest.approx(best["reliabilities"], abs=1e-6)
    assert all(result.used[name] <= limit for name, limit in case["limits"].items())
