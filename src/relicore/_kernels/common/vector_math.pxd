# Elementary functions without branches or tables, so that a loop over them becomes vector code.
#
# Each reduces its argument to a short interval, by arithmetic on the bits of the double, and
# evaluates a polynomial there. The logarithm and exponential are within 3 units in the last place.
# Their coefficients are fits by mpmath.chebyfit, and are summed in pairs to keep the chain of
# dependent steps short.

from libc.math cimport M_LN2, M_PI
from libc.stdint cimport uint64_t

from relicore._kernels.common.bits cimport from_bits, to_bits


cdef inline double vector_log2(double x) noexcept nogil:
    """Return log2(x) for x >= 0. Subnormals and 0 give about -1023, and infinity gives 1024."""
    # Split x into 2**exponent times a factor between sqrt(1/2) and sqrt(2).
    cdef uint64_t root_half = 0x3FE6A09E667F3BCDULL
    cdef uint64_t shifted = to_bits(x) + (0x3FF0000000000000ULL - root_half)
    cdef double factor = from_bits((shifted & 0x000FFFFFFFFFFFFFULL) + root_half)
    # Writing the exponent's bits into those of 2**52 converts them to a double, with no instruction
    # that AVX2 lacks. Then 2**52 and the bias of 1023 are taken off.
    cdef double exponent = from_bits((shifted >> 52) | 0x4330000000000000ULL) - 4503599627371519.0
    # log2(factor) = 2*atanh(s)/log(2), an odd function of s.
    cdef double s = (factor - 1) / (factor + 1), z = s * s, z2 = z * z
    cdef double tail = (
        (0.9617966939243335 + z * 0.5770780172467822)
        + z2 * (
            (0.4121984019742357 + z * 0.3206163935263423)
            + z2 * (0.26144407006393944 + z * 0.2429183013526297)
        )
    )
    return exponent + s * (2.885390081777927 + z * tail)


cdef inline double vector_exp2(double x) noexcept nogil:
    """Return 2**x, which is 0 for x below -1022.5 and infinite above 1023.5."""
    x = x if x > -1023 else -1023
    x = x if x < 1024 else 1024
    # Adding 1.5*2**52 rounds x to an integer, and leaves that, plus the bias, in the low bits.
    cdef double rounded = x + 6755399441056767.0
    cdef double r = x - (rounded - 6755399441056767.0), r2 = r * r, r4 = r2 * r2
    cdef double low = (
        (0.6931471805599462 + r * 0.24022650695910075)
        + r2 * (0.05550410866465167 + r * 0.009618129107618665)
    )
    cdef double middle = (
        (0.0013333558200794592 + r * 0.00015403530424776529)
        + r2 * (1.5252672924850737e-05 + r * 1.3215451633221434e-06)
    )
    cdef double high = 1.0205905413765595e-07 + r * 7.070977866508138e-09
    return (1 + r * (low + r4 * (middle + r4 * high))) * from_bits(to_bits(rounded) << 52)


cdef inline double vector_exposure(double uniform) noexcept nogil:
    """Turn a uniform random number into an exponential one of mean 1."""
    return -M_LN2 * vector_log2(uniform)


cdef inline void vector_circle(double turns, double* cosine, double* sine) noexcept nogil:
    """Set the cosine and sine of 2*pi*turns, to within 1e-15.

    It sums Taylor series at a quarter of the angle, and then doubles the angle twice.
    """
    # Adding 1.5*2**52 and taking it off again rounds to the nearest whole turn.
    cdef double x = (turns - ((turns + 6755399441055744.0) - 6755399441055744.0)) * (M_PI / 2)
    cdef double z = x * x
    cdef double s = x + x * z * (-1 / 6.0 + z * (1 / 120.0 + z * (-1 / 5040.0 + z * (
        1 / 362880.0 + z * (-1 / 39916800.0 + z * (1 / 6227020800.0 + z * (-1 / 1307674368000.0)))
    ))))
    cdef double c = 1 + z * (-1 / 2.0 + z * (1 / 24.0 + z * (-1 / 720.0 + z * (1 / 40320.0 + z * (
        -1 / 3628800.0
        + z * (1 / 479001600.0 + z * (-1 / 87178291200.0 + z * (1 / 20922789888000.0)))
    )))))
    s, c = 2 * s * c, 1 - 2 * s * s
    sine[0], cosine[0] = 2 * s * c, 1 - 2 * s * s


cdef inline double next_legendre(
    int degree, double x, double current, double previous
) noexcept nogil:
    """Return the Legendre polynomial of degree + 1 at x, from those of the two degrees below."""
    return (2 * degree + 1.0) / (degree + 1) * x * current - degree / (degree + 1.0) * previous
