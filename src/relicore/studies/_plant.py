"""What a model file says about the plant, for its analyses to read."""

from typing import TypeAlias

from relicore import _checks
from relicore._errors import ModelError, show
from relicore.availability import RepairableSystem, StateModel
from relicore.lifetimes import Lifetime
from relicore.structures import Structure, series
from relicore.studies._laws import LAW, read_law
from relicore.studies._states import read_states
from relicore.studies._systems import COMPONENT, STRUCTURE, read_component, read_structure
from relicore.studies._tables import Table, located

Model: TypeAlias = RepairableSystem | StateModel


class Plant:
    """A component needs a repair only if an analysis of availability is asked for."""

    def __init__(self, model: Table) -> None:
        if "system" in model.entries and "states" in model.entries:
            raise ModelError("give either [system] or [states], not both")
        listed = Table(model.entries.get("components", {}), "components", "[components.pump]")
        self.tables = {name: listed.table(name, COMPONENT) for name in listed.entries}
        self.lives: dict[str, Lifetime] = {}
        self.components = {}
        for name, table in self.tables.items():
            if table.entries.keys() == {"life"} and "states" not in model.entries:
                self.lives[name] = read_law(table.table("life", LAW))
            else:
                self.components[name] = read_component(table)
                self.lives[name] = self.components[name].life
        self.structure: Structure | None = None
        self.system: Model | None = None
        self.used: set[str] = set()
        if "states" in model.entries:
            self.system = read_states(model, self.components)
        elif "system" in model.entries:
            self._read_system(model.table("system", f"[system] structure = {STRUCTURE}"))

    def _read_system(self, system: Table) -> None:
        system.check_keys(["structure"], ["suspend_when_down"])
        self.structure = self._structure(system, "structure")
        with located(system.place):
            _checks.by_name("components", self.tables, self.structure.components)
            suspend = system.entries.get("suspend_when_down", False)
            _checks.flag("suspend_when_down", suspend)
            if len(self.components) == len(self.tables):
                self.system = RepairableSystem(self.structure, self.components, suspend)

    def _structure(self, table: Table, key: str) -> Structure:
        found = read_structure(table.entries[key], table.place_of(key), self.tables)
        structure = series(found) if isinstance(found, str) else found
        self.used.update(structure.components)
        return structure

    def check_all_used(self) -> None:
        if self.system is None and self.tables.keys() - self.used:
            raise ModelError(
                "the key 'system' is missing; add [system] with the components' structure"
            )

    def repairable(self, analysis: Table) -> Model:
        for name in (name for name in self.tables if name not in self.components):
            self.tables[name].check_keys(["life", "repair"])
        if self.system is None:
            self.check_all_used()
            raise analysis.error("there is nothing to analyse; add a [system] or a [states] table")
        return self.system

    def life(self, analysis: Table) -> Lifetime:
        """Its `life`, as a law or a structure of components; or else that of the whole system."""
        given = analysis.entries.get("life")
        if isinstance(given, str) or (isinstance(given, dict) and _is_gate(given)):
            structure = self._structure(analysis, "life")
        elif "life" in analysis.entries:
            return read_law(analysis.table("life", f"{LAW}, or a component's name"))
        elif self.structure is None:
            raise analysis.error(f"the key 'life' is missing; add it, as in life = {LAW}")
        else:
            structure = self.structure
        for name in structure.components:
            if name in self.components and self.components[name].age:
                raise analysis.error(
                    f"every cycle starts alike, so the age of {show(name)} has no clear meaning; "
                    'give life as a law, with dist = "used" if every cycle starts at that age'
                )
        if len(structure.components) == 1:
            return self.lives[structure.components[0]]
        with located(analysis.place):
            return structure.lifetime({name: self.lives[name] for name in structure.components})


def _is_gate(table: dict[str, object]) -> bool:
    return len(table) == 1 and "dist" not in table
