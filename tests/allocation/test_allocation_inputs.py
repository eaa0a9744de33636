"""Cost curves, edge cases and bad input."""

import json
import math
import pickle

import mpmath as mp
import numpy as np
import pytest

import relicore as rc
from relicore.allocation import allocate, cost_curve, rank, redundancy, trade_off

PAIR, BRIDGE = (
    rc.series("a", "b"),
    rc.Structure.from_path_sets(map(list, ["ab", "cd", "ade", "bce"])),
)
LOG = cost_curve("govil5", K=1, F=0)
ODDS = cost_curve("govil4", K=1, r=1, F=0, g=1)


def tan(r):
    return mp.tan(mp.pi * r / 2)


FORMULAS = [
    ("tillman", {"K": 3, "r": 0.6}, lambda r: 3 * r**0.6),
    ("aggarwal", {"K": 3, "m": 1.5}, lambda r: 3 * tan(r) ** 1.5),
    ("aggarwal", {"K": 3, "x": 0.5}, lambda r: 3 * tan(r) ** (1 + r**0.5)),
    ("govil1", {"K": 3, "r": 0.5, "F": 2, "g": 2}, lambda r: 3 * r**0.5 + 2 * (1 - r) ** 2),
    ("govil2", {"K": 3, "m": 2, "F": 5, "g": 1}, lambda r: 3 * tan(r) ** 2 + 5 * tan(1 - r)),
    (
        "govil3",
        {"a": 3, "b": 2**-30, "F": 5, "g": 0.01},
        lambda r: 3 * mp.exp(2**-30 / (1 - r)) + 5 * mp.exp(0.01 / r),
    ),
    (
        "govil4",
        {"K": 3, "r": 2, "F": 5, "g": 1},
        lambda r: 3 * (r / (1 - r)) ** 2 + 5 * (1 - r) / r,
    ),
    ("govil5", {"K": 3, "F": 5}, lambda r: -3 * mp.log(1 - r) - 5 * mp.log(r)),
]


@pytest.mark.parametrize(("kind", "parameters", "formula"), FORMULAS)
def test_the_formulas(kind, parameters, formula):
    curve, r = cost_curve(kind, **parameters), [0.001, 0.4, 0.9, 1 - 1e-9]
    with mp.workdps(40):
        assert curve(r) == pytest.approx([float(formula(mp.mpf(x))) for x in r], rel=1e-13)
    assert type(curve(0.5)) is float
    assert pickle.loads(pickle.dumps(curve)) == curve == eval(repr(curve))


def test_the_cheapest_points():
    assert cost_curve("govil5", K=3, F=5).cheapest == pytest.approx(5 / 8, abs=1e-7)
    odds = (5 / 6) ** (1 / 3)
    assert cost_curve("govil4", K=3, r=2, F=5, g=1).cheapest == pytest.approx(odds / (1 + odds))
    assert cost_curve("govil2", K=3, m=2, F=5, g=1).cheapest == pytest.approx(
        2 / math.pi * math.atan(odds)
    )


def test_a_slack_target_gives_each_curve_its_own_minimum():
    curve = cost_curve("govil5", K=1, F=9, bounds=(0.1, 0.99))
    result = allocate(PAIR, {"a": curve, "b": curve}, target=0.5)
    assert (result.status, result.system_reliability) == ("optimal", pytest.approx(0.81))


def test_a_catalogue_may_be_in_any_order_and_keeps_what_is_above_its_hull():
    curve = cost_curve("discrete", options=[[0.99, 11], [0.7, 5], [0.8, 1], [0.9, 10], [0.9, 12]])
    assert curve([0.7, 0.8, 0.85, 0.99]).tolist() == [1, 1, 10, 11]
    assert allocate(rc.series("a"), {"a": curve}, target=0.9).cost == 10


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
@pytest.mark.parametrize("failed", [1 - 1e-6, 0.5, 1e-4, 1e-8])
def test_the_closed_forms_at_any_scale(scale, failed):
    target = 1 - failed
    costs = dict.fromkeys("ab", cost_curve("govil5", K=scale, F=0))
    result = allocate(rc.parallel("a", "b"), costs, target=target)
    assert result.cost / scale == pytest.approx(-math.log(1 - target), rel=1e-6)
    costs = dict.fromkeys("ab", cost_curve("govil4", K=scale, r=2, F=0, g=1))
    result, r = allocate(PAIR, costs, target=target), mp.sqrt(target)
    assert result.cost / scale == pytest.approx(float(2 * (r / (1 - r)) ** 2), rel=1e-6)
    assert (result.status, result.system_reliability >= target) == ("optimal", True)


