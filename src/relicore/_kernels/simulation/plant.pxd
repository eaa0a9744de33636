# A repairable system, lowered for the simulators. It is read-only, and shared by all threads.

from libc.stdint cimport uint64_t

from relicore._kernels.lifetimes.law cimport Law
from relicore._kernels.simulation.gate_table cimport GateTable

cdef struct Part:
    Law life, repair
    Law q_law           # used only if random_q
    double q, age
    bint random_q, kijima_one, calendar
    Py_ssize_t effort   # of one failure and repair, for the pacer
    # Every cycle takes two draws from the main stream, for the life and then the repair. All else
    # comes from the spare one, so that models which differ in q still share those draws.
    uint64_t main_key[4]
    uint64_t spare_key[4]


cdef class Plant:
    cdef Part* parts
    cdef GateTable gates  # the last is the system
    cdef Py_ssize_t components, nodes
    cdef bint suspend_when_down, any_calendar
    cdef double horizon
    cdef list owners      # of the memory that the structs point to


cdef inline double repaired_age(
    bint kijima_one, double q, double last_age, double age
) noexcept nogil:
    """The virtual age after a repair, from that after the last one and that just before this.

    Kijima's first model is written so as to be exact at q = 0 and at q = 1. With q > 1 ages grow
    geometrically; they stop at 1e300, where no life is long enough to matter.
    """
    cdef double kept = last_age if kijima_one else 0
    cdef double aged = q * age + (1 - q) * kept
    aged = aged if aged < 1e300 else 1e300
    return aged if aged > kept else kept
