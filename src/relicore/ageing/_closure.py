"""The classes that an operation on independent lives is sure to keep."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Set
from typing import Any

from relicore import _checks
from relicore._errors import ModelError
from relicore._results import Record
from relicore.lifetimes._ageing_classes import ALL_CLASSES, implied_classes, standard_name

_SYSTEM = {"IHRA", "NBU"}
# By operation: the classes that it always keeps, and those that it keeps for identical parts.
_KEPT = {
    "system": (_SYSTEM, set()),
    "series": (_SYSTEM | {"IHR", "DHR"}, set()),
    "parallel": (_SYSTEM, {"IHR"}),
    "k-of-n": (_SYSTEM, {"IHR"}),
    "spacing": (set(), {"DHR"}),
    "sum": ({"IHR", "IHRA", "NBU", "NBUE"}, set()),
    "mixture": ({"DHR", "DHRA"}, set[str]()),
}


class AgeingClasses(Record):
    """The ageing classes that a life is in.

    `classify` and `closure` return one. ``"IHR" in result`` asks about a single class.

    Attributes
    ----------
    classes : list of str
        Every class that the life is in. Each comes before those that it implies.
    proven : list of str
        Those of them that a theorem shows to hold in continuous time, as the bounds need.
    """

    _fields = ("classes", "proven")
    classes: list[str]
    proven: list[str]

    def _contents(self) -> dict[str, Any]:
        return {name: list(map(str, getattr(self, name))) for name in self._fields}

    def __contains__(self, name: object) -> bool:
        return standard_name("the class", name) in self.classes


def ageing_classes(classes: Set[str], proven: Set[str]) -> AgeingClasses:
    return AgeingClasses(
        classes=[name for name in ALL_CLASSES if name in classes],
        proven=[name for name in ALL_CLASSES if name in proven],
    )


def closure(operation: str, *parts: str, identical: bool = False) -> AgeingClasses:
    """Find the ageing classes that are sure to be kept when independent lives are combined.

    Parameters
    ----------
    operation : {"system", "series", "parallel", "k-of-n", "spacing", "sum", "mixture"}
        How the lives are combined. "system" is any coherent system, "spacing" is the time between
        two consecutive failures, and "sum" is cold standby.
    *parts : str
        The class of each part, such as "IHR".
    identical : bool, default False
        Whether the parts all have the same law, in which case more classes may be kept.

    Returns
    -------
    AgeingClasses
        The classes of the result, all of them proven. There may be none.

    Raises
    ------
    ModelError
        If the operation or a class is unknown, or no part is given.

    References
    ----------
    Barlow and Proschan (1975).

    Examples
    --------
    >>> import relicore as rc
    >>> rc.ageing.closure("parallel", "IHR", "IHR").classes
    ['IHRA', 'NBU', 'NBUE']
    >>> "IHR" in rc.ageing.closure("parallel", "IHR", identical=True)
    True

    """
    _checks.choice("operation", operation, _KEPT)
    if not parts:
        raise ModelError("give the class of at least one part")
    known = [implied_classes("a part's class", part) for part in parts]
    kept = kept_by(operation, known, _checks.flag("identical", identical))
    return ageing_classes(kept, kept)


def kept_by(operation: str, parts: Iterable[Collection[str]], identical: bool) -> frozenset[str]:
    """Return the classes that all the parts share and the operation keeps, and all they imply."""
    always, if_identical = _KEPT[operation]
    shared = (always | if_identical if identical else always).intersection(*parts)
    return frozenset().union(*(implied_classes("a class", name) for name in shared))
