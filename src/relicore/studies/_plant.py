"""What a model file says about the plant, for its analyses to read."""

from typing import TypeAlias

from relicore import _checks
from relicore._errors import ModelError, located, show
from relicore.availability import Component, RepairableSystem, StateModel
from relicore.lifetimes import Lifetime
from relicore.structures import Structure, series
from relicore.studies._components import (
    COMPONENT,
    life_left,
    read_component,
    read_part,
)
from relicore.studies._laws import LAW, read_law
from relicore.studies._operations import read_options
from relicore.studies._purchases import PURCHASES
from relicore.studies._spelling import COMPONENT_ADVICE
from relicore.studies._states import read_states
from relicore.studies._structures import STRUCTURE, read_structure
from relicore.studies._tables import Table
from relicore.studies._trees import read_tree

Model: TypeAlias = RepairableSystem | StateModel

_PLANTS = ("system", "states", "fault_tree")
_SIMULATE = "[availability] simulates it, and also gives the chance of no failure"
_COMPONENT_KEYS = (*Component._fields, "reliability", "unreliability", "history", *PURCHASES)


class Plant:
    """The components of a model file, with its [system], [states] or [fault_tree].

    Each analysis takes the view that it needs: a repairable model, a bare structure, or one life.
    So a component needs a repair only if an analysis of availability is asked for. The plant
    records what the analyses take, so that the user can be told of the rest.
    """

    def __init__(self, model: Table) -> None:
        if len(stated := [key for key in _PLANTS if key in model.entries]) > 1:
            raise ModelError(f"give either [{stated[0]}] or [{stated[1]}], not both")
        self.model = model
        listed = Table(model.entries.get("components", {}), "components", "[components.pump]")
        self.stated = {name: listed.table(name, COMPONENT) for name in listed.entries}
        for table in self.stated.values():
            table.check_keys([], _COMPONENT_KEYS, COMPONENT_ADVICE)
        self.tables = {name: table.without(PURCHASES) for name, table in self.stated.items()}
        self.parts = {
            name: read_component(table) if "states" in model.entries else read_part(table)
            for name, table in self.tables.items()
            if table.entries or "states" in model.entries or not self.stated[name].entries
        }
        self.components = {n: part for n, part in self.parts.items() if isinstance(part, Component)}
        self.structure: Structure | None = None
        self.system: Model | None = None
        self.tree = read_tree(model) if "fault_tree" in model.entries else None
        self.used: set[str] = set()
        # What the analyses have read, so that the user can be told of the rest.
        self.keys_read: set[tuple[str, str]] = set()  # of components, each after its name
        self.whole_read = self.repairs_read = False
        if "states" in model.entries:
            self.system = read_states(model, self.components)
        elif "system" in model.entries:
            self._read_system(model.table("system", f"[system] structure = {STRUCTURE}"))

    @property
    def is_unrepaired(self) -> bool:
        return self.tree is not None or (self.structure is not None and not self.components)

    def _read_system(self, system: Table) -> None:
        system.check_keys(["structure"], RepairableSystem._fields[2:])
        self.structure = self.structure_at(system, "structure")
        options = read_options(system, self.tables)
        with located(system.place):
            # One that has only a cost may be for an alternative.
            needed = {n: t for n, t in self.tables.items() if n in self.parts or n in self.used}
            _checks.by_name("components", needed, self.structure.components)
            _checks.flag("suspend_when_down", options.get("suspend_when_down", False))
            if len(self.components) == len(needed):
                self.system = RepairableSystem(self.structure, self.components, **options)
            elif unhonoured := options.keys() - {"suspend_when_down"}:
                name = next(name for name in needed if name not in self.components)
                raise ModelError(
                    f"{min(unhonoured)} is for a repairable system, but {show(name)} has no repair"
                )

    def structure_at(self, table: Table, key: str) -> Structure:
        """Read the structure under a table's key, and count its components as used."""
        found = read_structure(table.entries[key], table.place_of(key), self.tables)
        structure = series(found) if isinstance(found, str) else found
        self.used.update(structure.components)
        return structure

    def check_all_used(self) -> None:
        """Refuse a component that is in no structure, once every analysis has been read."""
        if self.structure is not None and (unused := self.tables.keys() - self.used):
            raise ModelError(f"components has {show(min(unused))}, which is in no structure")
        if self.system is None and self.tables.keys() - self.used:
            raise ModelError(
                "the key 'system' is missing; add [system] with the components' structure"
            )

    def repairable(self, analysis: Table) -> Model:
        """Return the model for an analysis of availability, or say what it lacks."""
        if self.system is None:
            for name in (name for name in self.tables if name not in self.components):
                self.tables[name].check_keys(["life", "repair"], self.tables[name].entries)
            self.check_all_used()
            raise analysis.error("there is nothing to analyse; add a [system] or a [states] table")
        self.whole_read = self.repairs_read = True
        self.keys_read |= {(name, key) for name, own in self.tables.items() for key in own.entries}
        return self.system

    def whole_structure(self, analysis: Table) -> Structure:
        """Return the structure for an analysis that takes its components to be independent."""
        structure = self.tree.structure if self.tree else self.structure
        if structure is None:
            raise analysis.error("there is nothing to analyse; add a [system] or a [fault_tree]")
        self._check_independent(structure, analysis)
        self.whole_read = True
        return structure

    def _check_independent(self, structure: Structure, analysis: Table) -> None:
        """Refuse groups that change the structure's first failure, and so cannot be left out."""
        if not isinstance(self.system, RepairableSystem):
            return
        names = set(structure.components)
        for key in ("standby", "common_causes"):
            for label, group in getattr(self.system, key).items():
                if not names.isdisjoint(group.components):
                    raise analysis.error(f"it cannot honour system.{key}.{label}; {_SIMULATE}")

    def component_with(self, key: str, name: str, analysis: Table, example: str) -> Table:
        """Return the table of a component, which must have this key."""
        if name not in self.stated or key not in self.stated[name].entries:
            raise analysis.error(
                f"the component {show(name)} has no {key}; add one, as in {key} = {example}"
            )
        self.keys_read.add((name, key))
        return self.stated[name]

    def unrepaired(self, structure: Structure) -> dict[str, float | Lifetime]:
        """Return each component's probability of failure, or the life that it has left."""
        parts = {name: self._part(name) for name in structure.components}
        for name, part in parts.items():
            if isinstance(part, Component) and part.maintenance is not None:
                raise ModelError(
                    f"reliability: it cannot honour the maintenance of {show(name)}; {_SIMULATE}"
                )
        return {
            name: life_left(part.life, part.age) if isinstance(part, Component) else part
            for name, part in parts.items()
        }

    def _part(self, name: str) -> Component | Lifetime | float:
        if name not in self.parts:
            self.tables[name].check_keys(["life"])
        self.keys_read |= {(name, key) for key in ("life", "age", "reliability", "unreliability")}
        return self.parts[name]

    def life(self, analysis: Table) -> Lifetime:
        """Return a table's `life`, as a law or a structure, or else the whole system's life."""
        given = analysis.entries.get("life")
        if isinstance(given, str) or (isinstance(given, dict) and _is_gate(given)):
            structure = self.structure_at(analysis, "life")
        elif "life" in analysis.entries:
            return read_law(analysis.table("life", f"{LAW}, or a component's name"))
        elif self.structure is None:
            raise analysis.error(f"the key 'life' is missing; add it, as in life = {LAW}")
        else:
            structure, self.whole_read = self.structure, True
        if not isinstance(given, str):  # a component's name asks for just its own law
            self._check_independent(structure, analysis)
        lives = {name: self._new_life(name, analysis) for name in structure.components}
        with located(analysis.place):
            return structure.lifetime(lives) if len(lives) > 1 else lives.popitem()[1]

    def _new_life(self, name: str, analysis: Table) -> Lifetime:
        """Return a component's life from new, for a policy in which every cycle starts alike."""
        part = self._part(name)
        if isinstance(part, float):
            raise analysis.error(f"a life is needed, but {show(name)} has only a probability")
        if self.tables[name].entries.get("age"):
            raise analysis.error(
                f"every cycle starts alike, so the age of {show(name)} has no clear meaning; "
                'give life as a law, with dist = "used" if every cycle starts at that age'
            )
        return part.life if isinstance(part, Component) else part


def _is_gate(table: dict[str, object]) -> bool:
    return len(table) == 1 and "dist" not in table
