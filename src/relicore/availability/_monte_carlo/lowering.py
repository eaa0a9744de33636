"""Turns a repairable system into the flat form that the simulation kernels read."""

import hashlib
from collections import Counter
from functools import lru_cache
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relicore import _parallel
from relicore._kernels.lifetimes.law import Laws
from relicore._kernels.simulation.draw_tables import TabulatedLaws
from relicore._kernels.simulation.plant import Plant
from relicore._user_code import Relay
from relicore.availability._deterministic.laws import has_atoms
from relicore.availability._model import Component, RepairableSystem
from relicore.availability._quantities import Quantity
from relicore.availability._standby import check_standby, gates_with_standby
from relicore.lifetimes import Exponential, Lifetime
from relicore.structures._gates import GateTable, integers, post_order

_TABLES_KEPT = 256  # A sweep reuses its laws, and each law's tables take at most 70 kB.


class FlatGates(NamedTuple):
    """A table of gates as arrays, which gate_table.pxd describes."""

    components: int
    fatal_counts: NDArray[np.int32]
    input_offsets: NDArray[np.int32]
    inputs: NDArray[np.int32]
    reader_offsets: NDArray[np.int32]
    readers: NDArray[np.int32]


class Lowered(NamedTuple):
    """A system in the kernels' form, with the plan by which the lanes work up its gates."""

    plant: Plant
    order: NDArray[np.int32]  # in which the lanes work through the nodes
    slots: NDArray[np.int32]  # where they keep each node's outages


def lower(system: RepairableSystem, horizon: float, seed: int) -> Lowered:
    """Flatten a system's gates and components, and key their random streams by the seed."""
    check_standby(system.structure, system.standby)  # A system from a pickle has not been checked.
    table = gates_with_standby(system.structure, system.standby.values()).coalesced()
    plant = Plant(flat_gates(table), system.suspend_when_down, horizon)
    own_rates = system._shock_rates()[1]
    for number, (name, component) in enumerate(system.components.items()):
        if name in own_rates:  # Its other failures come with the shocks of its beta factors.
            component = component._with(life=Exponential(rate=own_rates[name]))
        set_part(plant, number, component, stream_keys(seed, name))
    order = list(post_order(table.top, table.inputs_of))
    return Lowered(plant, integers(order), _slots(table, order))


def stream_keys(seed: int, name: str, purpose: bytes = b"") -> bytes:
    """Return 64 bytes of keys for random streams, by hashing the seed and a name.

    A component thus keeps its random numbers when others are added, removed or moved.
    """
    text = f"{seed:x}:{name}".encode(errors="surrogatepass")
    keys = np.frombuffer(hashlib.blake2b(text, person=purpose).digest(), dtype="<u8")
    return keys.astype(np.uint64).tobytes()


def set_part(plant: Plant, number: int, component: Component, keys: bytes) -> None:
    """Enter a component in the plant, in the simplest form that has the same behaviour."""
    component = component._simplified()
    plant.set_part(
        number,
        life=laws_to_draw_from(component.life),
        repair=laws_to_draw_from(component.repair),
        q=drawable(component.q),
        age=component.age,
        kijima_one=component.kijima == 1,
        calendar=component.ageing == "calendar",
        keys=keys,
    )


def drawable(quantity: Quantity) -> float | Laws:
    """Return a number as it is, and a law in the form that is quickest to draw from."""
    return laws_to_draw_from(quantity) if isinstance(quantity, Lifetime) else quantity


def laws_to_draw_from(law: Lifetime) -> Laws:
    """Return the law's own kernel if it is quick to invert, and otherwise tables for it."""
    return law._laws if law._laws.is_elementary else _tabulated_if_continuous(law)


@lru_cache(maxsize=_TABLES_KEPT)
def _tabulated_if_continuous(law: Lifetime) -> Laws:
    """Tabulate the law, unless it has corners inside its range and also atoms."""
    inner = np.setdiff1d(law._corners(0), np.append(0, law.ppf([0, 1])))
    if inner.size and has_atoms(law):
        return law._laws
    with Relay():
        return TabulatedLaws(law._laws, inner, _parallel.checkpoint)


def flat_gates(table: GateTable[str]) -> FlatGates:
    """List each gate's inputs, and for each node the gates that read it."""
    needed, input_offsets, inputs = table.arrays()
    readers: list[list[int]] = [[] for _ in range(table.top + 1)]
    for number, gate in enumerate(table.gates):
        for node in gate.inputs:
            readers[node].append(number)
    return FlatGates(
        components=len(table.components),
        fatal_counts=np.diff(input_offsets) - needed + 1,
        input_offsets=input_offsets,
        inputs=inputs,
        reader_offsets=integers(accumulate(map(len, readers), initial=0)),
        readers=integers(chain.from_iterable(readers)),
    )


def _slots(table: GateTable[str], order: list[int]) -> NDArray[np.int32]:
    """Give each node a slot for its outages.

    A slot is reused once its last reader is done, so that a large system stays in the cache.
    """
    unread = Counter(chain.from_iterable(gate.inputs for gate in table.gates))
    slots = [0] * len(order)
    free = list(reversed(range(len(order))))
    for node in order:
        slots[node] = free.pop()
        for source in table.inputs_of(node):
            unread[source] -= 1
            if not unread[source]:
                free.append(slots[source])
    return integers(slots)
