"""The unit of work is the start of a new interpreter with one import."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("module", "against"),
    [("numpy", None), ("relicore", "import numpy")],
    ids=["numpy", "relicore"],
)
def test_import(timed, module, against):
    command = [sys.executable, "-c", f"import {module}"]
    done = timed(
        f"import {module}", lambda: subprocess.run(command), against=against, target="at most 2x"
    )
    assert done.returncode == 0
