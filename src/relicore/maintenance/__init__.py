"""How many failures to expect, how many spares to hold, and when to replace."""

from relicore._results import Bounds
from relicore.maintenance._bounds import (
    count_bounds,
    random_age_bounds,
    renewal_bounds,
    variance_bounds,
)
from relicore.maintenance._lives import maintained_life, shock_life
from relicore.maintenance._renewal import (
    FailureCount,
    expected_failures,
    failure_count,
    renewal_function,
)
from relicore.maintenance._replacement import (
    RandomAgePolicy,
    ReplacementPolicy,
    age_replacement,
    block_replacement,
    minimal_repair,
    random_age_replacement,
)
from relicore.maintenance._spares import Stock, spares, spares_kit
from relicore.maintenance._timeline import Timeline, timeline

__all__ = [
    "Bounds",
    "FailureCount",
    "RandomAgePolicy",
    "ReplacementPolicy",
    "Stock",
    "Timeline",
    "age_replacement",
    "block_replacement",
    "count_bounds",
    "expected_failures",
    "failure_count",
    "maintained_life",
    "minimal_repair",
    "random_age_bounds",
    "random_age_replacement",
    "renewal_bounds",
    "renewal_function",
    "shock_life",
    "spares",
    "spares_kit",
    "timeline",
    "variance_bounds",
]
