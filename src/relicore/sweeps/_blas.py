"""Keeps BLAS to one thread while chunks run, so that workers do not fight over the cores.

Some libraries have a limit for each thread. Others have one for the process, which only one thread
may set. So the thread that leads a sweep holds a limit throughout, and each worker adds its own
wherever it still sees none.
"""

import sys
from contextlib import ExitStack
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController


def limit_blas(until: ExitStack) -> None:
    """Hold each BLAS to one thread until the stack closes.

    A library that has one thread already is left alone, or it might be "restored" to one.
    """
    for library in _libraries(len(sys.modules)):
        if (library.lib_controllers[0].num_threads or 1) > 1:
            until.enter_context(library.limit(limits=1))


@lru_cache(maxsize=1)
def _libraries(modules_imported: int) -> list[Any]:
    """Find the BLAS libraries that are loaded.

    That takes milliseconds, and only an import can bring a new one, so the count is the key.
    """
    found = ThreadpoolController().select(user_api="blas")
    return [found.select(filepath=own.filepath) for own in found.lib_controllers]
