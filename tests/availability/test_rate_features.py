"""No solver steps over a feature of a rate, and each stated error covers the truth."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, linalg, special, stats

import relicore as rc
from relicore._kernels.lifetimes.law import Function
from relicore.availability import StateModel, simulate, solve
from relicore.availability._markov import collocation
from relicore.availability._monte_carlo import lowering

YEAR = 8760
TIMES = np.linspace(0, 20 * YEAR, 21)


@pytest.fixture(params=["collocation", "runge-kutta"])
def either_method(request, monkeypatch):
    if request.param == "runge-kutta":
        monkeypatch.setattr(collocation, "MAX_STATES", 0)


def pair(mend, fail=1e-4, **options):
    moves = [(2, 1, 2 * fail), (1, 0, fail), (1, 2, mend), (0, 1, mend)]
    return StateModel(moves, up=[2, 1], down=[0], initial=2, **options)


def absences(start, length, period):
    """The rate of repair of a crew that is away at times, and when it leaves and returns."""
    corners = np.add.outer(np.arange(0, TIMES[-1], period), [start, start + length]).ravel()
    return lambda t: 0.0 if start <= t % period < start + length else 0.1, corners


def assert_covers_the_pair(result, mend, corners, fail=1e-4):
    """Between corners the rates are constant, so matrix exponentials are exact."""
    found = {0: np.array([1.0, 0, 0, 0, 0])}
    for low, high in pairwise(np.union1d(TIMES, corners)):
        m, rates = mend((low + high) / 2), np.zeros((5, 5))
        rates[:3] = [-2 * fail, 2 * fail, 0, 0, 0], [m, -m - fail, fail, 0, fail], [0, m, -m, 1, 0]
        found[high] = found[low] @ linalg.expm(rates * (high - low))
    exact = np.array([found[t] for t in TIMES])
    assert np.all(abs(result.unavailability - exact[:, 2]) <= result.error)
    assert abs(result.downtime - exact[-1, 3]) <= result.errors["downtime"]
    assert abs(result.expected_failures - exact[-1, 4]) <= result.errors["expected_failures"]


@pytest.mark.parametrize(
    ("start", "length", "period"),
    [(5000, 168, YEAR), (0, 24, YEAR), (8736, 24, YEAR), (4380, 0.25, YEAR), (120, 24, 730)],
)
def test_a_crew_that_is_regularly_away(start, length, period):
    mend, corners = absences(start, length, period)
    assert_covers_the_pair(solve(pair(mend), TIMES), mend, corners)


def test_a_crew_that_is_away_once(either_method):
    mend, corners = absences(87_598, 2, 1e6)
    assert_covers_the_pair(solve(pair(mend), TIMES), mend, corners)


def test_spells_too_short_to_find_are_refused_unless_listed():
    mend, corners = absences(100, 0.01, 365)
    with pytest.raises(rc.LimitError, match="corners"):
        solve(pair(mend), TIMES)
    assert_covers_the_pair(solve(pair(mend, corners=corners), TIMES), mend, corners)


@pytest.mark.parametrize("value", ["0.1", True, None, math.nan, math.inf])
def test_a_rate_must_be_a_finite_number(value):
    with pytest.raises(rc.ModelError, match="the rate at time"):
        solve(pair(lambda t: value), 5)


def assert_covers_one_transition(rate, gathered):
    result = solve(StateModel([(0, 1, rate)], up=[0], down=[1], initial=0), TIMES)
    exact = -np.expm1(-gathered)
    assert np.all(abs(result.unavailability - exact) <= result.error)
    assert abs(result.expected_failures - exact[-1]) <= result.errors["expected_failures"]


@pytest.mark.parametrize("width", [0.5, 50])
def test_a_smooth_bump_in_a_rate_that_is_otherwise_zero(width, either_method):
    gathered = 0.005 * width * math.sqrt(math.pi) * special.erfc((99_999 - TIMES) / width)
    assert_covers_one_transition(lambda t: 0.01 * np.exp(-(((t - 99_999) / width) ** 2)), gathered)


LAWS = {
    "spell": lambda: rc.from_hazard(lambda t: np.where(abs(t - 2240) < 50, 1e-3, 3e-6)),
    "narrow peak": lambda: rc.Mixture(
        lives=[rc.Exponential(rate=1e-6), rc.Normal(mean=1e5, sd=0.05)], weights=[0.9, 0.1]
    ),
    "infinite onset": lambda: rc.Weibull(scale=1e5, shape=0.3, threshold=5e4),
    "used": lambda: rc.Used(life=rc.Weibull(scale=1e5, shape=0.5, threshold=1e6 + 500), age=1e6),
}


@pytest.mark.parametrize("name", LAWS)
def test_the_features_of_a_law(name, either_method):
    life = LAWS[name]()
    assert_covers_one_transition(life, life.cumulative_hazard(TIMES))


def test_the_error_covers_every_time_of_a_smooth_chain(either_method):
    life, times = rc.Lognormal(mu=9, sigma=0.5), np.linspace(0, 175_200, 101)
    moves = [(2, 1, life), (1, 0, life), (1, 2, 0.05), (0, 1, 0.05)]
    result = solve(StateModel(moves, up=[2, 1], down=[0], initial=2), times)

    def slopes(t, p):
        h = life.hazard(float(t))
        return [h * (1 - p[0] - p[1]) - (h + 0.05) * p[0] + 0.05 * p[1], h * p[0] - 0.05 * p[1]]

    exact = integrate.solve_ivp(
        slopes, times[[0, -1]], [0, 0], "LSODA", times, rtol=1e-12, atol=1e-25
    )
    assert np.all(abs(result.unavailability - exact.y[1]) <= result.error)


def alone(life, mend, **options):
    part = rc.Component(life=life, repair=rc.Exponential(rate=mend), **options)
    return rc.RepairableSystem(rc.series("a"), {"a": part})


def down_by_the_calendar(pieces, mend):
    """The unavailability after spans (length, hazard), under minimal repair."""
    down = 0.0
    for length, hazard in pieces:
        settled = hazard / (hazard + mend)
        down = settled + (down - settled) * math.exp(-(hazard + mend) * length)
    return down


def test_a_spell_under_calendar_ageing_from_a_starting_age():
    life = rc.from_hazard(lambda t: np.where((t >= 7003) & (t < 7007), 1e-3, 1e-4))
    system = alone(life, 0.02, q=1, ageing="calendar", age=1000)
    exact = down_by_the_calendar([(6003, 1e-4), (4, 1e-3), (13, 1e-4)], 0.02)
    rough = solve(system, [6020, 20_000], method="laplace", tolerance=0.03)
    fine = solve(system, [6020, 20_000])
    assert fine.method == "markov"
    for result in (rough, fine):
        assert abs(result.unavailability[0] - exact) <= result.error[0]


def test_the_downtime_of_a_burst_of_failures_is_counted():
    life = rc.from_hazard(
        lambda t: np.where(abs(t - 7003) < 2, 1e-5, 1e-7), corners=np.arange(1, 25)
    )
    result = solve(alone(life, 0.5), 10_000)
    # Each repair takes 2 on average, and all but those under way at the end are over.
    exact = 2 * (result.expected_failures - result.unavailability)
    assert abs(result.downtime - exact) <= result.errors["downtime"] < 0.001 * exact


def test_a_hazard_is_not_used_past_the_ages_to_which_it_was_followed():
    model = pair(rc.from_hazard(lambda t: 1 + t))
    assert solve(model, 1000).availability > 0.99
    for analyse in (solve, simulate):
        with pytest.raises(rc.LimitError, match="could follow it only to"):
            analyse(model, 1e4)


def test_draws_from_tables_see_spells_that_cancel():
    life = rc.from_scipy(
        stats.rv_histogram(([1000, 4, 0, 996], [0, 1000, 1002, 1004, 2000]), density=False)
    )
    levels = life.cumulative_hazard([500, 1001, 1500])
    drawn = lowering.laws_to_draw_from(life)
    assert type(drawn) is lowering.TabulatedLaws
    times = [drawn.evaluate_one(Function.INVERSE, level) for level in levels]
    assert times == pytest.approx([500, 1001, 1500], rel=1e-10)


def test_corners_are_kept_in_a_model_file(tmp_path):
    life = rc.from_scipy(stats.fisk(3, scale=100), corners=[50])
    model = StateModel([("on", "off", life)], up=["on"], down=["off"], initial="on", corners=[7])
    rc.write_model(model, tmp_path / "model.toml")
    assert rc.read_model(tmp_path / "model.toml").system == model
