from relicore._kernels.lifetimes.survival_table cimport SurvivalTable

cdef struct Cycle:  # all three are discounted
    double length
    double failed, planned  # the chances that it ends in each way; a tie is a failure

# A cycle that ends at a failure or at a planned age, whichever is first. `planned` may be None.
cdef Cycle contest(SurvivalTable life, SurvivalTable planned, double discount) noexcept nogil
