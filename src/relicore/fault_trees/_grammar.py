"""The part of the format that is supported. Anything else is refused, wherever it stands."""

import math
from typing import NamedTuple

from relicore._errors import show, suggestion
from relicore.fault_trees._expressions import OPERATIONS
from relicore.fault_trees._xml import Element

REFERENCES = ("event", "gate", "basic-event", "house-event")
EVENTS = ("define-gate", "define-basic-event", "define-house-event")
NOTES = ("label", "attributes")

_CONNECTIVES = ("and", "or", "not", "xor", "iff", "nand", "nor", "imply", "atleast", "cardinality")
_FORMULAS = frozenset((*REFERENCES, "constant", *_CONNECTIVES))
_EXPRESSIONS = frozenset(("float", "int", "bool", "parameter", "system-mission-time", *OPERATIONS))
_DEFINITIONS = frozenset((*EVENTS, "define-parameter", "define-CCF-group", "define-component"))


class _Rule(NamedTuple):
    """The attributes and children that an element may have."""

    attributes: tuple[str, ...] = ()
    children: frozenset[str] = frozenset()
    least: int = 0  # of the children, apart from notes
    most: float = math.inf


_RULES = {
    "opsa-mef": _Rule(
        ("name",), frozenset(("define-fault-tree", "model-data", "define-CCF-group"))
    ),
    "define-fault-tree": _Rule(("name",), _DEFINITIONS),
    "define-component": _Rule(("name", "role"), _DEFINITIONS),
    "model-data": _Rule((), _DEFINITIONS - {"define-gate", "define-component"}),
    "define-gate": _Rule(("name", "role"), _FORMULAS, 1, 1),
    "define-basic-event": _Rule(("name", "role"), _EXPRESSIONS, 0, 1),
    "define-house-event": _Rule(("name", "role"), frozenset(["constant"]), 0, 1),
    "define-parameter": _Rule(("name", "role", "unit"), _EXPRESSIONS, 1, 1),
    "define-CCF-group": _Rule(
        ("name", "model"), frozenset(("members", "distribution", "factor", "factors")), 3, 3
    ),
    "members": _Rule((), frozenset(["basic-event"]), 2),
    "distribution": _Rule((), _EXPRESSIONS, 1, 1),
    "factors": _Rule((), frozenset(["factor"]), 1, 1),
    "factor": _Rule(("level",), _EXPRESSIONS, 1, 1),
    "label": _Rule(),
    "attributes": _Rule((), frozenset(["attribute"])),
    "attribute": _Rule(("name", "value", "type")),
    **dict.fromkeys(REFERENCES, _Rule(("name",))),
    "event": _Rule(("name", "type")),
    **dict.fromkeys(_CONNECTIVES, _Rule((), _FORMULAS, 1)),
    "not": _Rule((), _FORMULAS, 1, 1),
    "imply": _Rule((), _FORMULAS, 2, 2),
    "atleast": _Rule(("min",), _FORMULAS, 1),
    "cardinality": _Rule(("min", "max"), _FORMULAS, 1),
    **dict.fromkeys(("constant", "float", "int", "bool"), _Rule(("value",))),
    "parameter": _Rule(("name", "unit")),
    "system-mission-time": _Rule(("unit",)),
    **{tag: _Rule((), _EXPRESSIONS, *op.arguments) for tag, op in OPERATIONS.items()},
}
_TIME_UNITS = {"hours": "hours", "hours-1": "hours", "years": "years", "years-1": "years"}
_TIMELESS_UNITS = ("bool", "int", "float", "demands")


def check_grammar(roots: list[Element]) -> None:
    """Raise ModelError at the first element, attribute or unit that is not supported."""
    for root in roots:
        if root.tag != "opsa-mef":
            raise root.error(f"an Open-PSA file starts with <opsa-mef>, not <{root.tag[:60]}>")
    pending, time_unit = roots[::-1], None
    while pending:
        element = pending.pop()
        rule = _RULES[element.tag]
        for attribute in element.attributes:
            if attribute not in rule.attributes and not attribute.startswith(("xml", "xsi:")):
                raise element.error(f"<{element.tag}> has no attribute {show(attribute)}")
        if "unit" in element.attributes:
            time_unit = _checked_time_unit(element, time_unit)
        if element.tag == "define-CCF-group" and element["model"] != "beta-factor":
            raise element.error(
                f"the common-cause model {show(element['model'])} is not supported; beta-factor is"
            )
        if element.children or rule.least:
            _check_children(element, rule)
            pending += reversed(element.children)


def _check_children(element: Element, rule: _Rule) -> None:
    takes_notes, count = element.tag.startswith(("define-", "opsa-", "model-")), 0
    for child in element.children:
        if child.tag in rule.children:
            count += 1
        elif not (takes_notes and child.tag in NOTES):
            raise child.error(
                f"<{child.tag[:60]}> is not supported in <{element.tag}>"
                + _hint(child.tag, rule.children)
            )
    if not rule.least <= count <= rule.most:
        few = count < rule.least
        wanted = f"at least {rule.least}" if few else f"at most {rule.most}"
        raise element.error(f"<{element.tag}> must hold {wanted} elements, but holds {count}")


def _hint(tag: str, allowed: frozenset[str]) -> str:
    if tag in ("include", "xi:include"):
        return "; read the files together instead"
    same = [other for other in allowed if other.lower() == tag.lower().replace("_", "-")]
    return f"; {suggestion(tag, same)}" if same else ""


def _checked_time_unit(element: Element, earlier: str | None) -> str | None:
    """Return the model's unit of time, if it is known yet, and refuse a second one.

    The format gives no rule for converting units.
    """
    unit = element["unit"]
    if unit in _TIMELESS_UNITS:
        return earlier
    if unit not in _TIME_UNITS or earlier not in (None, _TIME_UNITS[unit]):
        raise element.error(
            f"the unit {show(unit)} is not supported{f' beside {earlier}' if earlier else ''}, "
            "since units are never converted; state every time and rate in hours, or in years"
        )
    return _TIME_UNITS[unit]


def body(definition: Element) -> list[Element]:
    """Return an element's children, without its labels and attributes."""
    return [child for child in definition.children if child.tag not in NOTES]
