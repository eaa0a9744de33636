"""The ageing classes, and which of them imply which."""

from relicore import _checks

# Each implies those after it: a log-concave density; a rising hazard; a rising average hazard;
# new better than used; and that in expectation. The second row reverses each condition.
_CHAINS = (("ILR", "IHR", "IHRA", "NBU", "NBUE"), ("DLR", "DHR", "DHRA", "NWU", "NWUE"))
_ALIASES = {"IFR": "IHR", "IFRA": "IHRA", "DFR": "DHR", "DFRA": "DHRA"}
ALL_CLASSES = (*_CHAINS[0], *_CHAINS[1])


def standard_name(field: str, name: object) -> str:
    known = _checks.choice(field, name, [*ALL_CLASSES, *_ALIASES])
    return _ALIASES.get(known, known)


def implied_classes(field: str, name: object) -> frozenset[str]:
    """Every class that a life in this one belongs to. None means that nothing is known."""
    if name is None:
        return frozenset()
    known = standard_name(field, name)
    return next(frozenset(chain[chain.index(known) :]) for chain in _CHAINS if known in chain)
