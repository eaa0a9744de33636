"""States a structure and its probabilities as the elements of an Open-PSA file."""

import re
from collections.abc import Mapping

from relicore import _checks
from relicore._checks import PROBABILITY
from relicore._errors import ModelError, show
from relicore.fault_trees._xml import Element
from relicore.lifetimes import Exponential, Lifetime, Weibull
from relicore.structures import Structure
from relicore.structures._gates import NOT, Gate
from relicore.structures._networks import expanded

_IDENTIFIER = re.compile(r"[^\W\d]\w*(-\w+)*")


def document(structure: Structure, probabilities: Mapping[str, object]) -> Element:
    """Return the root element of a file that has one fault tree and its data."""
    table = expanded(structure._table)
    given = _checks.by_name("probabilities", probabilities, table.components)
    events = [
        Element("define-basic-event", {"name": _identifier(name)}, [_expression(name, value)])
        for name, value in zip(table.components, given, strict=True)
    ]
    # Gates are given numbered names, which must differ from those of the components.
    stem = "gate"
    while any(name.startswith(stem) for name in table.components):
        stem += "_"
    names = [*table.components, *(f"{stem}{n}" for n in range(len(table.gates), 0, -1))]

    def reference(node: int) -> Element:
        return Element("basic-event" if node < len(events) else "gate", {"name": names[node]})

    gates = [
        Element("define-gate", {"name": name}, [_formula(gate, list(map(reference, gate.inputs)))])
        for name, gate in zip(names[len(events) :], table.gates, strict=True)
    ]
    tree = Element("define-fault-tree", {"name": "system"}, reversed(gates))
    return Element("opsa-mef", {}, [tree, Element("model-data", {}, events)])


def _identifier(name: str) -> str:
    if not _IDENTIFIER.fullmatch(name):
        raise ModelError(
            f"{show(name)} is not a name that Open-PSA allows; start with a letter, and use only "
            "letters, digits, underscores and single hyphens"
        )
    return name


def _formula(gate: Gate, inputs: list[Element]) -> Element:
    """Return the formula for the event that the gate has failed."""
    if gate.needed == NOT:
        return Element("not", {}, inputs)
    if len(inputs) == 1:
        return inputs[0]
    if gate.is_series or gate.is_parallel:
        return Element("or" if gate.is_series else "and", {}, inputs)
    return Element("atleast", {"min": str(len(inputs) - gate.needed + 1)}, inputs)


def _expression(name: str, value: object) -> Element:
    field = f"probabilities[{show(name)}]"
    if not isinstance(value, Lifetime):
        return _float(_checks.number(field, value, PROBABILITY))
    if not isinstance(value, Exponential | Weibull) or value._batch:
        raise ModelError(
            f"{field} must be a number, or a single Exponential or Weibull law, not {show(value)}"
        )
    arguments = [*map(_float, value._parameter_rows()[0].tolist()), Element("system-mission-time")]
    return Element("Weibull" if isinstance(value, Weibull) else "exponential", {}, arguments)


def _float(value: float) -> Element:
    return Element("float", {"value": repr(value)})
