"""Morais (2014): the examples that print an answer, and the formulas that are misprinted."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

import relicore as rc
from relicore import ageing, availability, fitting, maintenance
from relicore._validation.cases import life_of
from relicore._validation.figures import Case, Figure, compare

Found = dict[str, Any]  # our value of each quantity, under its name in the data

_RELATIVE = 1e-9  # the error allowed in a figure that is computed directly
_STEP = 1e-4  # of a central difference, relative to the time, to balance its two errors
_TURNING_POINTS = {"mode": 1e-6, "hazard_peak_at": 1e-6}  # located by finite differences


def describe(case: Case) -> str:
    return _TOPICS[case["topic"]][1]


def recompute(case: Case) -> list[Figure]:
    found = _TOPICS[case["topic"]][0](case)
    times = case["t"] if isinstance(case.get("t"), list) else ()
    figures = []
    for name, reference in case["exact"].items():
        figures += compare(
            case["table"],
            name,
            published=case["published"].get(name),
            reference=reference,
            ours=found[name],
            relative=_TURNING_POINTS.get(name, _RELATIVE),
            entries=[f"{time:g}" for time in times],
        )
    return figures


def _mixture(case: Case) -> Found:
    life = rc.Mixture(lives=[life_of(law) for law in case["lifetimes"]], weights=case["weights"])
    return {"hazard": life.hazard(case["t"])}


def _bound_from_mean(case: Case) -> Found:
    upper = ageing.survival_bounds(case["t"], ageing="IHRA", mean=case["mean"]).upper
    return {"upper": upper, "w": -np.log(upper) / case["t"]}


def _bound_from_moment(case: Case) -> Found:
    moment = case["r"], case["moment"]
    upper = ageing.survival_bounds(case["t"], ageing="IHR", moment=moment).upper
    return {"upper": upper, "w": -np.log(upper) / case["t"]}


def _generating_function(case: Case) -> Found:
    return {"pgf": rc.DiscreteUniform(n=case["n"]).laplace_transform(-math.log(case["z"]))}


def _memory(case: Case) -> Found:
    life, survived = rc.Geometric(p=case["p"]), case["m1"] - 1
    return {"conditional_sf": life.sf(survived + case["m2"]) / life.sf(survived)}


def _normal_tail(case: Case) -> Found:
    return {"hazard": rc.Normal(mean=case["mu"], sd=case["sigma"]).hazard(case["t"])}


def _inverse_gaussian(case: Case) -> Found:
    life = rc.InverseGaussian(mean=case["mean"], shape=case["shape"])
    return {
        **{name: getattr(life, name)(case["t"]) for name in ("pdf", "sf", "hazard")},
        "mode": _peak(life.pdf, near=case["mean"]),
        "hazard_peak_at": _peak(life.hazard, near=case["mean"]),
    }


def _peak(function: Callable[[float], Any], near: float) -> float:
    def slope(t: float) -> float:
        return float(function(t * (1 + _STEP)) - function(t * (1 - _STEP)))

    return optimize.brentq(slope, near / 4, 4 * near)


def _beta_function(case: Case) -> Found:
    a, b, t = case["a"], case["b"], case["t"]
    life = rc.Beta(a=a, b=b)
    return {"beta_function": t ** (a - 1) * (1 - t) ** (b - 1) / life.pdf(t), "cdf": life.cdf(t)}


def _empirical(case: Case) -> Found:
    return fitting.empirical(case["failures"]).to_dict()


def _grouped(case: Case) -> Found:
    return fitting.life_table(case["edges"], case["counts"]).to_dict()


def _total_time(case: Case) -> Found:
    plot = fitting.total_time_on_test(case["failures"])
    return {"ttt": plot.total_time[1:], "scaled": plot.scaled[1:]}  # the book omits the origin


def _plot(case: Case) -> Found:
    plot = fitting.probability_plot(case["dist"], case["failures"], positions=case["positions"])
    return {"rate": plot.parameters["rate"], "scale": 1 / plot.parameters["rate"]}


def _chi_square(case: Case) -> Found:
    test = fitting.chi_square_test(rc.Pareto, case["failures"], classes=case["classes"])
    fitted = fitting.fit(rc.Pareto, case["failures"]).parameters
    # The fitted shape is one over the logarithm of the geometric mean, in units of the scale.
    geometric_mean = fitted["scale"] * math.exp(1 / fitted["shape"])
    found = {"df": test.degrees_of_freedom, "geometric_mean": geometric_mean}
    return {**test.to_dict(), **fitted, **found}


def _complete_test(case: Case) -> Found:
    return {"total_time": fitting.life_test("complete", case["failures"]).total_time}


def _bartlett(case: Case) -> Found:
    test = fitting.bartlett_test(case["failures_by_position"], plan=case["plan"])
    return {**test.to_dict(), "df": test.degrees_of_freedom, "reject": test.p_value < case["alpha"]}


def _cheapest(case: Case) -> Found:
    plan = fitting.plan_test(
        failures=case["r"], rate=case["rate"], time_cost=case["c1"], unit_cost=case["c2"]
    )
    return {"n": plan.units, "expected_cost": plan.expected_cost}


def life_in_cycles(case: Case) -> rc.Discrete:
    """Return a life in whole cycles, each of which adds `wear` to the cumulative hazard."""
    cycles = np.arange(1, 40 / case["wear"])  # until the survival is lost in rounding
    chances = -np.expm1(-case["wear"]) * np.exp(-case["wear"] * (cycles - 1))
    return rc.Discrete(values=case["cycle"] * cycles, probabilities=chances)


def _spares(case: Case) -> Found:
    life = life_in_cycles(case)
    demand = case["positions"] * life.cumulative_hazard(case["t"])
    stock = maintenance.spares(demand, assurance=case["assurance"])
    return {**stock.to_dict(), "poisson_mean": demand, "mean_life": life.mean()}


def _maintained_life(case: Case) -> Found:
    return {"mean": maintenance.maintained_life(life_of(case["lifetime"]), case["interval"]).mean()}


def _suspended_series(case: Case) -> Found:
    parts = {
        str(number): rc.Component(life=rc.Exponential(rate=1 / up), repair=rc.Fixed(value=down))
        for number, (up, down) in enumerate(zip(case["mean_up"], case["mean_down"], strict=True))
    }
    system = rc.RepairableSystem(rc.series(*parts), parts, suspend_when_down=True)
    found = availability.long_run(system)
    return {
        "availability": found.availability,
        "down_share": [found.component_unavailability[name] for name in parts],
        "failure_frequency": [found.component_failure_frequency[name] for name in parts],
        "system_mean_up": found.mean_up_time,
        "system_mean_down": found.mean_down_time,
    }


def _standby_pair(case: Case) -> Found:
    life = life_of(case["lifetime"])
    found = availability.standby_pair(life=life, repair=life_of(case["repair"]))
    return {
        # The chance that a repair ends in time, from the mean number of lives between outages.
        "alpha": 1 - life.mean() / found.mean_up_time,
        "mean_first_failure": found.mean_time_to_failure,
        "mean_up": found.mean_up_time,
        "mean_down": found.mean_down_time,
        "availability": found.availability,
    }


def _spares_pool(case: Case) -> Found:
    same = {
        key: case[key] for key in ("spares", "failure_rate", "repair_rate", "suspend_when_down")
    }
    found = availability.spares_pool(units=case["operating"], repairers=case["crews"], **same)
    states = list(found.state_probabilities.values())
    return {"state_probabilities": states, "availability": found.availability}


_TOPICS: dict[str, tuple[Callable[[Case], Found], str]] = {
    "mixture": (_mixture, "the hazard of a mixture of a gamma and a Weibull life"),
    "survival from mean": (_bound_from_mean, "a bound on an IHRA survival, from the mean"),
    "survival from moment": (_bound_from_moment, "a bound on an IHR survival, from a moment"),
    "generating function": (_generating_function, "the generating function of a uniform count"),
    "memory": (_memory, "the lack of memory of a geometric life"),
    "normal tail": (_normal_tail, "the hazard far in the tail of a normal life"),
    "inverse gaussian": (_inverse_gaussian, "an inverse Gaussian life and its peaks"),
    "beta function": (_beta_function, "the beta law and its constant"),
    "empirical": (_empirical, "estimates from each failure's time"),
    "grouped": (_grouped, "estimates from failures counted in intervals"),
    "total time": (_total_time, "the plot of total time on test"),
    "plot": (_plot, "a rate from a probability plot"),
    "chi-square": (_chi_square, "the chi-square test of a fitted Pareto law"),
    "complete test": (_complete_test, "the total time of a test in which every unit fails"),
    "bartlett": (_bartlett, "Bartlett's test of a constant failure rate"),
    "cheapest": (_cheapest, "the number of units that makes a life test cheapest"),
    "spares": (_spares, "the stock of spares for parts that wear in each cycle"),
    "maintained life": (_maintained_life, "the time to a failure under age replacement"),
    "suspended series": (_suspended_series, "a series that stops for each repair, in the long run"),
    "standby pair": (_standby_pair, "a unit with a cold spare and a gamma repair time"),
    "spares pool": (_spares_pool, "units that share a cold spare and two repairers"),
}