def test_a_target_that_is_met_but_for_rounding():
    costs = dict.fromkeys("ab", cost_curve("discrete", options=[[0.7, 0.1], [0.8, 0.2]]))
    assert allocate(PAIR, costs, target=0.49).cost == 0.2
    assert allocate(PAIR, costs, budget=0.3).system_reliability == pytest.approx(0.56)
    costs = dict.fromkeys("ab", cost_curve("govil5", K=1, F=0, bounds=(0.5, 0.7)))
    assert list(allocate(PAIR, costs, target=0.49).reliabilities.values()) == pytest.approx(
        [0.7] * 2
    )


def test_a_target_of_one_needs_a_perfect_path():
    costs = dict.fromkeys("abcde", cost_curve("tillman", K=1, r=0.5, bounds=(0.25, 1)))
    result = allocate(BRIDGE, costs, target=1)
    assert (result.status, result.cost, result.system_unreliability) == ("optimal", 3.5, 0)
    assert allocate(BRIDGE, dict.fromkeys("abcde", LOG), target=1).status == "infeasible"


def test_an_infeasible_target_reports_the_most_that_can_be_reached():
    costs = dict.fromkeys("ab", cost_curve("govil5", K=1, F=0, bounds=(0.5, 0.9)))
    result = allocate(PAIR, costs, target=0.9)
    assert (result.status, result.lower_bound) == ("infeasible", math.inf)
    assert result.system_reliability == result.upper_bound == pytest.approx(0.81)
    result = allocate(PAIR, costs, target=0.8, budget=2 * math.log(5))
    assert (result.status, result.system_reliability) == ("infeasible", pytest.approx(0.64))
    assert result.lower_bound == pytest.approx(-2 * math.log(1 - 0.8**0.5), rel=1e-6)
    result = allocate(PAIR, costs, budget=1)
    assert (result.status, result.cost) == ("infeasible", pytest.approx(2 * math.log(2)))


@pytest.mark.parametrize("function", [lambda r: -math.log(1 - r), lambda r: -np.log1p(-r)])
def test_a_function_may_take_one_number_or_arrays(function):
    own = cost_curve("function", function=function, bounds=(0, 0.999))
    for method in ({}, {"method": "assis-leite", "step": 0.5, "start": {"a": 0.5, "b": 0.5}}):
        result, expected = (
            allocate(PAIR, {"a": curve, "b": ODDS}, target=0.8, **method) for curve in (own, LOG)
        )
        assert (result.status, result.cost) == (expected.status, pytest.approx(expected.cost))


def test_a_function_may_jump_dip_or_be_flat():
    def stepped(r):
        return 1 + r + 3 * (r > 0.9) - 3.5 * (0.96 <= r <= 0.97)

    costs = {"a": cost_curve("function", function=stepped, bounds=(0.5, 1)), "b": ODDS}
    free = {"b": cost_curve("function", function=lambda r: 0, bounds=(0.5, 1))}
    result = allocate(PAIR, costs, target=0.8)
    assert (result.status, result.cost) == ("optimal", pytest.approx(1.47 + 0.8 / 0.17))
    for target, cost in ((0.6, 1.46), (0.98, 4.98)):
        result = allocate(PAIR, costs | free, target=target)
        assert (result.status, result.cost) == ("optimal", pytest.approx(cost))


def test_a_fixed_part_and_one_that_does_not_matter():
    costs = {"a": ODDS, "b": cost_curve("tillman", K=1, r=0.5, bounds=(0.81, 0.81)), "c": LOG}
    result = allocate(rc.series("a", "b", rc.parallel("b", "c")), costs, target=0.405)
    assert dict(result.reliabilities) == pytest.approx({"a": 0.5, "b": 0.81, "c": 0})


def test_the_trade_off_of_curves_rises_from_the_cheapest_design_to_the_safest():
    curve = cost_curve("govil5", K=1, F=0, bounds=(0.5, 0.99))
    front = trade_off(PAIR, {"a": curve, "b": curve}, points=5)
    assert front.system_reliability[[0, -1]].tolist() == [0.25, 0.99**2]
    assert front.cost == pytest.approx(-2 * np.log1p(-np.sqrt(front.targets)))
    assert front.status == ["optimal"] * 5


def test_results_are_values():
    costs = {"a": LOG, "b": cost_curve("discrete", options=[[0.9, 1], [0.99, 2]])}
    for result in (
        allocate(PAIR, costs, target=0.8),
        allocate(PAIR, costs, target=0.8, method="assis-leite", step=1, start={"a": 0.5}),
        trade_off(PAIR, costs, targets=[0.5, 0.999]),
        redundancy(PAIR, dict.fromkeys("ab", UNIT), limits={"cost": 5}, max_units=4),
    ):
        assert {pickle.loads(pickle.dumps(result))} == {result}
        assert json.loads(json.dumps(result.to_dict(), allow_nan=False)) == result.to_dict()


