"""Newton's method with a line search. It says whether it reached a maximum, and never guesses."""

from cpython.ref cimport PyObject
from libc.math cimport INFINITY, atan2, cos, fabs, isfinite, sin, sqrt

cdef enum:
    ITERATIONS = 300
    STALLS = 5  # long steps in a row that gain nothing, which show that it is flat

cdef double FURTHEST_A = 1e6, FURTHEST_B = 50
cdef double VAGUEST = 1e8  # a variance past which the likelihood is flat but for rounding

cdef struct Inverse:  # of minus the Hessian, with the signs of its eigenvalues made positive
    double aa, ab, bb
    bint is_peak


cdef class Likelihood:
    def __init__(self, checkpoint):
        self.checkpoint, self.longest = checkpoint, Pair(2, 2)
        self.pacer = Pacer(<PyObject*>checkpoint, 0)

    def value_at(self, double a, double b):
        cdef Jet jet
        with nogil:
            self.evaluate(Pair(a, b), &jet)
        return jet.value if jet.value == jet.value else -INFINITY

    def maximise(self, double a, double b, bint free_a, bint free_b):
        """Where it ended, the value there, and the covariance (aa, ab, bb) if that is a maximum."""
        cdef Pair at = Pair(a, b)
        cdef Jet jet
        cdef bint converged
        with nogil:
            converged = self.climb(&at, free_a, free_b, &jet)
        if not converged:
            return at.a, at.b, jet.value if jet.value == jet.value else -INFINITY, None
        cdef Inverse inverse = _inverse(&jet, free_a, free_b)
        cdef Pair unit = self.per_step(at)
        return at.a, at.b, jet.value, (
            inverse.aa * unit.a * unit.a, inverse.ab * unit.a * unit.b, inverse.bb * unit.b * unit.b
        )

    cdef int evaluate(self, Pair at, Jet* jet) except -1 nogil:
        raise NotImplementedError

    cdef Pair moved(self, Pair at, Pair step) noexcept nogil:
        return Pair(at.a + step.a, at.b + step.b)

    cdef Pair per_step(self, Pair at) noexcept nogil:
        return Pair(1, 1)

    cdef int climb(self, Pair* at, bint free_a, bint free_b, Jet* jet) except -1 nogil:
        cdef Inverse inverse
        cdef Pair step
        cdef double slope, length, shrink, base, before = INFINITY
        cdef int stalls = 0
        self.evaluate(at[0], jet)
        for _ in range(ITERATIONS):
            if not (_is_finite(jet) and fabs(at.a) < FURTHEST_A and fabs(at.b) < FURTHEST_B):
                return False
            inverse = _inverse(jet, free_a, free_b)
            step = Pair(
                inverse.aa * jet.a + inverse.ab * jet.b, inverse.ab * jet.a + inverse.bb * jet.b
            )
            slope = step.a * jet.a + step.b * jet.b  # the squared distance, in standard errors
            length = max(fabs(step.a), fabs(step.b))
            # On the way to a limit the gain vanishes too, but the steps stay long.
            if inverse.is_peak and length < 1e-4 and slope < 1e-5:
                if slope < 1e-22 or length < 1e-13 or slope > before / 4:  # the last is rounding
                    return max(inverse.aa, inverse.bb) < VAGUEST
                at[0], before = self.moved(at[0], step), slope
                self.evaluate(at[0], jet)
                continue
            shrink = max(1.0, fabs(step.a) / self.longest.a, fabs(step.b) / self.longest.b)
            base = jet.value
            if not self.search(at, Pair(step.a / shrink, step.b / shrink), slope / shrink, jet):
                return False
            stalls = stalls + 1 if jet.value - base < 1e-12 * (1 + fabs(base)) else 0
            if stalls == STALLS:
                return False
        return False

    cdef int search(self, Pair* at, Pair step, double promise, Jet* jet) except -1 nogil:
        """Moves to a higher point along the step, whose initial slope promises this gain."""
        cdef Jet trial
        cdef Pair start = at[0]
        cdef double base = jet.value, rounding = 1e-13 * fabs(jet.value)
        for _ in range(60):
            self.evaluate(self.moved(start, step), &trial)
            if _is_finite(&trial) and trial.value - base >= 1e-4 * promise - rounding:
                break
            step, promise = Pair(step.a / 2, step.b / 2), promise / 2
        else:
            return False
        at[0], jet[0] = self.moved(start, step), trial
        # Down the side of an exponential, Newton's steps are all of one small size.
        while promise > 100 and jet.value - base > 0.6 * min(promise, -base):
            step, promise = Pair(2 * step.a, 2 * step.b), 2 * promise
            if fabs(step.a) > self.longest.a or fabs(step.b) > self.longest.b:
                break
            self.evaluate(self.moved(start, step), &trial)
            if not (_is_finite(&trial) and trial.value > jet.value):
                break
            at[0], jet[0] = self.moved(start, step), trial
        return True


cdef class Supplied(Likelihood):
    """Its jet comes from a Python function of a and b."""

    cdef object function

    def __init__(self, function, checkpoint):
        super().__init__(checkpoint)
        self.function = function

    cdef int evaluate(self, Pair at, Jet* jet) except -1 nogil:
        with gil:
            jet.value, jet.a, jet.b, jet.aa, jet.ab, jet.bb = self.function(at.a, at.b)
        return 0


cdef inline bint _is_finite(const Jet* jet) noexcept nogil:
    return isfinite(jet.value + jet.a + jet.b + jet.aa + jet.ab + jet.bb)


cdef Inverse _inverse(const Jet* jet, bint free_a, bint free_b) noexcept nogil:
    cdef double unit_a = 1 / sqrt(max(fabs(jet.aa), 1e-100)) if free_a else 0
    cdef double unit_b = 1 / sqrt(max(fabs(jet.bb), 1e-100)) if free_b else 0
    cdef double aa = -jet.aa * unit_a * unit_a if free_a else 1
    cdef double bb = -jet.bb * unit_b * unit_b if free_b else 1
    cdef double ab = -jet.ab * unit_a * unit_b, angle = 0.5 * atan2(2 * ab, aa - bb)
    cdef double c = cos(angle), s = sin(angle)
    cdef double greater = aa * c * c + 2 * ab * c * s + bb * s * s, lesser = aa + bb - greater
    cdef double first = 1 / max(fabs(greater), 1e-13), second = 1 / max(fabs(lesser), 1e-13)
    return Inverse(
        (first * c * c + second * s * s) * unit_a * unit_a,
        (first - second) * c * s * unit_a * unit_b,
        (first * s * s + second * c * c) * unit_b * unit_b,
        lesser > 1e-12,
    )
