"""Says which valid keys of a model file have no effect on any analysis that it asks for."""

from collections.abc import Iterator

from relicore._errors import listing
from relicore.availability import RepairableSystem
from relicore.studies._plant import Plant

_OF_REPAIRS = "[availability], [compare], [event_log] or [long_run]"
_OF_LIVES = "an analysis of availability or reliability, or a policy that takes its life"
# What would read each key. Any other key is about repairs, or how the plant is run.
_READERS = {
    "cost_curve": "[allocation], [trade_off] or [ranking]",
    "units": "[redundancy]",
    "life": _OF_LIVES,
    "age": f"[reliability], {_OF_REPAIRS}",
    "reliability": "[reliability]",
    "unreliability": "[reliability]",
}


def notes_on(plant: Plant) -> Iterator[str]:
    """Yield the notes for a plant that every analysis has already read."""
    yield from _on_components(plant)
    yield from _on_whole(plant)
    yield from _on_priorities(plant)


def _on_components(plant: Plant) -> Iterator[str]:
    # By what would read them: the keys and the names of their components, each in order.
    unread: dict[str, tuple[dict[str, None], dict[str, None]]] = {}
    for name, table in plant.stated.items():
        for key in (key for key in table.entries if (name, key) not in plant.keys_read):
            keys, names = unread.setdefault(_READERS.get(key, _OF_REPAIRS), ({}, {}))
            keys[key] = names[name] = None
    for readers, (keys, names) in unread.items():
        yield _unread(f"the {', '.join(keys)} of {listing(names, 3)}", readers)


def _on_whole(plant: Plant) -> Iterator[str]:
    for key in plant.model.entries.keys() & {"system", "states", "fault_tree"}:
        options = [own for own in plant.model.entries[key] if own != "structure"]
        if not plant.whole_read:
            yield f"no analysis here reads [{key}]"
        elif key == "system" and options and not plant.repairs_read:
            yield _unread(f"the system's {', '.join(options)}", _OF_REPAIRS)


def _unread(what: str, readers: str) -> str:
    return f"no analysis here reads {what}; that is for {readers}"


def _on_priorities(plant: Plant) -> Iterator[str]:
    # The second design of a comparison may bring a queue.
    if not plant.repairs_read or "compare" in plant.model.entries:
        return
    pools = []
    if isinstance(system := plant.system, RepairableSystem):
        pools = [*system.crews.values(), *system.spares.values()]
    queued = {name for pool in pools for name in pool.components}
    if idle := [n for n, part in plant.components.items() if part.priority and n not in queued]:
        yield f"the priority of {listing(idle, 3)} has no effect without shared crews or spares"
