"""Maximises a log-likelihood in up to two parameters, by Newton's method with a line search.

Each step goes to the top of the parabola that matches the gradient and the Hessian. Where the
likelihood is not concave, the signs of the Hessian's eigenvalues are changed so that the step still
leads uphill. Far from the maximum, a line search halves the step until it gains enough. Near it,
full steps are taken until only rounding is left.

Many likelihoods have no maximum, and rise for ever toward a limit. So success needs a concave
point, a short step and a finite variance. Anything else is reported as a failure.
"""

from cpython.ref cimport PyObject
from libc.math cimport INFINITY, atan2, cos, fabs, isfinite, sin, sqrt

cdef enum:
    ITERATIONS = 300
    HALVINGS = 60  # of a step in the line search, after which it is lost in rounding
    STALLS = 5     # long steps in a row that gain nothing, which show that it is flat

# A point past either of these is outside every family's range, so the search has run away.
cdef double FURTHEST_A = 1e6, FURTHEST_B = 50
cdef double VAGUEST = 1e8  # a variance past which the likelihood is flat but for rounding

# The distance to the maximum is measured by the step's length, and by the Newton decrement, which
# is its square in standard errors. Within both NEAR limits the gain is too small for a line search
# to judge. Within either ARRIVED limit no further step can change the estimate.
cdef double NEAR_LENGTH = 1e-4, NEAR_DECREMENT = 1e-5
cdef double ARRIVED_LENGTH = 1e-13, ARRIVED_DECREMENT = 1e-22

cdef double SUFFICIENT_GAIN = 1e-4  # the share of the promised gain that a step must give (Armijo)
cdef double ROUNDING = 1e-13        # the relative error of a log-likelihood
cdef double NO_GAIN = 1e-12         # a relative gain that counts as a stall
cdef double FAR_BELOW = 100         # a promised gain above which longer steps are tried
cdef double LEAST_CURVATURE = 1e-100  # keeps the scaling of the Hessian finite

# For the Hessian scaled to a unit diagonal: an eigenvalue that is 0 but for rounding, and one that
# is clearly above that.
cdef double LEAST_EIGENVALUE = 1e-13, CONCAVE = 1e-12

cdef struct Inverse:  # of minus the Hessian, with the signs of its eigenvalues made positive
    double aa, ab, bb
    bint is_peak  # whether they were positive already


