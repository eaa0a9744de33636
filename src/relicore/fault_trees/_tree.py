"""The FaultTree class."""

import gzip
import os
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import NON_NEGATIVE, Floats
from relicore._errors import ModelError, located, show, suggestion
from relicore._files import check_path, read_text, write_whole
from relicore._immutable import Immutable
from relicore.fault_trees._chances import Chances
from relicore.fault_trees._definitions import Definitions
from relicore.fault_trees._grammar import NOTES, check_grammar
from relicore.fault_trees._logic import Logic, top_gate
from relicore.fault_trees._xml import Element, parse, serialised
from relicore.lifetimes import Lifetime
from relicore.structures import Structure
from relicore.structures._structure import _from_table, check_structure

FileName = str | os.PathLike[str]


def read_openpsa(
    path: FileName,
    *more_paths: FileName,
    top: str | None = None,
    house_events: Mapping[str, bool] | None = None,
) -> "FaultTree":
    """Read a fault tree from one or more Open-PSA files, plain or gzipped.

    `top` names a gate, which is needed if there are several top gates. `house_events` sets any of
    them to another value than the file gives.
    """
    texts = []
    for source in map(check_path, (path, *more_paths)):
        with located(source):
            texts.append((source, read_text(Path(source))))
    return tree_from_texts(texts, top, house_events)


def tree_from_texts(
    texts: Sequence[tuple[str, str]], top: str | None, house_events: Mapping[str, bool] | None
) -> "FaultTree":
    """Each text comes after the name of its source."""
    tree = object.__new__(FaultTree)
    tree._read(tuple(texts), top, {} if house_events is None else house_events)
    return tree


class FaultTree(Immutable):
    """A structure with a probability for each component. Its top event is the system's failure.

    `read_openpsa` reads one. To make one for writing, give each component a probability of
    failure, or an Exponential or Weibull life.
    """

    structure: Structure  # its components are the basic events, which *work* until they occur
    top: str
    _texts: tuple[tuple[str, str], ...]
    _house_events: dict[str, bool]
    _events: tuple[Element, ...]  # one for each component
    _chances: Chances

    def __init__(self, structure: Structure, probabilities: Mapping[str, float | Lifetime]) -> None:
        from relicore.fault_trees._writing import document

        text = serialised(document(check_structure(structure), probabilities))
        self._read((("", text),), None, {})
        by_name = dict(zip(self.structure.components, self._events, strict=True))
        self._set(structure=structure, _events=tuple(by_name[n] for n in structure.components))

    def probabilities(self, mission_time: ArrayLike | None = None) -> dict[str, Floats]:
        """That of each basic event, which is what the structure takes as its unreliabilities."""
        time = None
        if mission_time is not None:
            time = _checks.floats("mission_time", mission_time, NON_NEGATIVE)
        chances = self._chances.at(self._events, time)
        return dict(zip(self.structure.components, chances, strict=True))

    def probability(self, mission_time: ArrayLike | None = None) -> Floats:
        """The exact probability of the top event. A mission time is needed if any event uses it."""
        risk = self.structure.unreliability(self.probabilities(mission_time))
        return (
            risk
            if mission_time is None
            else _checks.unwrap(risk + np.zeros(np.shape(mission_time)))
        )

    def write(self, path: FileName) -> None:
        """As one Open-PSA file, gzipped if its name ends in .gz. All that was read is written."""
        target, data = Path(check_path(path)), self._text().encode()
        write_whole(target, gzip.compress(data, mtime=0) if target.suffix == ".gz" else data)

    @property
    def _depends_on_time(self) -> bool:
        return self._chances.depend_on_time(self._events)

    def _read(
        self, texts: tuple[tuple[str, str], ...], top: str | None, house_events: Mapping[str, bool]
    ) -> None:
        definitions = _definitions([parse(text, source) for source, text in texts])
        logic = Logic(definitions, _settings(definitions, house_events))
        with located(texts[0][0]):
            gate = top_gate(definitions, top)
        events, gates = logic.table(gate)
        structure = _from_table(_event_names(definitions, events), gates)
        self._set(structure=structure, top=definitions.names[gate], _texts=texts, _events=events)
        self._set(_house_events=dict(house_events), _chances=Chances(definitions))

    def _text(self) -> str:
        first, *others = roots = [parse(text, source) for source, text in self._texts]
        for event, value in _settings(_definitions(roots), self._house_events).items():
            notes = [child for child in event.children if child.tag in NOTES]
            event.children = [*notes, Element("constant", {"value": str(value).lower()})]
        first.children += (
            part for root in others for part in root.children if part.tag not in NOTES
        )
        return serialised(first)

    def _identity(self) -> Hashable:
        return self._text(), self.top

    def __reduce__(self) -> tuple[Any, ...]:
        return tree_from_texts, (self._texts, self.top, self._house_events)

    def __repr__(self) -> str:
        return f"<fault tree {self.top!r} of {len(self._events):,} basic events>"


def _definitions(roots: list[Element]) -> Definitions:
    check_grammar(roots)
    return Definitions(roots)


def _settings(definitions: Definitions, house_events: object) -> dict[Element, bool]:
    if not isinstance(house_events, Mapping):
        raise ModelError(f"house_events must map names to true or false, not {show(house_events)}")
    known = {definitions.names[e]: e for e in definitions.of_kind("define-house-event")}
    for name in house_events:
        if name not in known:
            raise ModelError(f"no house event is named {show(name)}; {suggestion(name, known)}")
    return {known[n]: _checks.flag(f"house_events[{show(n)}]", v) for n, v in house_events.items()}


def _event_names(definitions: Definitions, events: tuple[Element, ...]) -> tuple[str, ...]:
    """A common cause is named after its group, with a mark if that name is taken."""
    names, taken = [], {definitions.names.get(event) for event in events}
    for event in events:
        name = definitions.names.get(event)
        if name is None:
            name = event["name"]
            while name in taken:
                name += "*"
            taken.add(name)
        names.append(name)
    return tuple(names)
