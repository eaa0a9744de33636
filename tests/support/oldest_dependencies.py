"""Prints the requirements of `make test-oldest`.

Each dependency and extra is held to the oldest series that pyproject.toml allows, as in
numpy==1.26.*. The tools that only the tests need are not.
"""

import tomllib
from itertools import chain

from folders import ROOT

# Its oldest series has no wheels, and building it needs an MPI compiler.
NOT_HELD = {"mpi4py"}


def oldest(requirement):
    name, version = requirement.split(">=")
    if name in NOT_HELD:
        return requirement
    return f"{name}=={version if '.' in version else f'{version}.0'}.*"


if __name__ == "__main__":
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    project, tools = settings["project"], settings["dependency-groups"]["test"]
    declared = chain(project["dependencies"], *project["optional-dependencies"].values())
    print(*map(oldest, declared), *tools, sep="\n")
