"""Writes a model as a file that `read_model` reads back as the same model."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from relicore._errors import LimitError, ModelError, located, show
from relicore._files import check_path, write_whole
from relicore._immutable import Immutable
from relicore.availability import Failure, Repair, RepairableSystem, StateModel
from relicore.lifetimes import Lifetime
from relicore.structures import Structure
from relicore.structures._gates import Gate, Network
from relicore.studies._documents import as_json, as_toml, parse_document
from relicore.studies._laws import law_table
from relicore.studies._study import FORMAT, Study
from relicore.studies._tables import MAX_DEPTH

MAX_PARTS = 10**6  # of a structure, once each shared part is written wherever it is used


def write_model(model: RepairableSystem | StateModel | Study, path: str | os.PathLike[str]) -> None:
    """Write a system or a study as a model file.

    ``read_model(path).system`` then equals the system, or ``read_model(path)`` the study.

    Parameters
    ----------
    model : RepairableSystem, StateModel or Study
        What to write.
    path : path-like
        The file to write, as JSON if its name ends in .json and otherwise as TOML. An earlier file
        is replaced only by a whole one.

    Raises
    ------
    ModelError
        If the model would not be read back the same, as when it holds a Python function. Such a
        model can be pickled instead.
    LimitError
        If its structure is more than 100 deep, or has more than 1,000,000 parts when written out.
    OSError
        If the file cannot be written.

    Examples
    --------
    >>> import relicore as rc
    >>> pump = rc.Component(life=rc.Weibull(scale=975, shape=2.5), repair=rc.Fixed(value=8))
    >>> system = rc.RepairableSystem(rc.parallel("a", "b"), {"a": pump, "b": pump})
    >>> rc.write_model(system, "pumps.toml")
    >>> rc.read_model("pumps.toml").system == system
    True

    """
    target = Path(check_path(path))
    document = {"format": FORMAT, **_document(model)}
    text = (as_json if target.suffix.lower() == ".json" else as_toml)(document) + "\n"
    try:
        data = text.encode()
    except UnicodeError:
        raise ModelError(
            "a name in the model is not valid Unicode, so it cannot be written"
        ) from None
    again = Study(_model=parse_document(data, target), _source="the model cannot be written")
    if not isinstance(model, Study) and again.system != model:
        raise ModelError(
            "the model would not be read back the same; a name may have accents in another form "
            "than NFC"
        )
    write_whole(target, data)


def _document(model: object) -> dict[str, Any]:
    """Return the tables that state a model."""
    if isinstance(model, Study):
        return model._model
    if not isinstance(model, RepairableSystem | StateModel):
        raise ModelError(
            f"model must be a RepairableSystem, a StateModel or a study, not {show(model)}"
        )
    components = {"components": _stated(model.components)} if model.components else {}
    if isinstance(model, StateModel):
        return {**components, "states": _states(model)}
    options = {key: own for key, own in model._arguments().items() if key != "components"}
    return {**components, "system": _stated(options)}


def _stated(value: Any) -> Any:
    """Turn any part of a model into the plain data that a file would have for it."""
    if isinstance(value, Structure):
        return _structure(value)
    if isinstance(value, Lifetime):
        return _stated(law_table(value))
    if isinstance(value, Immutable):
        return _stated(value._arguments())
    if isinstance(value, Mapping):
        table: dict[str, Any] = {}
        for key, own in value.items():
            with located(key):
                table |= {} if own is None else {key: _stated(own)}
        return table
    if isinstance(value, list | tuple):
        return list(map(_stated, value))
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _structure(structure: Structure) -> Any:
    """Nest a structure's gates. Each comes after its inputs, so the last is the whole."""
    parts: list[Any] = list(structure.components)
    depths, sizes = [0] * len(parts), [1] * len(parts)
    for gate in structure._table.gates:
        depths.append(1 + max(depths[node] for node in gate.inputs))
        sizes.append(1 + sum(sizes[node] for node in gate.inputs))
        if depths[-1] > MAX_DEPTH or sizes[-1] > MAX_PARTS:
            raise LimitError(
                f"a file holds a structure up to {MAX_DEPTH} deep, with up to {MAX_PARTS:,} parts"
            )
        parts.append(_gate(gate, [parts[node] for node in gate.inputs]))
    return parts[-1]


def _gate(gate: Gate, inputs: list[Any]) -> dict[str, Any]:
    if gate.network:
        return {"network": _network(gate.network, inputs)}
    if gate.is_series or gate.is_parallel:
        return {"series" if gate.is_series else "parallel": inputs}
    return {"k_of_n": [gate.needed, *inputs]}


def _network(network: Network, names: list[str]) -> dict[str, Any]:
    """State a network. Only a node that can fail has kept its name, so the rest are numbered."""
    failing = dict(zip(network.failing, names[len(network.links) :], strict=True))
    links = dict(zip(names, network.links, strict=False))
    return {
        "links": {
            name: [failing.get(end, end) for end in link[:2]] for name, link in links.items()
        },
        "source": failing.get(0, 0),
        "target": failing.get(1, 1),
        "one_way": [name for name, link in links.items() if link[2]],
        "failing_nodes": list(failing.values()),
    }


def _states(model: StateModel) -> dict[str, Any]:
    graph, states = model._graph, list(model.states)
    if not all(isinstance(state, str) for state in states):
        raise ModelError(f"a file needs states whose names are text, not {show(states)}")
    rates = zip(graph.sources.tolist(), graph.targets.tolist(), graph.rates.tolist(), strict=True)
    running: dict[Any, list[str]] = {}
    for state, name in graph.running:
        running.setdefault(states[state], []).append(name)
    return {
        "up": states[: graph.up.sum()],
        "down": states[graph.up.sum() :],
        "initial": {
            states[state]: float(graph.start[state]) for state in np.flatnonzero(graph.start)
        },
        "running": running,
        **({"corners": list(graph.corners)} if graph.corners else {}),
        "transitions": [
            {"from": states[source], "to": states[target], **_cause(cause)}
            for source, target, cause in (*rates, *graph.others)
        ],
    }


def _cause(cause: object) -> dict[str, Any]:
    if isinstance(cause, Failure | Repair):
        return {"failure" if isinstance(cause, Failure) else "repair": cause.component}
    if not isinstance(cause, float | Lifetime):
        raise ModelError(f"a file cannot hold the function {show(cause)}; give a lifetime instead")
    return {"rate": _stated(cause)}
