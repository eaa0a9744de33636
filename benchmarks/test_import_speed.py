"""The unit of work is the start of a new interpreter with one import."""

import subprocess
import sys


def importing(module):
    def run():
        assert subprocess.run([sys.executable, "-c", f"import {module}"]).returncode == 0
        return 1

    return run


def test_import(race):
    race(
        "`import relicore`, with the start of Python",
        "`import numpy`",
        importing("relicore"),
        importing("numpy"),
        0.5,
    )
