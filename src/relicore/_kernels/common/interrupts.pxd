# Lets long work without the GIL answer Ctrl-C.
#
# A kernel reports an estimate of its effort as it goes. Once enough has added up, `pace` takes the
# GIL and calls a Python function, the checkpoint, which raises if the work should stop. No clock is
# read, so the calls fall at the same places on every machine.

from cpython.ref cimport PyObject

cdef enum:
    # This is about 40 ms: too short to be noticed, and long enough to hide the cost of the GIL. A
    # search for an allocation counts checkpoints, so its answer can depend on this number.
    EFFORT_BETWEEN_CHECKPOINTS = 4_000_000

cdef struct Pacer:
    PyObject* checkpoint  # borrowed from the kernel's caller
    Py_ssize_t effort     # since the last call, in units of about 10 ns


cdef inline int pace(Pacer* pacer, Py_ssize_t effort) except -1 nogil:
    """Count some effort, and call the checkpoint if it is due."""
    pacer.effort += effort
    if pacer.effort > EFFORT_BETWEEN_CHECKPOINTS:
        pacer.effort = 0
        with gil:
            (<object>pacer.checkpoint)()
    return 0
