# relicore's scalar kernels, for other Cython extensions. See docs/running/embedding.md.
#
# The two handles are borrowed: each is valid for as long as its Python object is alive. Everything
# that is `nogil` may be called from many threads at once, and gives NaN for an argument that the
# Python API would refuse.

cdef struct Life:
    char opaque

cdef struct Structure:
    char opaque

# These make the handles, and need the GIL. A lifetime must have single numbers as its parameters.
# Each raises ModelError for a wrong object, and `structure_of` raises LimitError if the structure's
# decision diagram is past its limit on nodes.
cdef const Life* life_of(object lifetime) except NULL
cdef const Structure* structure_of(object structure) except NULL

# These give the reliability, the unreliability, the density, the hazard and its integral at time t.
cdef double sf(const Life* life, double t) noexcept nogil
cdef double cdf(const Life* life, double t) noexcept nogil
cdef double pdf(const Life* life, double t) noexcept nogil
cdef double hazard(const Life* life, double t) noexcept nogil
cdef double cumulative_hazard(const Life* life, double t) noexcept nogil

# These give the least time at which the unreliability has risen to p, and at which the reliability
# has fallen to p.
cdef double ppf(const Life* life, double p) noexcept nogil
cdef double isf(const Life* life, double p) noexcept nogil

# This gives the running time over which a unit of this age gathers `exposure` more cumulative
# hazard. With an exposure drawn from the exponential distribution of mean 1, that is a draw of the
# unit's remaining life.
cdef double residual_life(const Life* life, double age, double exposure) noexcept nogil

# These give the system's probability of working, and of having failed, from that of each
# independent component in the order of `structure.components`. They also give NaN if memory runs
# out.
cdef double reliability(const Structure* structure, const double* reliabilities) noexcept nogil
cdef double unreliability(const Structure* structure, const double* unreliabilities) noexcept nogil
