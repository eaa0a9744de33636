"""Inverting a user's own transform."""

import cmath

import numpy as np
import pytest
from scipy import special

import relicore as rc

TIMES = np.array([1e-6, 0.01, 0.5, 3, 20, 400])
PAIRS = {
    "decay": (lambda s: 1 / (s + 2), lambda t: np.exp(-2 * t)),
    "ramp": (lambda s: 1 / s**2, lambda t: t),
    "sine": (lambda s: 1 / (s**2 + 1), np.sin),
    "singular": (lambda s: s**-0.5, lambda t: 1 / np.sqrt(np.pi * t)),
    "logarithm": (lambda s: -(np.log(s) + np.euler_gamma) / s, np.log),
    "diffusion": (lambda s: np.exp(-np.sqrt(s)) / s, lambda t: special.erfc(0.5 / np.sqrt(t))),
    "bessel": (lambda s: 1 / (np.sqrt(s + 1j) * np.sqrt(s - 1j)), special.j0),
    "scalar only": (lambda s: cmath.exp(-1 / s) / s, lambda t: special.j0(2 * np.sqrt(t))),
}


@pytest.mark.parametrize("name", PAIRS)
def test_known_pairs(name):
    transform, function = PAIRS[name]
    result = rc.laplace.invert(transform, TIMES)
    assert result.converged.all()
    assert np.all(abs(result.values - function(TIMES)) <= result.error)


def test_a_fast_oscillation_long_after_the_start():
    result = rc.laplace.invert(lambda s: 1 / s + 1 / (s**2 + 1), 5000)
    assert abs(result.values - 1 - np.sin(5000)) <= result.error < 1e-7


def test_the_initial_value_and_growth():
    result = rc.laplace.invert(lambda s: 3 / (s - 2), [[30, 0]], abscissa=2)
    np.testing.assert_allclose(result.values, [[3 * np.exp(60), 3]], rtol=1e-9)


def test_a_jump_is_marked_and_spoils_no_other_time():
    result = rc.laplace.invert(lambda s: np.exp(-s) / s, [0.5, 1, 1.1, 4])
    assert result.converged.tolist() == [True, False, True, True]
    assert np.all(abs(result.values - [0, 1, 1, 1]) <= result.error)


@pytest.mark.parametrize("name", ["decay", "ramp", "diffusion", "sine"])
def test_gauss_legendre_owns_up_to_its_error(name):
    transform, function = PAIRS[name]
    result = rc.laplace.gauss_legendre(transform, 10)
    assert (len(result.times), result.times[-1]) == (16, 10)
    assert np.all(abs(result.values - function(result.times)) <= result.error)
    assert result.converged.all() == (name == "decay")


@pytest.mark.parametrize(
    ("transform", "times", "message"),
    [
        (3, 1, "must be a function"),
        (lambda s: "x", 1, "must give a number"),
        (lambda s: s * np.nan, 1, "must be finite"),
        (lambda s: 1 / s, [-1], r"times\[0\] must be"),
    ],
)
def test_bad_input(transform, times, message):
    with pytest.raises(rc.ModelError, match=message):
        rc.laplace.invert(transform, times)
