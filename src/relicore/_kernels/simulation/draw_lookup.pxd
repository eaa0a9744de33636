# Reads a function from a table of polynomials, which draw_tables.pyx makes.
#
# The bits of a positive double rise with its value. So its exponent and first three bits number a
# cell, with eight cells to each factor of two, and the remaining bits are its place in that cell.
# A look-up thus needs no search, logarithm or division. The polynomial is evaluated in two stages,
# which the vector lanes can run as separate loops.

from libc.stdint cimport uint64_t

from relicore._kernels.common.bits cimport from_bits, to_bits
from relicore._kernels.lifetimes.law cimport Law

cdef enum:
    CELL_SHIFT = 49  # leaves the exponent and three more bits: eight cells to a factor of two
    TERMS = 12       # the coefficients of each cell's polynomial

cdef struct Table:
    uint64_t first_cell, cells  # the leading bits of the first cell, and how many there are
    # TERMS for each cell, and for one more that stands for all outside. That one is NaN, and so is
    # any that failed its check.
    double* coefficients

cdef struct Tables:  # the context of a law of the kind TABULATED
    Law exact                  # answers where a table cannot
    Table cumulative, inverse  # the cumulative hazard, and its inverse


cdef inline uint64_t first_term(const Table* table, double x) noexcept nogil:
    """Return where the coefficients of the cell that holds x begin."""
    # Below the first cell the unsigned difference wraps round, so one `min` serves both ends.
    return TERMS * min((to_bits(x) >> CELL_SHIFT) - table.first_cell, table.cells)


cdef inline double place_in_cell(double x) noexcept nogil:
    """Return x's place in its cell, from -1 to 1.

    The bits after those of the cell are given the exponent of a number from 2 to 4.
    """
    return from_bits((to_bits(x) << (64 - CELL_SHIFT) >> 12) | 0x4000000000000000ULL) - 3


cdef inline void fold_terms(const double* c, double u4, double* cubic) noexcept nogil:
    """Reduce the polynomial to a cubic, given u**4. The cubic's four terms fill one vector."""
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
    """Return the function's value at x, or NaN if the table has no answer."""
    return cell_polynomial(table.coefficients + first_term(table, x), place_in_cell(x))
