# A repairable system in the flat form that all the simulators read. It is shared by all threads,
# and never changes during a run.
#
# The nodes of the structure are numbered with the components first and the gates after them. A Part
# holds a component's laws, and the rule by which a repair sets its virtual age (Kijima and Sumita
# 1986). Crews, spares and the other ways to run a plant are in operations.pxd.

from libc.stdint cimport uint64_t

from relicore._kernels.lifetimes.law cimport Law
from relicore._kernels.simulation.gate_table cimport GateTable

cdef struct Part:  # one component
    Law life, repair
    Law q_law           # of the repair factor, if that is random
    double q, age       # the repair factor if it is not, and the virtual age at time 0
    bint random_q
    bint kijima_one     # a repair acts only on the age gained since the last repair
    bint calendar       # it ages even while it does not run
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
    """Return the virtual age after a repair, from that after the last one and that before this.

    Kijima's first model is written so as to be exact at q = 0 and at q = 1. With q > 1 ages grow
    geometrically; they stop at 1e300, where no life is long enough to matter.
    """
    cdef double kept = last_age if kijima_one else 0
    cdef double aged = q * age + (1 - q) * kept
    aged = aged if aged < 1e300 else 1e300
    return aged if aged > kept else kept
