# relicore's scalar kernels, for other Cython extensions. See docs/running/embedding.md.
#
# The two handles are borrowed: each is valid for as long as its Python object is alive. Everything
# that is `nogil` may be called from many threads at once, and gives NaN for an argument that the
# Python API would refuse.

cdef struct Life:
    char opaque

cdef struct Structure:
    char opaque

cdef const Life* life_of(object lifetime) except NULL
cdef const Structure* structure_of(object structure) except NULL

cdef double sf(const Life* life, double t) noexcept nogil
cdef double cdf(const Life* life, double t) noexcept nogil
cdef double pdf(const Life* life, double t) noexcept nogil
cdef double hazard(const Life* life, double t) noexcept nogil
cdef double cumulative_hazard(const Life* life, double t) noexcept nogil
cdef double ppf(const Life* life, double p) noexcept nogil
cdef double isf(const Life* life, double p) noexcept nogil

# The running time over which a unit of this age gathers `exposure` more cumulative hazard. A unit
# exponential draw as the exposure gives a draw of its remaining life.
cdef double residual_life(const Life* life, double age, double exposure) noexcept nogil

# Each takes a value for every component, in the order of `structure.components`.
cdef double reliability(const Structure* structure, const double* reliabilities) noexcept nogil
cdef double unreliability(const Structure* structure, const double* unreliabilities) noexcept nogil
