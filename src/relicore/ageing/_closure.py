"""The classes that an operation on independent lives is sure to keep."""

from collections.abc import Collection, Iterable, Set
from typing import Any

from relicore import _checks
from relicore._errors import ModelError
from relicore._results import Record
from relicore.lifetimes._ageing_classes import ALL_CLASSES, implied_classes, standard_name

_SYSTEM = {"IHRA", "NBU"}
_KEPT = {  # whatever the parts are, and as well if they are identical
    "system": (_SYSTEM, set()),
    "series": (_SYSTEM | {"IHR", "DHR"}, set()),
    "parallel": (_SYSTEM, {"IHR"}),
    "k-of-n": (_SYSTEM, {"IHR"}),
    "spacing": (set(), {"DHR"}),
    "sum": ({"IHR", "IHRA", "NBU", "NBUE"}, set()),
    "mixture": ({"DHR", "DHRA"}, set[str]()),
}


class AgeingClasses(Record):
    """The strongest class comes first. `"IHR" in classes` asks about one."""

    _fields = ("classes", "proven")
    classes: list[str]
    proven: list[str]  # by a theorem, in continuous time, and so fit for any bound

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
    """What is sure of the result, given each part's class. It may be nothing.

    The operation is "system" (any coherent one), "series", "parallel", "k-of-n", "spacing" (the
    time between two consecutive failures), "sum" (cold standby) or "mixture". `identical` says
    that the parts have the same law.
    """
    _checks.choice("operation", operation, _KEPT)
    if not parts:
        raise ModelError("give the class of at least one part")
    known = [implied_classes("a part's class", part) for part in parts]
    kept = kept_by(operation, known, _checks.flag("identical", identical))
    return ageing_classes(kept, kept)


def kept_by(operation: str, parts: Iterable[Collection[str]], identical: bool) -> frozenset[str]:
    always, if_identical = _KEPT[operation]
    shared = (always | if_identical if identical else always).intersection(*parts)
    return frozenset().union(*(implied_classes("a class", name) for name in shared))
