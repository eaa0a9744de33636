"""Keeps BLAS to one thread while chunks run, so that workers do not fight over the cores."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController


class _Limit:
    """The setting belongs to the process, so the last thread to leave puts it back."""

    def __init__(self) -> None:
        self.lock, self.users, self.modules_seen = threading.Lock(), 0, 0
        self.libraries: Any = None
        self.undo: list[Any] = []

    @contextmanager
    def held(self) -> Iterator[None]:
        with self.lock:
            # Finding the libraries takes milliseconds, and only an import can bring a new one.
            is_stale = self.modules_seen != len(sys.modules)
            if is_stale:
                self.libraries = ThreadpoolController().select(user_api="blas")
                self.modules_seen = len(sys.modules)
            if is_stale or not self.users:
                self.undo.append(self.libraries.limit(limits=1))
            self.users += 1
        try:
            yield
        finally:
            with self.lock:
                self.users -= 1
                while self.undo and not self.users:
                    self.undo.pop().restore_original_limits()


one_blas_thread = _Limit().held
