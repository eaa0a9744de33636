"""Laplace transforms at the points s = damping + i*step*k of a vertical line, for k from 0.

A transform is a quadrature sum over nodes in time, and is wanted at up to 65,536 points.

`measure_transform` sums weight*exp(-s*node). From one point to the next, a term only turns in the
complex plane by the angle step*node. So each is carried along the line by rotation, with no further
exponential, and a block of nodes turns together in vector registers.

In `minimal_repair_transforms` the exponent also holds the transforms of the repair times, which do
not change so simply. Each term there takes an exponential, a sine and a cosine, in loops that the
compiler can vectorise.
"""

from libc.math cimport M_LOG2E, M_PI, expm1
from libc.stdlib cimport free
from libc.string cimport memset

import numpy as np

from relicore._kernels.common.memory cimport zeroed
from relicore._kernels.common.vector_math cimport vector_circle, vector_exp2

cdef enum:
    BLOCK = 32  # nodes that advance together, as vectors

# Where damping*node is below this, exp(-s*node) may be near 1, and its complement is summed.
cdef double NEAR = 0.5
cdef double NEGLIGIBLE = -60  # A term below 2 to this power is lost in rounding.


def measure_transform(
    const double[::1] nodes, const double[::1] weights, double damping, double step,
    Py_ssize_t count,
):
    """Return the sums of weight*exp(-s*node) and of weight*(1 - exp(-s*node)). The nodes rise.

    Either may be tiny, so each node adds to whichever it knows accurately: near nodes to the
    second, and far ones to the first.
    """
    near, far = np.zeros(count, dtype=complex), np.zeros(count, dtype=complex)
    cdef double[::1] near_sums = near.view(float), far_sums = far.view(float)
    cdef Py_ssize_t i, split = 0
    cdef double near_mass = 0, far_mass = 0
    with nogil:
        for i in range(nodes.shape[0]):
            if damping * nodes[i] < NEAR:
                near_mass += weights[i]
                split += 1
            else:
                far_mass += weights[i]
        _add_nodes(nodes[:split], weights[:split], damping, step, True, near_sums)
        _add_nodes(nodes[split:], weights[split:], damping, step, False, far_sums)
    return (near_mass - near) + far, near + (far_mass - far)


cdef void _add_nodes(
    const double[::1] nodes, const double[::1] weights, double damping, double step,
    bint complement, double[::1] sums,
) noexcept nogil:
    """Add these nodes' terms to `sums`, which holds each point's real and imaginary parts."""
    cdef Py_ssize_t i = 0
    while i < nodes.shape[0]:
        _add_block(&nodes[i], &weights[i], nodes.shape[0] - i, damping, step, complement, sums)
        i += BLOCK


cdef void _add_block(
    const double* nodes, const double* weights, Py_ssize_t left, double damping, double step,
    bint complement, double[::1] sums,
) noexcept nogil:
    """Add the terms of the next BLOCK nodes, of the `left` that remain, at every point.

    A plain term turns about 0. A complement, weight*(1 - exp(-s*node)), turns about its weight.
    """
    cdef double[BLOCK] real, imaginary, centre, versine, sine
    cdef double node, weight, half_cosine = 0, half_sine = 0, arm, other
    cdef Py_ssize_t k
    cdef int i
    for i in range(BLOCK):
        # The last block is filled up with terms of weight 0.
        node, weight = nodes[min(i, left - 1)], weights[i] if i < left else 0
        vector_circle(step * node / (4 * M_PI), &half_cosine, &half_sine)
        # The versine, 1 - cos, keeps the digits of a small turn, which the cosine would lose.
        versine[i], sine[i] = 2 * half_sine * half_sine, 2 * half_sine * half_cosine
        imaginary[i], centre[i] = 0, weight if complement else 0
        if complement:
            real[i] = -weight * expm1(-damping * node)
        else:
            real[i] = weight * vector_exp2(-M_LOG2E * damping * node)
    for k in range(0, sums.shape[0], 2):
        sums[k] += _total(real)
        sums[k + 1] += _total(imaginary)
        for i in range(BLOCK):
            arm, other = real[i] - centre[i], imaginary[i]
            real[i] += sine[i] * other - versine[i] * arm
            imaginary[i] -= sine[i] * arm + versine[i] * other


cdef inline double _total(const double* terms) noexcept nogil:
    """Sum a block in four running totals, an order that is fixed but can use vectors."""
    cdef double[4] sums
    cdef int i, j
    for j in range(4):
        sums[j] = terms[j]
    for i in range(4, BLOCK, 4):
        for j in range(4):
            sums[j] += terms[i + j]
    return (sums[0] + sums[2]) + (sums[1] + sums[3])


def minimal_repair_transforms(
    const double[::1] nodes, const double[:, ::1] cumulative_hazards,
    const double[:, ::1] weights, const double complex[::1] points,
    const double complex[:, ::1] complements, double complex[:, ::1] out,
    Py_ssize_t start, Py_ssize_t stop,
):
    """Fill in the transforms of a series system's failure rates (Leite 2009, equation 4-20).

    For k from `start` to `stop`, and s = points[k], out[i, k] is the sum over the nodes r of
        weights[i]*exp(-s*r - sum over j of complements[j, k]*cumulative_hazards[j]),
    where a complement is one minus the transform of a repair time.
    """
    cdef Py_ssize_t i, k, m, count, kinds = cumulative_hazards.shape[0]
    cdef double* real = <double*>zeroed(2 * nodes.shape[0], sizeof(double))
    cdef double* imaginary = real + nodes.shape[0]
    cdef double cosine = 0, sine = 0
    with nogil:
        for k in range(start, stop):
            count = nodes.shape[0]
            memset(real, 0, 2 * count * sizeof(double))
            _add_exponent(&nodes[0], count, points[k], real, imaginary)
            for i in range(kinds):
                _add_exponent(&cumulative_hazards[i, 0], count, complements[i, k], real, imaginary)
            # The terms only shrink along the nodes, and do so fast at high k.
            while count > 4 and real[count - 4] < NEGLIGIBLE:
                count -= 4
            for m in range(count):
                real[m] = vector_exp2(real[m])
            for m in range(count):
                vector_circle(imaginary[m], &cosine, &sine)
                real[m], imaginary[m] = real[m] * cosine, real[m] * sine
            for i in range(kinds):
                out[i, k].real = _dot(&weights[i, 0], real, count)
                out[i, k].imag = _dot(&weights[i, 0], imaginary, count)
    free(real)


cdef inline void _add_exponent(
    const double* terms, Py_ssize_t count, double complex factor, double* doublings, double* turns
) noexcept nogil:
    """Subtract factor*terms from the exponents, held as powers of two and as whole turns."""
    cdef double decay = M_LOG2E * factor.real, spin = factor.imag / (2 * M_PI)
    cdef Py_ssize_t m
    for m in range(count):
        doublings[m] -= decay * terms[m]
        turns[m] -= spin * terms[m]


cdef inline double _dot(const double* a, const double* b, Py_ssize_t count) noexcept nogil:
    """Return the dot product of two arrays whose length, `count`, is a multiple of 4."""
    cdef double[4] sums = [0, 0, 0, 0]
    cdef Py_ssize_t m
    cdef int j
    for m in range(0, count, 4):
        for j in range(4):
            sums[j] += a[m + j] * b[m + j]
    return (sums[0] + sums[2]) + (sums[1] + sums[3])
