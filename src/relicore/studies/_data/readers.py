"""The steps from a file's name to its data, which the API, model files and the command share."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from relicore._errors import located
from relicore.studies._data.options import Options
from relicore.studies._data.roles import Roles
from relicore.studies._data.sheets import Sheet

T = TypeVar("T")


class Reader(NamedTuple, Generic[T]):
    """One kind of data file: the roles that its columns can have, and what builds its data."""

    roles: Collection[str]  # that its columns can have
    build: Callable[[Roles], T]

    def read(
        self, name: str, folder: Path = Path(), *, of_repairs: bool = False, **given: Any
    ) -> tuple[T, str]:
        """Return the data, and a line that says how they were read. `given` is for `Options`."""
        options = Options(self.roles, **given)
        with located(name):
            found = Roles(Sheet(folder / name, options), of_repairs=of_repairs)
            return self.build(found), f"{name}, {found.description()}"
