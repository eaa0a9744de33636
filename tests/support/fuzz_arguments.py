"""Gives every odd value to every public function, or to those whose names hold a given word."""

import contextlib
import sys
import tempfile
from functools import partial

from capped import faults_under_caps
from odd_arguments import EXTREMES, MISTAKES, fault_of, put_to_use, spoiled
from public_calls import every_call


def main(words):
    trials = faults = 0
    for call in every_call():
        if words and not any(word in str(call) for word in words):
            continue
        put_to_use(call())  # so that no child has to import anything
        odd = dict(spoiled(call, MISTAKES | EXTREMES))
        found = faults_under_caps([partial(fault_of, own) for own in odd.values()])
        trials += len(odd)
        for name, fault in zip(odd, found, strict=True):
            if fault:
                faults += 1
                print(f"{name}: {fault:.200}", flush=True)
    print(f"{faults} faults in {trials:,} calls")
    return faults > 0


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        sys.exit(main(sys.argv[1:]))
