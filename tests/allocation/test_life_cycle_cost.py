"""Life-cycle costs against their defining integrals."""

import math

import mpmath as mp
import numpy as np
import pytest

import relicore as rc
from relicore import allocation

LIFE, EXPONENTIAL = rc.Weibull(scale=5000, shape=0.5), rc.Exponential(rate=0.002)
BURN_IN = {"build_cost": 100, "burn_in": 48, "setup_cost": 5, "running_cost": 0.1}


def gathered(t):
    return (t / 5000) ** 0.5


def survival(t):
    return mp.exp(-gathered(t))


def test_manufacture():
    repaired = allocation.manufacture_cost(LIFE, **BURN_IN, repair_cost=20)
    assert repaired == pytest.approx(105 + 4.8 + 20 * gathered(48), rel=1e-13)
    scrapped = (105 + 0.1 * mp.quad(survival, [0, 48])) / survival(48)
    assert allocation.manufacture_cost(LIFE, **BURN_IN) == pytest.approx(float(scrapped), rel=1e-12)
    assert allocation.manufacture_cost(LIFE, build_cost=100) == 100


def test_free_repair_and_replacement():
    terms = {"period": 1000, "claim_cost": 30, "burn_in": 48}
    cost = allocation.warranty_cost(LIFE, policy="free-repair", **terms)
    assert cost == pytest.approx(30 * (gathered(1048) - gathered(48)), rel=1e-13)
    cost = allocation.warranty_cost(EXPONENTIAL, policy="free-replacement", **terms)
    assert cost == pytest.approx(60, rel=1e-9)
    rng = np.random.default_rng(1)
    lives = 5000 * (gathered(48) + rng.exponential(size=(200_000, 12))) ** 2 - 48
    claims = (lives.cumsum(axis=1) <= 1000).sum(axis=1)
    cost = allocation.warranty_cost(LIFE, policy="free-replacement", **terms)
    assert cost / 30 == pytest.approx(claims.mean(), abs=4 * claims.std() / 200_000**0.5)


@pytest.mark.parametrize("proration", [0, 0.4, 1])
@pytest.mark.parametrize("period", [1e-3, 1000])
def test_a_rebate_is_the_mean_refund(proration, period):
    def refund(t):
        density = gathered(48 + t) / (2 * (48 + t)) * survival(48 + t) / survival(48)
        return 80 * (1 - proration * t / period) * density

    cost = allocation.warranty_cost(
        LIFE, policy="rebate", period=period, claim_cost=80, burn_in=48, proration=proration
    )
    assert cost == pytest.approx(float(mp.quad(refund, [0, period])), rel=1e-9)


def test_operation():
    terms = {"failure_cost": 200, "retirement": 9000, "burn_in": 48}
    failures = gathered(800) - gathered(48) + gathered(800) / 1600 * 8200
    assert allocation.operation_cost(LIFE, **terms, constant_from=800) == pytest.approx(
        200 * failures
    )
    assert allocation.operation_cost(EXPONENTIAL, **terms) == pytest.approx(0.4 * 8952)


@pytest.mark.parametrize(
    ("policy", "planned"),
    [("age", 0.002 / math.expm1(0.1)), ("block", 1 / 50), ("minimal-repair", 1 / 50)],
)
def test_maintenance_at_a_constant_hazard(policy, planned):
    cost = allocation.maintenance_cost(
        EXPONENTIAL, policy=policy, interval=50, preventive_cost=3, failure_cost=40, duration=100
    )
    assert cost == pytest.approx(100 * (40 * 0.002 + 3 * planned))


def test_support():
    shapes = {"power": 0.04, "tangent": math.tan(0.1 * math.pi) ** 2, "odds": 1 / 16}
    for kind, shape in (shapes | {"exponential": math.exp(2.5)}).items():
        assert allocation.support_cost(0.8, kind=kind, F=7, g=2) == pytest.approx(7 * shape)
    assert allocation.support_cost([0, 1], kind="logarithm", F=7).tolist() == [math.inf, 0]


def test_make_or_buy_feeds_a_catalogue():
    made = allocation.life_cycle_cost(
        manufacture=[100, 150],
        warranty=10,
        dispatch=3,
        test=2,
        operation=[50, 20],
        risks={"delay": 4, "market": 1},
        risk_weights={"delay": 2},
    )
    bought = allocation.life_cycle_cost(price=180, support=5, risks={"sole_supplier": 6})
    assert (made.total.tolist(), made.risk.tolist(), made.route) == ([174, 194], [9, 9], "make")
    assert (bought.total, bought.recurring, bought.route) == (191, 5, "buy")
    options = np.column_stack([[0.9, 0.99, 0.95], [*made.total, bought.total]])
    costs = {"a": allocation.cost_curve("discrete", options=options)}
    assert allocation.allocate(rc.series("a"), costs, target=0.93).cost == 191


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: allocation.life_cycle_cost(price=1, warranty=1), "includes them"),
        (lambda: allocation.life_cycle_cost(operation=1), "give manufacture"),
        (lambda: allocation.life_cycle_cost(price=1, risks={"delay": 1}), "no risk to buy"),
        (lambda: allocation.life_cycle_cost(price=1, risk_weights={"market": 1}), "no risk in"),
        (lambda: allocation.life_cycle_cost(price=[1, 2], test=[1, 2, 3]), "does not broadcast"),
        (lambda: allocation.support_cost(0.5, kind="odds", F=1), "needs g"),
        (lambda: allocation.manufacture_cost(rc.Fixed(value=1), **BURN_IN), "burn_in must be"),
        (lambda: allocation.operation_cost(LIFE, failure_cost=1, retirement=1, burn_in=2), "order"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(rc.ModelError, match=message):
        call()
