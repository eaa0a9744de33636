"""Rodrigues Dias and Infante (2004): periodic inspection of units in parallel."""

from relicore._validation.cases import life_of
from relicore._validation.figures import Case, Figure
from relicore._validation.inspections import describe, figures_of, periodic

__all__ = ["describe", "recompute"]


def recompute(case: Case) -> list[Figure]:
    return figures_of(case, periodic(case, life_of(case["life"])))