@pytest.mark.parametrize(
    ("kind", "parameters", "message"),
    [
        ("govil", {}, "did you mean"),
        ("tillman", {"K": 1}, "r is missing"),
        ("tillman", {"K": 1, "r": 0.5, "F": 1}, "has no 'F'"),
        ("tillman", {"K": math.nan, "r": 0.5}, "K must be"),
        ("tillman", {"K": 1, "r": 0.5, "bounds": (0.9, 0.8)}, "low at most high"),
        ("tillman", {"K": 1, "r": 0.5, "bounds": (0.9, 1.1)}, r"bounds\[1\] must be"),
        ("aggarwal", {"K": 1, "m": 1, "x": 0.5}, "not both"),
        ("aggarwal", {"K": 1, "m": 1, "bounds": (0.5, 1)}, "infinite"),
        ("govil5", {"K": 1, "F": 1, "bounds": (0, 0.9)}, "infinite"),
        ("govil3", {"a": 1, "b": 1, "F": 0, "g": 1, "bounds": (0.5, 0.9999)}, "infinite"),
        ("discrete", {"options": []}, "one or more pairs"),
        ("discrete", {"options": [[120, 0.9]]}, "reliability of options"),
        ("discrete", {"options": [[0.9, -1]]}, "cost of options"),
        ("function", {"function": 3, "bounds": (0, 1)}, "function must"),
        ("function", {"function": lambda r: 1 / (1 - r), "bounds": (0, 1)}, "fails at 1.0"),
        ("function", {"function": lambda r: -r, "bounds": (0, 1)}, "gives -0.25 at 0.25"),
        ("function", {"function": lambda r: None, "bounds": (0, 1)}, "not None"),
    ],
)
def test_bad_curves(kind, parameters, message):
    with pytest.raises(rc.ModelError, match=message):
        cost_curve(kind, **parameters)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        *(({"target": target}, "target must be") for target in (0, 1.01, math.nan, "0.9", [0.9])),
        ({"target": None}, "give a target"),
        ({"budget": -1}, "budget must be"),
        ({"costs": {"a": LOG}}, "no entry for 'b'"),
        ({"costs": {"a": LOG, "b": 0.9}}, "made by cost_curve"),
        ({"structure": "a"}, "structure must be"),
        ({"equal": ["a", "b"]}, "lists of names"),
        ({"equal": [["a", "c"]]}, "not in the structure"),
        ({"equal": [["a"], ["a"]]}, "twice"),
        ({"equal": [["a", "b"]]}, "curves differ"),
        ({"time_limit": -1}, "time_limit must be"),
        ({"tolerance": 0}, "tolerance must be"),
        ({"method": "leite"}, "did you mean 'assis-leite'"),
        ({"step": 1}, "takes settings"),
        ({"method": "assis-leite", "time_limit": 1}, "takes no tolerance"),
        ({"method": "assis-leite", "steps": 1}, "did you mean 'step'"),
        ({"method": "assis-leite", "step": 1}, "give it another start"),
        ({"method": "assis-leite", "step": 1, "start": {"a": 2}}, r"start\['a'\] must be"),
    ],
)
def test_bad_problems(changes, message):
    with pytest.raises(rc.ModelError, match=message):
        allocate(**{"structure": PAIR, "costs": {"a": LOG, "b": ODDS}, "target": 0.9} | changes)


def test_a_bad_alternative_is_named():
    with pytest.raises(rc.ModelError, match=r"alternatives\['x'\]: costs has no entry"):
        rank({"x": {"structure": PAIR, "costs": {}}}, target=0.5)


UNIT = {"reliability": 0.9, "cost": 1}


@pytest.mark.parametrize(
    ("unit", "changes", "error", "message"),
    [
        ([], {}, rc.ModelError, "a list of such"),
        ({"reliability": 0.9}, {}, rc.ModelError, "no amount of 'cost'"),
        (UNIT | {"mass": 1}, {}, rc.ModelError, "limits has no 'mass'"),
        (UNIT | {"cost": LOG}, {}, rc.ModelError, "or else a cost curve"),
        (UNIT | {"cost": [1, 2]}, {}, rc.ModelError, "each of 1 to 3 units"),
        ([UNIT, {"cost": LOG}], {}, rc.ModelError, "cannot be mixed"),
        (UNIT, {"min_units": 4}, rc.ModelError, "min_units must be"),
        (UNIT, {"limits": {"cost": math.inf}}, rc.ModelError, "a finite amount"),
        ([UNIT] * 9, {"max_units": 40, "limits": {"cost": 99}}, rc.LimitError, "can be mixed"),
        ({"cost": LOG}, {"max_units": 500}, rc.LimitError, "ways to choose"),
    ],
)
def test_bad_redundancy(unit, changes, error, message):
    with pytest.raises(error, match=message):
        redundancy(
            PAIR, dict.fromkeys("ab", unit), **{"limits": {"cost": 9}, "max_units": 3} | changes
        )
