"""How many threads this process may use. On a cluster that is rarely the machine's CPU count."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

from relicore._checks import whole_number

MAX_THREADS = 1024  # a larger count is more likely a slip than a machine


def default_threads() -> int:
    """Return the number of threads to use if the caller names none.

    It is RELICORE_NUM_THREADS if that is set, and otherwise the least of the CPU affinity, the
    control groups' quotas and OMP_NUM_THREADS.
    """
    if ours := os.environ.get("RELICORE_NUM_THREADS", "").strip():
        count = int(ours) if ours.isdecimal() else ours
        return whole_number("RELICORE_NUM_THREADS", count, 1, MAX_THREADS)
    return min(_affinity(), *cgroup_quotas(Path("/")), *_openmp_limit(), MAX_THREADS)


def _affinity() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _openmp_limit() -> Iterator[int]:
    # The variable may list a count for each level of nesting. It belongs to other programs, so
    # a value that means nothing to us is no error.
    outermost = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if outermost.isdecimal() and int(outermost) > 0:
        yield int(outermost)


def cgroup_quotas(root: Path) -> Iterator[int]:
    """Yield the CPU quota, rounded up, of each control group that this process is inside."""
    for entry in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, group = entry.split(":", 2)
        if controllers == "":  # version 2
            mount, files = "sys/fs/cgroup", ["cpu.max"]
        elif "cpu" in controllers.split(","):
            mount, files = "sys/fs/cgroup/cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        else:
            continue
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            words = " ".join(_read(root / mount / folder / name) for name in files).split()
            if len(words) == 2 and all(word.isdecimal() and int(word) > 0 for word in words):
                yield math.ceil(int(words[0]) / int(words[1]))


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="ascii", errors="replace")
    except OSError:
        return ""
