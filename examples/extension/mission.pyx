"""A downstream extension. Build it with: cythonize --inplace mission.pyx"""

import numpy as np

from relicore cimport cython_api as rc


def survival(structure, lives, const double[::1] times):
    """The system's reliability at each time, computed without the GIL."""
    cdef const rc.Structure* system = rc.structure_of(structure)
    cdef const rc.Life* life
    cdef Py_ssize_t i, component
    cdef double[:, ::1] parts = np.empty((times.shape[0], len(structure.components)))
    cdef double[::1] whole = np.empty(times.shape[0])
    for component, name in enumerate(structure.components):
        life = rc.life_of(lives[name])
        with nogil:
            for i in range(times.shape[0]):
                parts[i, component] = rc.sf(life, times[i])
    with nogil:
        for i in range(times.shape[0]):
            whole[i] = rc.reliability(system, &parts[i, 0])
    return np.asarray(whole)
