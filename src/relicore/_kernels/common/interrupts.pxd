# Long work without the GIL still has to answer Ctrl-C. A kernel reports its effort as it goes,
# and every few milliseconds this calls the runner's checkpoint, which raises if it should stop.

from cpython.ref cimport PyObject

cdef struct Pacer:
    PyObject* checkpoint  # borrowed from the kernel's caller
    Py_ssize_t effort     # since the last call, in units of about 10 ns


cdef inline int pace(Pacer* pacer, Py_ssize_t effort) except -1 nogil:
    pacer.effort += effort
    if pacer.effort > 4_000_000:
        pacer.effort = 0
        with gil:
            (<object>pacer.checkpoint)()
    return 0
