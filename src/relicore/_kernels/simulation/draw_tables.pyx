"""A fast stand-in for a law whose functions are slow, for drawing from it many times.

A draw needs the cumulative hazard H and its inverse, so each becomes a table. Its range is cut into
cells, eight to each factor of two, and each cell has a polynomial of degree 11 that interpolates
the function at Chebyshev points. The polynomial is checked against the law at both ends of its
cell. A cell that fails, or holds a corner of the law, is marked with NaN, and so is all that lies
outside the range. Wherever a look-up gives NaN, the law itself is asked.

draw_lookup.pxd reads the tables.
"""

cimport cython
from libc.math cimport INFINITY, M_PI, NAN, cos, fabs, isnan
from libc.stdint cimport uint64_t
from libc.stdlib cimport free
from cpython.ref cimport PyObject

from relicore._kernels.common.bits cimport from_bits, to_bits
from relicore._kernels.common.interrupts cimport Pacer, pace
from relicore._kernels.common.memory cimport zeroed
from relicore._kernels.common.polynomials cimport interpolate
from relicore._kernels.lifetimes.law cimport TABULATED, Family, Law, LawFunction, Laws
from relicore._kernels.simulation.draw_lookup cimport (
    CELL_SHIFT, TERMS, Table, Tables, cell_polynomial, look_up
)

cdef enum:
    MAX_CELLS = 360  # They span a factor of 2**45, and keep a table to 35 kB.

cdef double TOLERANCE = 2e-13  # It is relative, and a little above the noise in a law's own values.
# The cumulative hazards covered. One draw in 16,000 falls below, and few lives get above.
cdef double LEAST_LEVEL = 1.0 / 16384, MOST_LEVEL = 1024
cdef double YOUNGEST = 1.0 / 64  # a good repair leaves an age well below the shortest of lives

cdef struct Target:  # the function that a table is to match
    const Law* law
    LawFunction function
    double floor     # the tolerance is relative to the value, or to this if it is larger
    Py_ssize_t cost  # of one call, for the pacer


@cython.final
cdef class TabulatedLaws(Laws):
    cdef Tables tables
    cdef Laws owner  # keeps the exact law's memory alive

    def __init__(self, Laws laws, const double[::1] corners, checkpoint):
        """Tabulate the first of `laws`, except in the cells that hold these corners."""
        cdef Law exact = laws.member(0)
        cdef Pacer pacer = Pacer(<PyObject*>checkpoint, 0)
        super().__init__(laws.parameters)
        self.owner, self.tables.exact, self.context = laws, exact, &self.tables
        self.family = Family(TABULATED, _cumulative, _inverse, _hazard, NULL, NULL, NULL)
        self.cost = 4 + laws.cost // 16  # allows for draws that fall to the law itself
        cdef double shortest = exact.family.inverse(&exact, LEAST_LEVEL)
        cdef double longest = exact.family.inverse(&exact, MOST_LEVEL)
        # H is only ever added to an exposure, so below the least level it needs no more digits.
        cdef Target inverse = Target(&exact, exact.family.inverse, 0, laws.cost)
        cdef Target hazards = Target(&exact, exact.family.cumulative_hazard, LEAST_LEVEL, laws.cost)
        with nogil:
            _fill(&self.tables.inverse, &inverse, LEAST_LEVEL, MOST_LEVEL, &pacer)
            _fill(&self.tables.cumulative, &hazards, YOUNGEST * shortest, longest, &pacer)
        # A short spell could lie between the points at which a cell was checked.
        for corner in corners:
            _blank(&self.tables.cumulative, corner)
            _blank(&self.tables.inverse, exact.family.cumulative_hazard(&exact, corner))

    def __dealloc__(self):
        free(self.tables.cumulative.coefficients)
        free(self.tables.inverse.coefficients)


cdef double _cumulative(const Law* law, double t) noexcept nogil:
    cdef const Tables* tables = <const Tables*>law.context
    cdef double value = look_up(&tables.cumulative, t)
    return tables.exact.family.cumulative_hazard(&tables.exact, t) if isnan(value) else value


cdef double _inverse(const Law* law, double level) noexcept nogil:
    cdef const Tables* tables = <const Tables*>law.context
    cdef double value = look_up(&tables.inverse, level)
    return tables.exact.family.inverse(&tables.exact, level) if isnan(value) else value


cdef double _hazard(const Law* law, double t) noexcept nogil:
    cdef const Tables* tables = <const Tables*>law.context
    return tables.exact.family.hazard(&tables.exact, t)


cdef int _fill(
    Table* table, const Target* target, double low, double high, Pacer* pacer
) except -1 nogil:
    """Fit the cells from `low` to `high`. If that range is not usable, the table has none."""
    cdef uint64_t cell
    if 1e-300 < low < high < INFINITY:
        table.first_cell = to_bits(low) >> CELL_SHIFT
        table.cells = min((to_bits(high) >> CELL_SHIFT) + 1 - table.first_cell, <uint64_t>MAX_CELLS)
    table.coefficients = <double*>zeroed(TERMS * (table.cells + 1), sizeof(double))
    table.coefficients[TERMS * table.cells] = NAN  # The last cell stands for all that is outside.
    for cell in range(table.cells):
        _fit(table.coefficients + TERMS * cell, target, table.first_cell + cell)
        pace(pacer, TERMS * target.cost)
    return 0


cdef void _blank(Table* table, double x) noexcept nogil:
    """Leave the cell that holds x to the law itself."""
    cdef uint64_t cell = (to_bits(x) >> CELL_SHIFT) - table.first_cell
    if cell < table.cells:
        table.coefficients[TERMS * cell] = NAN


cdef void _fit(double* c, const Target* target, uint64_t cell) noexcept nogil:
    """Interpolate at Chebyshev points, and check at the cell's ends, where the error peaks."""
    cdef double low = from_bits(cell << CELL_SHIFT), high = from_bits((cell + 1) << CELL_SHIFT)
    cdef double middle = (low + high) / 2, radius = (high - low) / 2, x, exact
    cdef double[TERMS] nodes
    cdef int i
    for i in range(TERMS):
        x = middle + radius * cos(M_PI * (i + 0.5) / TERMS)
        nodes[i], c[i] = (x - middle) / radius, target.function(target.law, x)
    interpolate(nodes, c, TERMS)
    for i in range(-1, 2, 2):
        exact = target.function(target.law, middle + i * radius)
        if not fabs(cell_polynomial(c, i) - exact) < TOLERANCE * max(exact, target.floor):
            c[0] = NAN
