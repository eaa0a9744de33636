"""What a search is for, what effort it may spend, and what it finds.

The solvers work with the system's *hazard*, H = -ln R, which adds up over parts in series and keeps
its digits when R is near 1.
"""

import math
from collections.abc import Mapping, Sequence
from time import perf_counter
from typing import NamedTuple

import numpy as np

from relicore import _checks, _parallel
from relicore._checks import Array, Domain
from relicore.allocation._option_tables import Offer
from relicore.allocation._system import System

ROUNDING = 1e-13  # of a budget, so that 0.1 + 0.2 is within 0.3
ROUNDING_OF_HAZARD = 2e-15  # about ten roundings of a product of reliabilities
GREATEST_HAZARD = 1e300  # in place of infinity, so that any design is better than none
EXACT = 1e-12  # the tolerance for catalogues, which is only rounding error
_CURVE_TOLERANCE = 1e-6  # by default; a tenfold finer one needs tables three times as long
_TOLERANCE = Domain("a number from 1e-8 to 0.5", lambda x: (x >= 1e-8) & (x <= 0.5))
_SECONDS = Domain("a number of seconds, 0 or more, which may be infinite", lambda x: x >= 0)


class Design(NamedTuple):
    """A value for every choice, with the chances and costs that follow from it."""

    offers: Sequence[Offer]
    values: Array  # for each choice, an option's place or a unit's reliability
    failed: Array
    working: Array
    costs: Array
    hazard: float  # the system's -ln R

    @classmethod
    def of(
        cls, system: System, offers: Sequence[Offer], values: Sequence[float] | Array
    ) -> "Design":
        rows = [offer.at(value) for offer, value in zip(offers, values, strict=True)]
        failed, working, costs = np.array(rows).T.copy()
        hazard = system.hazard.hazard_at(failed, working)
        return cls(offers, np.array(values, dtype=float), failed, working, costs, hazard)

    def changed(self, system: System, changes: Mapping[int, float]) -> "Design":
        values, failed, working, costs = np.array(
            (self.values, self.failed, self.working, self.costs)
        )
        for choice, value in changes.items():
            values[choice] = value
            failed[choice], working[choice], costs[choice] = self.offers[choice].at(value)
        hazard = system.hazard.hazard_at(failed, working)
        return Design(self.offers, values, failed, working, costs, hazard)

    def combination(self, offers: Sequence[Sequence[Offer]]) -> list[int]:
        """Return which of each choice's offers it takes. Two may be equal, so identity decides."""
        pairs = zip(offers, self.offers, strict=True)
        return [[offer is taken for offer in own].index(True) for own, taken in pairs]

    @property
    def cost(self) -> float:
        return math.fsum(self.costs.tolist())


class Goal(NamedTuple):
    """The least cost within a limit on hazard or, with no target, the reverse."""

    target: float | None
    limit: float  # with an allowance for rounding
    tolerance: float

    @classmethod
    def within(cls, budget: float, tolerance: float) -> "Goal":
        return cls(None, budget * (1 + ROUNDING), tolerance)

    def objective(self, design: Design | None) -> float:
        if design is None:
            return math.inf
        return min(design.hazard, GREATEST_HAZARD) if self.target is None else design.cost

    def allows(self, design: Design) -> bool:
        return (design.cost if self.target is None else design.hazard) <= self.limit

    def better(self, *designs: Design | None) -> Design | None:
        """Return the design with the least objective, or the first of those that tie."""
        return min(designs, key=self.objective)


class Outcome(NamedTuple):
    """The best design that a search found, if any, and whether it is proven to be optimal."""

    design: Design | None
    bound: float  # on the objective of every design
    proven: bool


class OutOfEffort(Exception):
    """The time or work allowed is used up. The search stops, and keeps what it has found."""


class Effort:
    """The limit on a search. A kernel calls it after each *spell* of work, of about 40 ms.

    Without a time limit it counts the spells, so that the answer is the same on every machine.
    """

    def __init__(self, time_limit: float | None) -> None:
        self.timed, self.spells = time_limit is not None, 0.0
        self.deadline = math.inf if time_limit is None else perf_counter() + time_limit

    def grant(self, spells: float) -> None:
        self.spells = spells

    @property
    def is_late(self) -> bool:
        return perf_counter() > self.deadline

    def __call__(self) -> None:
        _parallel.checkpoint()
        self.spells -= 1
        if self.is_late if self.timed else self.spells < 0:
            raise OutOfEffort


def check_time_limit(time_limit: object) -> float | None:
    return None if time_limit is None else _checks.number("time_limit", time_limit, _SECONDS)


def check_tolerance(tolerance: object, has_curves: bool) -> float:
    if tolerance is None:
        return _CURVE_TOLERANCE if has_curves else EXACT
    return _checks.number("tolerance", tolerance, _TOLERANCE)
