"""The ageing classes, and which of them imply which."""

from collections.abc import Iterable

from relicore import _checks
from relicore._errors import ModelError

# Each implies those after it: a log-concave density; a rising hazard; a rising average hazard;
# new better than used; and that in expectation. The second row reverses each condition.
_CHAINS = (("ILR", "IHR", "IHRA", "NBU", "NBUE"), ("DLR", "DHR", "DHRA", "NWU", "NWUE"))
_ALIASES = {"IFR": "IHR", "IFRA": "IHRA", "DFR": "DHR", "DFRA": "DHRA"}
ALL_CLASSES = (*_CHAINS[0], *_CHAINS[1])


class InDiscreteTime(str):
    """The name of a class that a life is known to be in only by the definition for discrete time.

    It equals the plain name, but bounds refuse it, as most of them never see the life itself.
    """

    __slots__ = ()


def standard_name(field: str, name: object) -> str:
    """Check the name of a class, and spell it with H for hazard in place of F for failure."""
    known = _checks.choice(field, name, [*ALL_CLASSES, *_ALIASES])
    return _ALIASES.get(known, known)


def implied_classes(field: str, name: object) -> frozenset[str]:
    """Return every class that this one implies. A name of None means that nothing is known."""
    if name is None:
        return frozenset()
    if isinstance(name, InDiscreteTime):
        raise ModelError(
            f"{field} is {name} in discrete time only, but this needs a class in continuous time; "
            "take one of those that classify gives as proven"
        )
    known = standard_name(field, name)
    return next(frozenset(chain[chain.index(known) :]) for chain in _CHAINS if known in chain)


def consistent(names: Iterable[str]) -> frozenset[str]:
    """Drop each class that implies one which is missing, since that refutes it too."""
    passed = set(names)
    return frozenset(name for name in passed if implied_classes("a class", name) <= passed)
