"""Curves that are built from left to right, a polynomial piece at a time, to a set tolerance."""

from libc.math cimport INFINITY, M_PI, cos, pow

cdef double SLIVER = 2e-13  # the least width of a piece, relative to its time

NODES = [(1 - cos(M_PI * i / (TERMS - 1))) / 2 * (1 - 1e-6) for i in range(TERMS)]


cdef class Marcher(Problems):
    def __init__(self, table, bint of_survival):
        super().__init__(table)
        self.curve, self.breaks = Curve(), Breaks()
        self.convolution = Convolution(table, of_survival)

    cdef int prepare(self) except -1 nogil:
        self.convolution.prepare()
        return self.breaks.prepare(self.table)

    cdef int march(self, double start, double horizon) except -1 nogil:
        """The curve is taken as 0 before `start`."""
        cdef double low = start, width = 0, anchor = 0, ahead = 0, growth = 1
        cdef bint broken = True
        cdef Piece* piece
        self.curve.clear()
        if start > 0:
            self.curve.keep(start)
        while low < horizon:
            self.breaks.around(low, &anchor, &ahead)
            ahead, piece = min(ahead, horizon), &self.curve.pieces[self.curve.count]
            piece.corner = low == anchor
            if broken or piece.corner and self.table.has_atoms:
                self.restart(piece)
            if self.is_finished(piece):
                return self.curve.keep(horizon)
            if piece.corner:
                width = max(2 * width, self.table.scale)
            else:
                width = _next_width(width, growth, low - anchor)
            growth = self.settle(piece, width, ahead - low)
            width, broken = piece.width, growth == 0
            low = ahead if width == ahead - low else low + width
            growth = growth or 1
            self.curve.keep(low)
            self.charge(100)
        return 0

    cdef double settle(self, Piece* piece, double width, double room) except -1 nogil:
        """Narrows the piece until it fits. Returns how much wider it could be, or 0 if it is a
        sliver, which is left flat.
        """
        cdef double least = max(SLIVER * piece.low, 1e-100 * self.table.scale), misfit, growth
        cdef int j
        piece.width = room if room < 1.2 * width or not self.table.has_density else width
        while piece.width > least and self.table.has_density:
            misfit = self.fit(piece)
            growth = min(0.9 * pow(misfit, -1.0 / 12), 2.0)
            if misfit <= 1:
                piece.error += roughness(piece.value, TERMS - 1)
                return growth
            piece.width *= min(growth if growth > 0.1 else 0.1, 0.25 if piece.corner else 0.7)
            self.charge(100)
        if self.table.has_density:
            piece.width = min(least, room)
        for j in range(1, TERMS):
            piece.value[j] = 0
        return 0

    cdef void restart(self, Piece* piece) noexcept nogil:
        """Sets the value at which the piece starts, and so its jump."""

    cdef double fit(self, Piece* piece) noexcept nogil:
        """Sets the polynomial, and returns its error as a multiple of what is allowed."""
        return INFINITY

    cdef bint is_finished(self, const Piece* piece) noexcept nogil:
        return False

    cdef int charge(self, double effort) except -1 nogil:
        effort += self.convolution.effort + self.breaks.effort
        self.convolution.effort = self.breaks.effort = 0
        return self.spend(2 * effort)


cdef inline double _next_width(double width, double growth, double distance) noexcept nogil:
    """Widths keep in step with the distance from the last break, where it may be singular."""
    if not 0 < width < 0.9 * distance:
        return distance
    return min(growth * width / (distance - width), 7.0) * distance
