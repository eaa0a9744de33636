"""The lifetimes of a model file."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from relicore import _checks
from relicore._errors import LimitError, ModelError, located, show
from relicore.lifetimes import (
    Beta,
    Binomial,
    ColdStandby,
    Discrete,
    DiscreteUniform,
    Exponential,
    ExponentialPower,
    Fixed,
    Gamma,
    Geometric,
    Hjorth,
    InverseGamma,
    InverseGaussian,
    Lifetime,
    Lognormal,
    Mixture,
    NegativeBinomial,
    Normal,
    Pareto,
    Poisson,
    Uniform,
    Used,
    Weibull,
    from_scipy,
)
from relicore.lifetimes._scipy import named_parameters, shape_names
from relicore.structures import series
from relicore.structures._structure import SystemLifetime
from relicore.studies._structures import STRUCTURE, read_structure
from relicore.studies._tables import MAX_DEPTH, Table

LAW = '{ dist = "weibull", scale = 975, shape = 2.5 } or { dist = "fixed", value = 8 }'
FIT_KEYS = ("fitted_to", "estimated", "covariance", "max_q")  # what a law keeps of its fit


class _Family(NamedTuple):
    """How a file states one family of laws."""

    make: Callable[..., Lifetime]
    example: dict[str, str]  # a value for each key that it must have
    optional: tuple[str, ...] = ()


def _scipy_law(name: object, parameters: object, corners: Any = ()) -> Lifetime:
    """Only a distribution that SciPy itself defines can be named."""
    from scipy import stats

    known = {k: v for k, v in vars(stats).items() if isinstance(v, stats.rv_continuous)}
    family = known[_checks.choice("name", name, known)]
    given = Table(parameters, "parameters", "{ c = 3, scale = 100 }")
    given.check_keys(shape_names(family), ["loc", "scale"])
    values = {k: _checks.floats(k, v, _checks.FINITE) for k, v in given.entries.items()}
    return from_scipy(family(**values), corners=corners)


def _system_law(structure: object, lives: dict[str, Lifetime]) -> Lifetime:
    found = read_structure(structure, "structure", lives)
    return (series(found) if isinstance(found, str) else found).lifetime(lives)


_FAMILIES = {
    "exponential": _Family(Exponential, {"rate": "0.04"}),
    "weibull": _Family(Weibull, {"scale": "975", "shape": "2.5"}, ("threshold",)),
    "lognormal": _Family(Lognormal, {"mu": "2", "sigma": "0.5"}),
    "gamma": _Family(Gamma, {"shape": "2", "scale": "10"}),
    "normal": _Family(Normal, {"mean": "500", "sd": "100"}),
    "hjorth": _Family(Hjorth, {"delta": "0.01", "theta": "1", "beta": "1"}),
    "exponential_power": _Family(ExponentialPower, {"rate": "0.001", "shape": "0.5"}),
    "pareto": _Family(Pareto, {"scale": "100", "shape": "3"}),
    "inverse_gaussian": _Family(InverseGaussian, {"mean": "500", "shape": "2000"}),
    "inverse_gamma": _Family(InverseGamma, {"shape": "4", "scale": "1000"}),
    "beta": _Family(Beta, {"a": "2", "b": "5"}),
    "geometric": _Family(Geometric, {"p": "0.01"}),
    "negative_binomial": _Family(NegativeBinomial, {"successes": "3", "p": "0.01"}),
    "binomial": _Family(Binomial, {"n": "50", "p": "0.05"}),
    "poisson": _Family(Poisson, {"mean": "20"}),
    "discrete_uniform": _Family(DiscreteUniform, {"n": "10"}),
    "cold_standby": _Family(ColdStandby, {"lives": "[{...}, {...}]"}),
    "uniform": _Family(Uniform, {"low": "4", "high": "12"}),
    "fixed": _Family(Fixed, {"value": "8"}),
    "discrete": _Family(Discrete, {"values": "[1, 0.5]", "probabilities": "[0.7, 0.3]"}),
    "mixture": _Family(Mixture, {"lives": "[{...}, {...}]", "weights": "[0.1, 0.9]"}),
    "used": _Family(Used, {"life": "{...}", "age": "500"}),
    "system": _Family(_system_law, {"structure": STRUCTURE, "lives": "{ a = {...}, b = {...} }"}),
    "scipy": _Family(
        _scipy_law, {"name": '"fisk"', "parameters": "{ c = 3, scale = 100 }"}, ("corners",)
    ),
}


def read_law(law: Table, depth: int = 0) -> Lifetime:
    """Read a law from its `dist` and parameters. `depth` counts the laws that it is within."""
    if depth == MAX_DEPTH:
        raise LimitError(f"a law is nested past the limit of {MAX_DEPTH} levels in a file")
    if "data" in law.entries:
        raise law.error("only a life or a repair can be fitted to a data file")
    if "dist" not in law.entries:
        keys = [key for family in _FAMILIES.values() for key in (*family.example, *family.optional)]
        law.check_keys(["dist"], [*keys, "data"])
    with located(law.place):
        name = _checks.choice("dist", law.entries["dist"], _FAMILIES)
    family = _FAMILIES[name]
    example = ", ".join(f"{key} = {value}" for key, value in family.example.items())
    with located(law.place):
        _check_record_of_fit(law.entries)
    law = Table(law.entries, law.place, f'{{ dist = "{name}", {example} }}').without(FIT_KEYS)
    law.check_keys(family.example, [*family.optional, "dist"])
    arguments = {key: _argument(law, key, depth) for key in law.entries if key != "dist"}
    with located(law.place):
        return family.make(**arguments)


def _check_record_of_fit(given: dict[str, Any]) -> None:
    """Check what a law keeps of its fit, although only a report or a sweep may read it."""
    if not isinstance(given.get("fitted_to", ""), str):
        raise ModelError(f"fitted_to must be text, not {show(given['fitted_to'])}")
    if "max_q" in given:
        _checks.number("max_q", given["max_q"], _checks.POSITIVE)
    if given.keys().isdisjoint(FIT_KEYS[1:]):
        return
    if not {"estimated", "covariance"} <= given.keys():
        raise ModelError("a law keeps estimated and covariance together, and max_q only with them")
    names = given["estimated"] if isinstance(given["estimated"], list) else [given["estimated"]]
    parameters = [key for key in given if key not in ("dist", *FIT_KEYS)]
    for name in names:
        _checks.choice("estimated", name, [*parameters, "q"])
    matrix = np.ravel(_checks.floats("covariance", given["covariance"], _checks.FINITE))
    if matrix.size != len(names) ** 2 or (matrix[:: len(names) + 1] < 0).any():
        raise ModelError(
            f"covariance must be positive definite, with a row for each of {show(names)}"
        )


def law_table(law: Lifetime) -> dict[str, Any]:
    """Return the table that states a law. Its values are still as the law holds them."""
    for name, family in _FAMILIES.items():
        if type(law) is family.make:
            return {"dist": name, **law._arguments()}
    if isinstance(law, SystemLifetime):
        return {"dist": "system", **law._arguments()}
    frozen: Any = getattr(law, "distribution", None)
    if hasattr(frozen, "dist"):
        table = {"dist": "scipy", "name": frozen.dist.name, "parameters": named_parameters(frozen)}
        corners = law._arguments()["corners"]
        return table | {"corners": corners} if len(corners) else table
    raise ModelError(f"a file has no way to state {show(law)}; pickle the model instead")


def _argument(law: Table, key: str, depth: int) -> Any:
    """Return the value of a law's key, having read any laws that are within it."""
    value = law.entries[key]
    if key == "life":
        return read_law(law.table(key, LAW), depth + 1)
    if key != "lives":
        return value
    if law.entries["dist"] == "system":
        named = law.table(key, law.example)
        return {name: read_law(named.table(name, LAW), depth + 1) for name in named.entries}
    if not isinstance(value, list):
        raise law.error(f"lives must be a list of laws, not {show(value)}")
    places = (f"{law.place_of(key)}[{index}]" for index in range(len(value)))
    return [read_law(Table(v, at, LAW), depth + 1) for v, at in zip(value, places, strict=True)]
