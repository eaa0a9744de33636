"""The `FaultTree` class, and the function that reads one."""

from __future__ import annotations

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
from relicore.fault_trees._definitions import Definitions
from relicore.fault_trees._grammar import NOTES, check_grammar
from relicore.fault_trees._logic import Logic, top_gate
from relicore.fault_trees._probabilities import EventProbabilities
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
) -> FaultTree:
    """Read a fault tree from files in the Open-PSA Model Exchange Format.

    Parameters
    ----------
    path : str or path-like
        An XML file, plain or gzipped.
    *more_paths : str or path-like
        Further files of the same model, such as one that holds the probabilities.
    top : str, optional
        The gate to take as the top event. By default it is the one gate that no other reads.
    house_events : mapping of str to bool, optional
        Values for house events, by name, in place of those in the files. A house event is a switch
        in the tree's logic that is simply true or false.

    Returns
    -------
    FaultTree
        The top gate's structure, with the probabilities of its basic events.

    Raises
    ------
    ModelError
        If a file cannot be read, is not valid, or uses a part of the format that is not supported;
        the message then names the file and any line. Also if `top` or a house event is unknown, or
        there are several top gates and none is chosen.
    LimitError
        If a file holds more than 64 MiB once it is unzipped.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import relicore as rc
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pumps.xml")
    ...     rc.FaultTree(rc.parallel("a", "b"), {"a": 0.1, "b": 0.2}).write(path)
    ...     tree = rc.read_openpsa(path)
    >>> round(tree.probability(), 4)
    0.02
    """
    texts = []
    for source in map(check_path, (path, *more_paths)):
        with located(source):
            texts.append((source, read_text(Path(source))))
    return tree_from_texts(texts, top, house_events)


def tree_from_texts(
    texts: Sequence[tuple[str, str]], top: str | None, house_events: Mapping[str, bool] | None
) -> FaultTree:
    """Read a tree from pairs of a source's name and its text. Pickles name this function."""
    tree = object.__new__(FaultTree)
    tree._read(tuple(texts), top, {} if house_events is None else house_events)
    return tree


class FaultTree(Immutable):
    """A fault tree: the logic of a system's failure, with a probability for each basic event.

    `read_openpsa` reads one from a file. Calling the class makes one from any structure, so that it
    can be written for another program. The top event is the failure of the structure.

    Parameters
    ----------
    structure : Structure
        The system. Each component's name must start with a letter, and have only letters, digits,
        underscores and single hyphens.
    probabilities : mapping of str to float or Lifetime
        For each component, its probability of failure, or a single `Exponential` or `Weibull` life
        from which that follows at the mission time.

    Attributes
    ----------
    structure : Structure
        The tree's logic, which gives its cut sets, importance measures and bounds. Its components
        are the basic events that the top gate reads, and each *works* until its event occurs.
    top : str
        The name of the top gate.

    Raises
    ------
    ModelError
        If the names are not exactly the components, or a name or a value is not of those kinds.

    Examples
    --------
    >>> import relicore as rc
    >>> tree = rc.FaultTree(rc.series("a", "b"), {"a": 0.1, "b": 0.2})
    >>> round(tree.probability(), 4)
    0.28
    >>> tree.structure.minimal_cut_sets()
    <{'a'}, {'b'}>
    """

    structure: Structure
    top: str
    _texts: tuple[tuple[str, str], ...]
    _house_events: dict[str, bool]
    _events: tuple[Element, ...]  # one for each component
    _probabilities: EventProbabilities

    def __init__(self, structure: Structure, probabilities: Mapping[str, float | Lifetime]) -> None:
        from relicore.fault_trees._writing import document

        text = serialised(document(check_structure(structure), probabilities))
        self._read((("", text),), None, {})
        by_name = dict(zip(self.structure.components, self._events, strict=True))
        self._set(structure=structure, _events=tuple(by_name[n] for n in structure.components))

    def probabilities(self, mission_time: ArrayLike | None = None) -> dict[str, Floats]:
        """Find the probability of each basic event.

        Parameters
        ----------
        mission_time : array_like, optional
            The time at which they are wanted, which is 0 or more. It is needed only if some event
            depends on it.

        Returns
        -------
        dict of str to float or ndarray
            The probabilities by name, ready to pass to the tree's structure as its unreliabilities.
            One that does not depend on the time is always a float.

        Raises
        ------
        ModelError
            If a mission time is needed and missing, or an event has no probability from 0 to 1.

        Examples
        --------
        >>> import relicore as rc
        >>> events = {"a": 0.01, "b": rc.Exponential(rate=0.001)}
        >>> tree = rc.FaultTree(rc.parallel("a", "b"), events)
        >>> {name: round(q, 4) for name, q in tree.probabilities(100).items()}
        {'a': 0.01, 'b': 0.0952}
        """
        time = None
        if mission_time is not None:
            time = _checks.floats("mission_time", mission_time, NON_NEGATIVE)
        chances = self._probabilities.at(self._events, time)
        return dict(zip(self.structure.components, chances, strict=True))

    def probability(self, mission_time: ArrayLike | None = None) -> Floats:
        """Find the exact probability of the top event.

        Parameters
        ----------
        mission_time : array_like, optional
            The time at which it is wanted, which is 0 or more. It is needed only if some event
            depends on it.

        Returns
        -------
        float or ndarray
            The probability, with the shape of `mission_time`.

        Raises
        ------
        ModelError
            If a mission time is needed and missing, or an event has no probability from 0 to 1.
        LimitError
            If the decision diagram would pass the limit on nodes. `Structure.unreliability_bounds`
            still works then.

        Examples
        --------
        >>> import relicore as rc
        >>> events = {"a": 0.01, "b": rc.Exponential(rate=0.001)}
        >>> tree = rc.FaultTree(rc.parallel("a", "b"), events)
        >>> tree.probability([100, 1000]).round(5).tolist()
        [0.00095, 0.00632]
        """
        risk = self.structure.unreliability(self.probabilities(mission_time))
        return (
            risk
            if mission_time is None
            else _checks.unwrap(risk + np.zeros(np.shape(mission_time)))
        )

    def write(self, path: FileName) -> None:
        """Write the tree as one Open-PSA file.

        All that was read is written, even gates that the top gate does not use. House events get
        the values that were set for them.

        Parameters
        ----------
        path : str or path-like
            The file to write or replace. It is gzipped if its name ends in ``.gz``.

        Raises
        ------
        ModelError
            If `path` is not the name of a file.
        OSError
            If the file cannot be written. Any file that was there is then left as it was.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import relicore as rc
        >>> tree = rc.FaultTree(rc.parallel("a", "b"), {"a": 0.1, "b": 0.2})
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     tree.write(pathlib.Path(folder, "pumps.xml"))
        ...     print(rc.read_openpsa(pathlib.Path(folder, "pumps.xml")).probabilities())
        {'a': 0.1, 'b': 0.2}
        """
        target, data = Path(check_path(path)), self._text().encode()
        write_whole(target, gzip.compress(data, mtime=0) if target.suffix == ".gz" else data)

    @property
    def _depends_on_time(self) -> bool:
        return self._probabilities.depend_on_time(self._events)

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
        self._set(_house_events=dict(house_events), _probabilities=EventProbabilities(definitions))

    def _text(self) -> str:
        """Return all the sources as one document, with the house events as they were set."""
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
    """Name the components. A common cause has its group's name, starred if that is taken."""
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
