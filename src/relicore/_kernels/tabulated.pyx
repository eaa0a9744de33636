"""A fast stand-in for a smooth law whose functions are slow, for drawing from it many times.

H and its inverse become polynomials on small cells, which the leading bits of the argument pick
out. A cell that fails its check, and any argument outside the table, goes to the law itself.
"""

cimport cython
from libc.math cimport INFINITY, M_PI, NAN, cos, fabs, isnan
from libc.stdint cimport uint64_t
from libc.stdlib cimport free
from cpython.ref cimport PyObject

from relicore._kernels.bits cimport from_bits, to_bits
from relicore._kernels.law cimport GENERAL, Family, Law, LawFunction, Laws
from relicore._kernels.memory cimport zeroed
from relicore._kernels.pacing cimport Pacer, pace
from relicore._kernels.polynomials cimport interpolate

cdef enum:
    CELL_SHIFT = 49  # leaves the exponent and three more bits: eight cells to a factor of two
    TERMS = 10
    MAX_CELLS = 320

cdef double TOLERANCE = 2e-13
# The cumulative hazards covered. One draw in 16,000 falls below, and few lives get above.
cdef double LEAST_LEVEL = 1.0 / 16384, MOST_LEVEL = 1024

cdef struct Table:
    uint64_t first_cell, cells
    double* coefficients  # TERMS for each cell; NaN if it failed its check

cdef struct Tables:
    Law exact
    Table cumulative, inverse


@cython.final
cdef class TabulatedLaws(Laws):
    cdef Tables tables
    cdef Laws owner

    def __init__(self, Laws laws, checkpoint):
        """Stands in for the first of `laws`."""
        cdef Law exact = laws.member(0)
        cdef Pacer pacer = Pacer(<PyObject*>checkpoint, 0)
        super().__init__(laws.parameters)
        self.owner, self.tables.exact, self.context = laws, exact, &self.tables
        self.family = Family(GENERAL, _cumulative, _inverse, _hazard, NULL, NULL, NULL)
        self.cost = 4 + laws.cost // 16  # allows for draws that fall to the law itself
        with nogil:
            _fill(
                &self.tables.inverse, &exact, exact.family.inverse, LEAST_LEVEL, MOST_LEVEL,
                &pacer, laws.cost,
            )
            _fill(
                &self.tables.cumulative, &exact, exact.family.cumulative_hazard,
                exact.family.inverse(&exact, LEAST_LEVEL), exact.family.inverse(&exact, MOST_LEVEL),
                &pacer, laws.cost,
            )

    def __dealloc__(self):
        free(self.tables.cumulative.coefficients)
        free(self.tables.inverse.coefficients)


cdef double _cumulative(const Law* law, double t) noexcept nogil:
    cdef const Tables* tables = <const Tables*>law.context
    cdef double value = _look_up(&tables.cumulative, t)
    return tables.exact.family.cumulative_hazard(&tables.exact, t) if isnan(value) else value


cdef double _inverse(const Law* law, double level) noexcept nogil:
    cdef const Tables* tables = <const Tables*>law.context
    cdef double value = _look_up(&tables.inverse, level)
    return tables.exact.family.inverse(&tables.exact, level) if isnan(value) else value


cdef double _hazard(const Law* law, double t) noexcept nogil:
    cdef const Tables* tables = <const Tables*>law.context
    return tables.exact.family.hazard(&tables.exact, t)


cdef inline double _look_up(const Table* table, double x) noexcept nogil:
    cdef uint64_t cell = (to_bits(x) >> CELL_SHIFT) - table.first_cell
    if cell >= table.cells:
        return NAN
    # The remaining bits, as a number from 2 to 4, give the place in the cell from -1 to 1.
    cdef double u = from_bits((to_bits(x) << (64 - CELL_SHIFT) >> 12) | 0x4000000000000000ULL) - 3
    return _polynomial(table.coefficients + TERMS * cell, u)


cdef inline double _polynomial(const double* c, double u) noexcept nogil:
    cdef double u2 = u * u, u4 = u2 * u2
    return (c[0] + u * c[1]) + u2 * (c[2] + u * c[3]) + u4 * (
        (c[4] + u * c[5]) + u2 * (c[6] + u * c[7]) + u4 * (c[8] + u * c[9])
    )


cdef int _fill(
    Table* table, const Law* law, LawFunction function, double low, double high, Pacer* pacer,
    Py_ssize_t cost,
) except -1 nogil:
    cdef uint64_t cell
    if not 1e-300 < low < high < INFINITY:
        return 0
    table.first_cell = to_bits(low) >> CELL_SHIFT
    table.cells = min((to_bits(high) >> CELL_SHIFT) + 1 - table.first_cell, <uint64_t>MAX_CELLS)
    table.coefficients = <double*>zeroed(TERMS * table.cells, sizeof(double))
    for cell in range(table.cells):
        _fit(table.coefficients + TERMS * cell, law, function, table.first_cell + cell)
        pace(pacer, TERMS * cost)
    return 0


cdef void _fit(double* c, const Law* law, LawFunction function, uint64_t cell) noexcept nogil:
    """Interpolate at Chebyshev points, and check at the cell's ends, where the error peaks."""
    cdef double low = from_bits(cell << CELL_SHIFT), high = from_bits((cell + 1) << CELL_SHIFT)
    cdef double middle = (low + high) / 2, radius = (high - low) / 2, x, exact
    cdef double[TERMS] nodes
    cdef int i
    for i in range(TERMS):
        x = middle + radius * cos(M_PI * (i + 0.5) / TERMS)
        nodes[i], c[i] = (x - middle) / radius, function(law, x)
    interpolate(nodes, c, TERMS)
    for i in range(-1, 2, 2):
        exact = function(law, middle + i * radius)
        if not fabs(_polynomial(c, i) - exact) <= TOLERANCE * exact:
            c[0] = NAN