cdef class Likelihood:
    """A subclass supplies `evaluate`, and this finds the maximum."""

    def __init__(self, checkpoint):
        self.checkpoint, self.longest = checkpoint, Pair(2, 2)
        self.pacer = Pacer(<PyObject*>checkpoint, 0)

    def value_at(self, double a, double b):
        """Return the log-likelihood, or minus infinity where it cannot be evaluated."""
        cdef Derivatives found
        with nogil:
            self.evaluate(Pair(a, b), &found)
        return found.value if found.value == found.value else -INFINITY

    def maximise(self, double a, double b, bint free_a, bint free_b):
        """Maximise over the free coordinates, starting from (a, b).

        It returns the a and b where it ended, the value there, and the covariance (aa, ab, bb). The
        covariance is None if that point is not a maximum.
        """
        cdef Pair at = Pair(a, b)
        cdef Derivatives found
        cdef bint converged
        with nogil:
            converged = self.climb(&at, free_a, free_b, &found)
        if not converged:
            return at.a, at.b, found.value if found.value == found.value else -INFINITY, None
        cdef Inverse inverse = _inverse(&found, free_a, free_b)
        cdef Pair unit = self.per_step(at)
        return at.a, at.b, found.value, (
            inverse.aa * unit.a * unit.a, inverse.ab * unit.a * unit.b, inverse.bb * unit.b * unit.b
        )

    cdef int evaluate(self, Pair at, Derivatives* found) except -1 nogil:
        raise NotImplementedError

    cdef Pair moved(self, Pair at, Pair step) noexcept nogil:
        return Pair(at.a + step.a, at.b + step.b)

    cdef Pair per_step(self, Pair at) noexcept nogil:
        return Pair(1, 1)

    cdef int climb(self, Pair* at, bint free_a, bint free_b, Derivatives* found) except -1 nogil:
        """Move `at` uphill, with its derivatives in `found`. Return whether it is at a maximum."""
        cdef Inverse inverse
        cdef Pair step
        cdef double decrement, length, shrink, base, before = INFINITY
        cdef int stalls = 0
        self.evaluate(at[0], found)
        for _ in range(ITERATIONS):
            if not (_is_finite(found) and fabs(at.a) < FURTHEST_A and fabs(at.b) < FURTHEST_B):
                return False
            inverse = _inverse(found, free_a, free_b)
            step = Pair(
                inverse.aa * found.a + inverse.ab * found.b,
                inverse.ab * found.a + inverse.bb * found.b,
            )
            decrement = step.a * found.a + step.b * found.b
            length = max(fabs(step.a), fabs(step.b))
            # On the way to a limit the gain vanishes too, but the steps stay long.
            if inverse.is_peak and length < NEAR_LENGTH and decrement < NEAR_DECREMENT:
                # A decrement that has stopped falling quickly is down to rounding.
                if (
                    decrement < ARRIVED_DECREMENT or length < ARRIVED_LENGTH
                    or decrement > before / 4
                ):
                    return max(inverse.aa, inverse.bb) < VAGUEST
                at[0], before = self.moved(at[0], step), decrement
                self.evaluate(at[0], found)
                continue
            shrink = max(1.0, fabs(step.a) / self.longest.a, fabs(step.b) / self.longest.b)
            base = found.value
            step = Pair(step.a / shrink, step.b / shrink)
            if not self.line_search(at, step, decrement / shrink, found):
                return False
            stalls = stalls + 1 if found.value - base < NO_GAIN * (1 + fabs(base)) else 0
            if stalls == STALLS:
                return False
        return False

    cdef int line_search(
        self, Pair* at, Pair step, double promise, Derivatives* found
    ) except -1 nogil:
        """Move to a higher point along the step, and return whether there is one.

        `promise` is the gain that the whole step would give if the initial slope held.
        """
        cdef Derivatives trial
        cdef Pair start = at[0]
        cdef double base = found.value, rounding = ROUNDING * fabs(found.value)
        for _ in range(HALVINGS):
            self.evaluate(self.moved(start, step), &trial)
            if _is_finite(&trial) and trial.value - base >= SUFFICIENT_GAIN * promise - rounding:
                break
            step, promise = Pair(step.a / 2, step.b / 2), promise / 2
        else:
            return False
        at[0], found[0] = self.moved(start, step), trial
        # Down the side of an exponential, Newton's steps are all of one small size. That shows as a
        # gain well above the half of the promise that a parabola gives, and the step is then
        # doubled for as long as that helps.
        while promise > FAR_BELOW and found.value - base > 0.6 * min(promise, -base):
            step, promise = Pair(2 * step.a, 2 * step.b), 2 * promise
            if fabs(step.a) > self.longest.a or fabs(step.b) > self.longest.b:
                break
            self.evaluate(self.moved(start, step), &trial)
            if not (_is_finite(&trial) and trial.value > found.value):
                break
            at[0], found[0] = self.moved(start, step), trial
        return True


cdef class PythonLikelihood(Likelihood):
    """A likelihood whose derivatives come from a Python function of a and b.

    The function returns them in the order of the fields of `Derivatives`.
    """

    cdef object function

    def __init__(self, function, checkpoint):
        super().__init__(checkpoint)
        self.function = function

    cdef int evaluate(self, Pair at, Derivatives* found) except -1 nogil:
        with gil:
            (
                found.value, found.a, found.b, found.aa, found.ab, found.bb
            ) = self.function(at.a, at.b)
        return 0


cdef inline bint _is_finite(const Derivatives* found) noexcept nogil:
    return isfinite(found.value + found.a + found.b + found.aa + found.ab + found.bb)


cdef Inverse _inverse(const Derivatives* found, bint free_a, bint free_b) noexcept nogil:
    """Invert minus the Hessian over the free coordinates, making it positive definite.

    The matrix is scaled to a unit diagonal, so that the units of a and b do not matter, and is then
    diagonalised by one rotation. A coordinate that is held gets a row of zeros.
    """
    cdef double unit_a = 1 / sqrt(max(fabs(found.aa), LEAST_CURVATURE)) if free_a else 0
    cdef double unit_b = 1 / sqrt(max(fabs(found.bb), LEAST_CURVATURE)) if free_b else 0
    cdef double aa = -found.aa * unit_a * unit_a if free_a else 1
    cdef double bb = -found.bb * unit_b * unit_b if free_b else 1
    cdef double ab = -found.ab * unit_a * unit_b, angle = 0.5 * atan2(2 * ab, aa - bb)
    cdef double c = cos(angle), s = sin(angle)
    cdef double greater = aa * c * c + 2 * ab * c * s + bb * s * s, lesser = aa + bb - greater
    cdef double first = 1 / max(fabs(greater), LEAST_EIGENVALUE)
    cdef double second = 1 / max(fabs(lesser), LEAST_EIGENVALUE)
    return Inverse(
        (first * c * c + second * s * s) * unit_a * unit_a,
        (first - second) * c * s * unit_a * unit_b,
        (first * s * s + second * c * c) * unit_b * unit_b,
        lesser > CONCAVE,
    )
