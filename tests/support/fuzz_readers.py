"""Feeds damaged files to each reader for so many minutes: fuzz_readers.py MINUTES [FIRST_SEED].

`damaged_files.damaged(reader, seed)` makes any file that it reports again.
"""

import sys
import tempfile
import time
from functools import partial

from capped import faults_under_caps
from damaged_files import fault_of, originals, put_originals_in

BATCH = 500


def fuzz(reader, minutes, first, folder):
    deadline, seeds, faults = time.monotonic() + 60 * minutes, range(first, first), 0
    while time.monotonic() < deadline:
        seeds = range(seeds.stop, seeds.stop + BATCH)
        found = faults_under_caps([partial(fault_of, reader, seed, folder) for seed in seeds])
        for seed, fault in zip(seeds, found, strict=True):
            if fault:
                faults += 1
                print(f"{reader}, seed {seed}: {fault:.200}", flush=True)
    print(f"{reader}: {faults} faults in {seeds.stop - first:,} files", flush=True)
    return faults


if __name__ == "__main__":
    minutes, first = float(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    with tempfile.TemporaryDirectory() as folder:
        put_originals_in(folder)
        sys.exit(sum(fuzz(reader, minutes, first, folder) for reader in originals()) > 0)
