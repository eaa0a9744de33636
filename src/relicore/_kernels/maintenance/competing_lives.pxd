# A cycle that ends at a failure or at a planned age, whichever comes first.

from relicore._kernels.lifetimes.survival_table cimport SurvivalTable

cdef struct Cycle:  # expected values, all three discounted
    double length
    double failed, planned  # the chances that it ends in each way; a tie is a failure

cdef Cycle expected_cycle(SurvivalTable life, SurvivalTable planned, double discount) noexcept nogil
