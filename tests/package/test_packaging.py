"""What an installed package needs, and the processors that it runs on.

`make test-packages` does the slow part, which is to build and install it.
"""

import platform
import re
import subprocess
import sys
import tomllib
from importlib import import_module
from pathlib import Path

import pytest

from folders import ROOT


def test_the_main_job_needs_no_extra():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    hidden = [re.match(r"\w+", needed)[0] for extra in extras.values() for needed in extra]
    script = (
        f"import runpy, sys; sys.modules.update(dict.fromkeys({hidden})); "
        f"runpy.run_path({str(ROOT / 'tests/package/installed_job.py')!r}, run_name='__main__')"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def functions_with_avx(library):
    """On x86 the name of every instruction of AVX, FMA or AVX-512 starts with v or k."""
    command = ["objdump", "--disassemble", "--no-show-raw-insn", "--section=.text", library]
    listing = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    functions = (text for text in listing.split("\n\n") if ":\tv" in text or ":\tk" in text)
    return {re.search("<(.*)>:", text)[1] for text in functions}


@pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="reads x86 code with objdump"
)
def test_only_code_that_is_chosen_at_run_time_has_avx_instructions():
    package = Path(import_module("relicore").__file__).parent
    found = {path.name.split(".")[0]: functions_with_avx(path) for path in package.rglob("*.so")}
    assert found.pop("lanes_avx2")
    assert found.pop("lanes_avx512")
    assert found["lanes_portable"] == set()
    # The loader picks one of these clones of a function by the processor.
    assert {name for own in found.values() for name in own if ".avx" not in name} == set()
