"""Find how many failures to expect, how many spares to hold, and when to replace.

`age_replacement`, `block_replacement` and `minimal_repair` optimise planned replacement.
`renewal_function` and `failure_count` count the failures of units that are replaced when they fail,
and `spares` and `spares_kit` size a stock against them. The functions that end in ``_bounds`` need
less knowledge of the life.
"""

from relicore._results import Bounds
from relicore.maintenance._bounds import (
    count_bounds,
    random_age_bounds,
    renewal_bounds,
    variance_bounds,
)
from relicore.maintenance._lives import MaintainedLifetime, maintained_life, shock_life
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
    "MaintainedLifetime",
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
