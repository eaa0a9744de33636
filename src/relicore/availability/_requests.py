"""The checks that `simulate`, `solve` and `long_run` share."""

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import Domain, Floats
from relicore._errors import LimitError, ModelError, show
from relicore.availability._markov.model import StateModel
from relicore.availability._model import RepairableSystem

DEFAULT_POINTS = 101
MAX_TIMES = 10**7
_TIME = Domain("a time from 0 to 1e200", lambda x: (x >= 0) & (x <= 1e200))


def check_model(system: object) -> RepairableSystem | StateModel:
    if not isinstance(system, RepairableSystem | StateModel):
        raise ModelError(
            "system must be a RepairableSystem(structure, components) or a StateModel, "
            f"not {show(system)}"
        )
    return system


def check_solvable(system: object, function: str) -> RepairableSystem | StateModel:
    model = check_model(system)
    for option, owner in model._all_options() if isinstance(model, RepairableSystem) else ():
        raise ModelError(f"{function} cannot honour the {option} of {owner}; use simulate")
    return model


def check_times(times: ArrayLike) -> Floats:
    checked = _checks.parameter("times", times, _TIME)
    if not np.size(checked):
        raise ModelError("times must hold at least one time")
    if np.size(checked) > MAX_TIMES:
        raise LimitError(f"times has {np.size(checked):,} values, past the limit of {MAX_TIMES:,}")
    if 0 < np.max(checked) < 1e-200:
        raise ModelError(f"times must reach 1e-200, or all be 0, but end at {np.max(checked):g}")
    return checked
