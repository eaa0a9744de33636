"""Uncertain parameters, each as a map from the unit cube to its columns."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from relicore import _checks
from relicore._checks import FINITE, Array
from relicore._errors import ModelError, show
from relicore.lifetimes import Lifetime
from relicore.sweeps._columns import Columns

_LINEAR = ("mu", "threshold", "q")  # every other parameter of a fit is positive


class Uncertain(NamedTuple):
    """Some parameters that are drawn together, from so many dimensions of the unit cube."""

    dimensions: int
    columns: Callable[[Array], Columns]  # from shares[dimension, point]


def uncertain_parameters(given: Sequence[Any], named: Mapping[str, Any]) -> list[Uncertain]:
    found = []
    for group in (*given, named):
        if _is_fit(group):
            found.append(_of_fit(group, ""))
        elif isinstance(group, Mapping):
            found += [
                _of_fit(own, f"{name}_") if _is_fit(own) else independent(name, own)
                for name, own in group.items()
            ]
        else:
            raise ModelError(
                f"a sample takes fits, name=law, or mappings of those, not {show(group)}"
            )
    return found


def independent(name: str, law: Any) -> Uncertain:
    if isinstance(law, Lifetime) and law._batch:
        raise ModelError(f"the law of {show(name)} must have single numbers as its parameters")
    if (quantile := getattr(law, "ppf", getattr(law, "icdf", None))) is not None:
        return Uncertain(1, lambda shares: {name: np.asarray(quantile(shares[0]))})
    ends = _checks.floats(name, law, FINITE) if isinstance(law, tuple | list) else 0.0
    if isinstance(ends, float) or ends.shape != (2,) or not ends[0] <= ends[1]:
        raise ModelError(
            f"{name} must be a range (low, high), a lifetime, a SciPy distribution or a fit, "
            f"not {show(law)}"
        )
    return Uncertain(1, lambda shares: {name: ends[0] * (1 - shares[0]) + ends[1] * shares[0]})


def _is_fit(value: object) -> bool:
    return hasattr(value, "_uncertainty")


def _of_fit(fit: Any, prefix: str) -> Uncertain:
    values = {**fit.parameters, **({"q": fit.q} if hasattr(fit, "q") else {})}
    return jointly(values, {name: prefix + name for name in values}, **fit._uncertainty())


def jointly(
    values: Mapping[str, float],
    columns: Mapping[str, str],
    estimated: Sequence[str],
    covariance: Any,
    max_q: float = 1.0,
) -> Uncertain:
    """Draw a fit's parameters from the normal distribution behind its Wald intervals.

    That is on the logarithm of each positive parameter. `columns` names the column of each
    parameter that is to have one.
    """
    steps = np.array([1.0 if name in _LINEAR else values[name] for name in estimated], dtype=float)
    matrix = np.asarray(_checks.floats("covariance", covariance, FINITE)).reshape(-1)
    try:
        with np.errstate(all="ignore"):
            inner = matrix.reshape(len(steps), len(steps)) / steps / steps[:, None]
        root = np.linalg.cholesky(inner)
    except (ValueError, np.linalg.LinAlgError):
        raise ModelError(
            f"covariance must be positive definite, with a row for each of {show(estimated)}"
        ) from None

    def draw(shares: Array) -> Columns:
        from scipy.special import ndtri

        shifts = dict(zip(estimated, np.einsum("ij,jp->ip", root, ndtri(shares)), strict=True))
        still = np.zeros(shares.shape[1])
        return {
            column: _moved(name, values[name], shifts.get(name, still), max_q)
            for name, column in columns.items()
        }

    return Uncertain(len(steps), draw)


def _moved(name: str, value: float, shifts: Array, max_q: float) -> Array:
    if name not in _LINEAR:
        with np.errstate(over="ignore"):
            return value * np.exp(shifts)
    least, most = {"q": (0, max(max_q, value)), "threshold": (0, math.inf)}.get(
        name, (-math.inf, math.inf)
    )
    return np.clip(value + shifts, least, most)
