"""Keeps pickles loading when the module that defines their class is renamed.

A pickle names each class by its module. So a renamed module that defines a model or a result must
also answer to the name that it had in a release.
"""

import sys
from importlib import import_module

# By package: each module's name in an earlier release, and its present one.
_RENAMED = {
    "relicore.availability": {"_upkeep": "_plans"},
    "relicore.fitting": {"_checking": "_goodness_of_fit", "_surfaces": "_profiles"},
    "relicore.lifetimes": {"_further": "_less_common"},
    "relicore.structures": {"_families": "_set_families"},
}


def keep_former_modules(package: str) -> None:
    """Make a package's renamed modules importable under their former names."""
    for former, present in _RENAMED[package].items():
        sys.modules[f"{package}.{former}"] = import_module(f"{package}.{present}")
