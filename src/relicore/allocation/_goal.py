"""What a search is for, what it may spend, and what it finds."""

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
_TOLERANCE = Domain("a number from 1e-8 to 0.5", lambda x: (x >= 1e-8) & (x <= 0.5))
_SECONDS = Domain("a number of seconds, 0 or more, which may be infinite", lambda x: x >= 0)


class Design(NamedTuple):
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
        hazard = system.risk.hazard_at(failed, working)
        return cls(offers, np.array(values, dtype=float), failed, working, costs, hazard)

    def changed(self, system: System, changes: Mapping[int, float]) -> "Design":
        values, failed, working, costs = np.array(self[1:5])
        for choice, value in changes.items():
            values[choice] = value
            failed[choice], working[choice], costs[choice] = self.offers[choice].at(value)
        hazard = system.risk.hazard_at(failed, working)
        return Design(self.offers, values, failed, working, costs, hazard)

    def line_up(self, offers: Sequence[Sequence[Offer]]) -> list[int]:
        """Which of each choice's offers it takes. Two may be equal, so identity decides."""
        pairs = zip(offers, self.offers, strict=True)
        return [[offer is taken for offer in own].index(True) for own, taken in pairs]

    @property
    def cost(self) -> float:
        return math.fsum(self.costs.tolist())


class Goal(NamedTuple):
    """The least cost with the hazard within a limit; or the reverse, if there is no target."""

    target: float | None
    limit: float  # with an allowance for rounding
    tolerance: float

    @classmethod
    def within(cls, budget: float, tolerance: float) -> "Goal":
        return cls(None, budget * (1 + ROUNDING), tolerance)

    def objective(self, design: Design | None) -> float:
        if design is None:
            return math.inf
        return min(design.hazard, 1e300) if self.target is None else design.cost

    def allows(self, design: Design) -> bool:
        return (design.cost if self.target is None else design.hazard) <= self.limit

    def better(self, *designs: Design | None) -> Design | None:
        """Of equals, the first."""
        return min(designs, key=self.objective)


class Outcome(NamedTuple):
    design: Design | None
    bound: float  # on the objective of every design
    proven: bool


class Spent(Exception):
    """Stops a search, which keeps what it has."""


class Effort:
    """A kernel calls this after each spell of work, of about 40 ms.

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
            raise Spent


def check_time_limit(time_limit: object) -> float | None:
    return None if time_limit is None else _checks.number("time_limit", time_limit, _SECONDS)


def check_tolerance(tolerance: object, has_curves: bool) -> float:
    if tolerance is None:
        return 1e-6 if has_curves else 1e-12
    return _checks.number("tolerance", tolerance, _TOLERANCE)
