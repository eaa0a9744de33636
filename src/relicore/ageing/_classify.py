"""Which ageing classes a life is in: by theorem where there is one, and otherwise by a check."""

from __future__ import annotations

import numpy as np

from relicore._errors import ModelError
from relicore.ageing._atoms import allowed_by_atoms
from relicore.ageing._closure import AgeingClasses, ageing_classes, kept_by
from relicore.ageing._refutation import classes_on_integers, unrefuted
from relicore.lifetimes import (
    ColdStandby,
    Discrete,
    Exponential,
    ExponentialPower,
    Fixed,
    Gamma,
    Geometric,
    InverseGamma,
    Lognormal,
    Mixture,
    NegativeBinomial,
    Normal,
    Pareto,
    Uniform,
    Used,
    Weibull,
)
from relicore.lifetimes._ageing_classes import (
    ALL_CLASSES,
    InDiscreteTime,
    consistent,
    implied_classes,
)
from relicore.lifetimes._base import Lifetime, check_lifetime
from relicore.lifetimes._counting import Counting
from relicore.structures._structure import SystemLifetime

# A discrete law with a larger value is judged in continuous time, since the check in discrete time
# compares every pair of whole numbers.
MAX_INTEGER = 4000

_NONE, _ALL = frozenset[str](), frozenset(ALL_CLASSES)


def classify(life: Lifetime) -> AgeingClasses:
    """Find the ageing classes that a life is in.

    A class is proven where a theorem covers the life's family, or the way that it is made from
    other lives. Otherwise the class's definition is checked at about 2,000 times, which can refute
    it but cannot prove it.

    Parameters
    ----------
    life : Lifetime
        A life with single numbers as its parameters.

    Returns
    -------
    AgeingClasses
        Its `classes`, and those of them that are `proven`. A law on the whole numbers gets its
        `classes` by the definitions for discrete time. Of those, only the ones that also hold in
        continuous time are proven, and only they are taken by the bounds.

    Raises
    ------
    ModelError
        If `life` is not a lifetime, or has arrays as parameters.

    References
    ----------
    Barlow and Proschan (1975).

    Examples
    --------
    >>> import relicore as rc
    >>> rc.ageing.classify(rc.Weibull(scale=100, shape=2)).proven
    ['ILR', 'IHR', 'IHRA', 'NBU', 'NBUE']
    >>> "IHR" in rc.ageing.classify(rc.Lognormal(mu=4, sigma=1))
    False

    """
    if check_lifetime("life", life)._batch:
        raise ModelError("life must have single numbers as its parameters; classify each alone")
    if isinstance(life, Counting):
        memoryless = isinstance(life, Geometric) or (
            isinstance(life, NegativeBinomial) and life.successes == 1
        )
        return _in_discrete_time(_ALL if memoryless else _implied("ILR"), allowed_by_atoms(life))
    if (
        isinstance(life, Discrete)
        and (life.values % 1 == 0).all()
        and life.values.max() <= MAX_INTEGER
    ):
        return _in_discrete_time(*map(consistent, classes_on_integers(life)))
    if (exactly := _of_family(life)) is not None:
        return ageing_classes(exactly, exactly)
    proven = _proven(life)
    return ageing_classes(proven | consistent(unrefuted(life) & allowed_by_atoms(life)), proven)


def _implied(name: str) -> frozenset[str]:
    return implied_classes("a class", name)


def _in_discrete_time(classes: frozenset[str], continuous: frozenset[str]) -> AgeingClasses:
    """Mark the classes that hold only in discrete time, so that no bound will take them."""
    names = [name for name in ALL_CLASSES if name in classes]
    return AgeingClasses(
        classes=[name if name in continuous else InDiscreteTime(name) for name in names],
        proven=[name for name in names if name in continuous],
    )


def _of_family(life: Lifetime) -> frozenset[str] | None:
    """Return all the classes of a life whose family settles them, or else None."""
    match life:
        case Exponential() | Gamma(shape=1) | Weibull(shape=1, threshold=0):
            return _ALL
        case Gamma() | Weibull(threshold=0):
            return _implied("ILR" if life.shape > 1 else "DLR")
        case Weibull() | ExponentialPower() if life.shape >= 1:
            return _implied("ILR")
        case Uniform() | Normal():
            return _implied("ILR")
        case Fixed() if life.value > 0:
            return _implied("IHR")
        case Lognormal() | Weibull():  # the mean life left falls at first, and then has no limit
            return _NONE
        case Pareto() | InverseGamma() if life.shape > 1:
            return _NONE
    return None


def _proven(life: Lifetime) -> frozenset[str]:
    """Return the classes that follow by theorem from a life's family, or from its parts."""
    if (exactly := _of_family(life)) is not None:
        return exactly
    if isinstance(life, Used):
        kept = _proven(life.life) & {"ILR", "IHR", "DLR", "DHR"}
        return _NONE.union(*map(_implied, kept))
    if isinstance(life, Mixture | ColdStandby):
        operation = "mixture" if isinstance(life, Mixture) else "sum"
        return kept_by(operation, map(_proven, life.lives), identical=False)
    if isinstance(life, SystemLifetime):
        parts = set(life.lives.values())
        return kept_by(_kind_of_system(life), map(_proven, parts), identical=len(parts) == 1)
    return _NONE


def _kind_of_system(life: SystemLifetime) -> str:
    """Name the narrowest operation of `closure` that describes a system's structure."""
    gates = life.structure._table.coalesced().gates
    if all(gate.is_series for gate in gates):
        return "series"
    votes = len(gates) == 1 and gates[0].needed > 0
    return (
        "k-of-n" if votes and np.unique(gates[0].inputs).size == len(gates[0].inputs) else "system"
    )
