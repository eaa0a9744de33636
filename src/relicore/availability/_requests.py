"""The checks that `simulate`, `solve` and `long_run` share."""

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import Domain, Floats
from relicore._errors import LimitError, ModelError, show
from relicore.availability._markov.model import StateModel
from relicore.availability._model import RepairableSystem

DEFAULT_POINTS = 101  # They cut a horizon into 100 equal steps.
MAX_TIMES = 10**7  # Each array of results then takes 80 MB.
# The methods multiply and divide a horizon by large factors, which must stay within a float.
_SHORTEST_HORIZON, _LONGEST_HORIZON = 1e-200, 1e200
_TIME = Domain("a time from 0 to 1e200", lambda x: (x >= 0) & (x <= _LONGEST_HORIZON))


def check_model(system: object) -> RepairableSystem | StateModel:
    """Return the argument if it is either kind of model, or raise ModelError."""
    if not isinstance(system, RepairableSystem | StateModel):
        raise ModelError(
            "system must be a RepairableSystem(structure, components) or a StateModel, "
            f"not {show(system)}"
        )
    return system


def check_solvable(system: object, function: str) -> RepairableSystem | StateModel:
    """Return the model, or raise ModelError if it uses an option that only simulation honours."""
    model = check_model(system)
    for option, owner in model._all_options() if isinstance(model, RepairableSystem) else ():
        raise ModelError(f"{function} cannot honour the {option} of {owner}; use simulate")
    return model


def check_times(times: ArrayLike) -> Floats:
    """Return a float or an array of valid times, in the caller's order and shape."""
    checked = _checks.parameter("times", times, _TIME)
    if not np.size(checked):
        raise ModelError("times must hold at least one time")
    if np.size(checked) > MAX_TIMES:
        raise LimitError(f"times has {np.size(checked):,} values, past the limit of {MAX_TIMES:,}")
    if 0 < np.max(checked) < _SHORTEST_HORIZON:
        raise ModelError(f"times must reach 1e-200, or all be 0, but end at {np.max(checked):g}")
    return checked
