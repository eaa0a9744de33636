# A function as polynomials on small cells, which the leading bits of its argument pick out.
# tabulated.pyx makes these tables, and the vector lanes read them.

from libc.stdint cimport uint64_t

from relicore._kernels.common.bits cimport from_bits, to_bits
from relicore._kernels.lifetimes.law cimport Law

cdef enum:
    CELL_SHIFT = 49  # leaves the exponent and three more bits: eight cells to a factor of two
    TERMS = 12

cdef struct Table:
    uint64_t first_cell, cells
    # TERMS for each cell, and for one more that stands for all outside. That one is NaN, and so is
    # any that failed its check.
    double* coefficients

cdef struct Tables:  # the context of a law of the kind TABULATED
    Law exact
    Table cumulative, inverse


cdef inline uint64_t first_term(const Table* table, double x) noexcept nogil:
    return TERMS * min((to_bits(x) >> CELL_SHIFT) - table.first_cell, table.cells)


cdef inline double place_in_cell(double x) noexcept nogil:
    """From -1 to 1. The bits after those of the cell make a number from 2 to 4."""
    return from_bits((to_bits(x) << (64 - CELL_SHIFT) >> 12) | 0x4000000000000000ULL) - 3


cdef inline void fold_terms(const double* c, double u4, double* cubic) noexcept nogil:
    """Given u**4, what is left of the polynomial is a cubic. Its terms fill one vector."""
    cdef int j
    for j in range(4):
        cubic[j] = c[j] + u4 * (c[j + 4] + u4 * c[j + 8])


cdef inline double cubic_at(const double* cubic, double u) noexcept nogil:
    return (cubic[0] + u * cubic[1]) + (u * u) * (cubic[2] + u * cubic[3])


cdef inline double cell_polynomial(const double* c, double u) noexcept nogil:
    cdef double[4] cubic
    fold_terms(c, (u * u) * (u * u), cubic)
    return cubic_at(cubic, u)


cdef inline double look_up(const Table* table, double x) noexcept nogil:
    """NaN if the table has no answer."""
    return cell_polynomial(table.coefficients + first_term(table, x), place_in_cell(x))
