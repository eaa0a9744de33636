"""Runs trials in a forked process, so that a crash, a hang or greed for memory is just reported."""

import json
import os
import resource
import signal
import traceback

SECONDS, BYTES = 60, 4 * 2**30


def faults_under_caps(trials):
    """What each trial returns, which is a fault's description or None; or else how it died."""
    faults = []
    while len(faults) < len(trials):
        reading, writing = os.pipe()
        if (child := os.fork()) == 0:
            _run_and_exit(trials[len(faults) :], writing)
        os.close(writing)
        with os.fdopen(reading) as pipe:
            faults += map(json.loads, pipe)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if status == -signal.SIGALRM:
            faults.append(f"still running after {SECONDS} s")
        elif status:
            faults.append(f"died with status {status}")
    return faults


def _run_and_exit(trials, writing):
    try:
        if "ASAN_OPTIONS" not in os.environ:  # AddressSanitizer reserves terabytes
            resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES))
        with os.fdopen(writing, "w") as pipe:
            for trial in trials:
                signal.alarm(SECONDS)
                print(json.dumps(trial()), file=pipe, flush=True)
        os._exit(0)
    except BaseException:
        traceback.print_exc()
        os._exit(1)
