"""Curves that are built from left to right, a polynomial piece at a time, to a set tolerance.

The renewal function and the chance of n failures are both defined by a convolution over earlier
times, so each new piece can be found from those before it. A subclass fits the piece, and this
module chooses its width, much as a solver of differential equations chooses its step. A piece that
is too rough is narrowed, and a smooth one lets the next grow. No piece crosses a breakpoint, where
the curve may jump or bend.
"""

from libc.math cimport INFINITY, M_PI, cos, pow

cdef double SLIVER = 2e-13  # the least width of a piece, relative to its time
cdef double EARLIEST = 1e-100  # the least width in medians, as in the survival table
cdef double ORDER = 12  # the power of its width with which a piece's error is taken to grow

PAST_END, PAST_ATOM, SINGULAR_START = 1 + 1e-9, 1 + 1e-14, 1e-99

NODES = [(1 - cos(M_PI * i / (TERMS - 1))) / 2 * (1 - 1e-6) for i in range(TERMS)]


cdef class PiecewiseSolver(BatchSolver):
    def __init__(self, table, bint of_survival):
        super().__init__(table)
        self.curve, self.breakpoints = Curve(), Breakpoints()
        self.convolution = Convolution(table, of_survival)

    cdef int prepare(self) except -1 nogil:
        self.convolution.prepare()
        return self.breakpoints.prepare(self.table)

    cdef int build_curve(self, double start, double horizon) except -1 nogil:
        """Build the curve as far as the horizon. It is taken as 0 before `start`."""
        cdef double low = start, width = 0, anchor = 0, ahead = 0, growth = 1
        cdef bint broken = True
        cdef Piece* piece
        self.curve.clear()
        if start > 0:
            self.curve.keep(start)
        while low < horizon:
            self.breakpoints.around(low, &anchor, &ahead)
            ahead, piece = min(ahead, horizon), &self.curve.pieces[self.curve.count]
            piece.corner = low == anchor
            # A piece starts where the last one ended, unless that was a sliver or the curve may
            # jump.
            if broken or piece.corner and self.table.has_atoms:
                self.restart(piece)
            if self.is_finished(piece):
                return self.curve.keep(horizon)
            if piece.corner:
                width = max(2 * width, self.table.scale)
            else:
                width = _next_width(width, growth, low - anchor)
            growth = self.choose_width(piece, width, ahead - low)
            width, broken = piece.width, growth == 0
            low = ahead if width == ahead - low else low + width
            growth = growth or 1
            self.curve.keep(low)
            self.charge(100)
        return 0

    cdef double choose_width(self, Piece* piece, double width, double room) except -1 nogil:
        """Narrow the piece from `width` until it fits, within the `room` before the next break.

        It returns the factor by which the piece could be wider, or 0 if it is left flat, as a
        sliver or a piece of a discrete life is.
        """
        cdef double least = max(SLIVER * piece.low, EARLIEST * self.table.scale), misfit, growth
        cdef int j
        # A piece that would nearly reach the next breakpoint is stretched to it.
        piece.width = room if room < 1.2 * width or not self.table.has_density else width
        while piece.width > least and self.table.has_density:
            misfit = self.fit(piece)
            # This is the width at which the error would be just allowed, less a margin of safety.
            growth = min(0.9 * pow(misfit, -1.0 / ORDER), 2.0)
            if misfit <= 1:
                piece.error += roughness(piece.value, TERMS - 1)
                return growth
            # It shrinks faster at a breakpoint, where the curve may be singular.
            piece.width *= min(growth if growth > 0.1 else 0.1, 0.25 if piece.corner else 0.7)
            self.charge(100)
        if self.table.has_density:
            piece.width = min(least, room)
        for j in range(1, TERMS):
            piece.value[j] = 0
        return 0

    cdef void restart(self, Piece* piece) noexcept nogil:
        """Set the value at which the piece starts, and so its jump."""

    cdef double fit(self, Piece* piece) noexcept nogil:
        """Set the piece's polynomial, and return its error as a multiple of what is allowed."""
        return INFINITY

    cdef bint is_finished(self, const Piece* piece) noexcept nogil:
        """Say whether the curve has reached its last value, so that it stays flat from here."""
        return False

    cdef int charge(self, double effort) except -1 nogil:
        effort += self.convolution.effort + self.breakpoints.effort
        self.convolution.effort = self.breakpoints.effort = 0
        return self.spend(2 * effort)


cdef inline double _next_width(double width, double growth, double distance) noexcept nogil:
    """Keep widths in step with the distance from the last breakpoint, a likely singularity."""
    if not 0 < width < 0.9 * distance:
        return distance
    return min(growth * width / (distance - width), 7.0) * distance
