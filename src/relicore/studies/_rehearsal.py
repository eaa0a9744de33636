"""Finds a bad value in an analysis's table when the file is read, without doing the analysis.

Each function of the API checks its arguments before it starts work. So a rehearsal calls it as a
run would, having already asked it to stop, and the checks need not be written a second time here.
"""

import threading
from contextlib import suppress

from relicore import _parallel
from relicore._errors import LimitError, located
from relicore.lifetimes._batches import ALL_OR_NOTHING
from relicore.studies._analyses import Analysis

# The tables whose values go to the API as they are. The readers of the others check each value.
_PASSED_ON = (
    *("inspection", "proof_test", "replacement", "renewal", "spares"),
    *("allocation", "trade_off", "ranking", "redundancy"),
)


def rehearse(name: str, analysis: Analysis) -> None:
    """Raise what the analysis would for a bad value. A limit that it may pass is left to a run."""
    if name not in _PASSED_ON:
        return
    stop = threading.Event()
    stop.set()
    token = ALL_OR_NOTHING.set(True)  # so that an unsolved case gives no warning yet
    try:
        with (
            suppress(_parallel.Cancelled, LimitError),
            _parallel.confined(_parallel.Share(1, stop)),
            located(name),
        ):
            analysis(1, None)
    finally:
        ALL_OR_NOTHING.reset(token)
