"""Checks the values that no table's reader has, once for a file and not at each point of a sweep.

Each function of the API checks its arguments before it starts work. So a dry run calls it as a real
run would, having already asked it to stop, and its checks need not be written a second time here.
"""

import threading
from collections.abc import Mapping
from contextlib import suppress

from relicore import _parallel
from relicore._errors import LimitError, ModelError, located
from relicore.lifetimes._batches import ALL_OR_NOTHING
from relicore.studies._analyses import ANALYSES, Analysis, read_analyses
from relicore.studies._plant import Plant
from relicore.studies._purchases import check_purchases
from relicore.studies._variations import Variations, model_at

# This many points of a sweep are tried in place of stated values that are wrong. They are enough to
# tell whether the fault goes with the values that vary, and few enough to be quick.
_POINTS_TRIED = 32


def check_model(
    plant: Plant, analyses: Mapping[str, Analysis], variations: Variations | None
) -> None:
    """Raise ModelError for a bad value anywhere in a model, unless its sweep replaces the value."""
    plant.model.refuse_flags_in_lists()
    try:
        _check_values(plant, analyses)
    except ModelError:
        if variations is None:
            raise
        _check_points(variations)
    if variations is not None:
        variations.analyses_named(analyses)


def _check_points(variations: Variations) -> None:
    """Check a model with the values that its sweep puts in place of any placeholders.

    A fault is the file's only if every point shows that same one. Any other fault depends on the
    point, and a sweep records it there and goes on.
    """
    faults = set()
    for point in variations.some_points(_POINTS_TRIED):
        try:
            _check_values(*read_analyses(model_at(variations.model, variations.targets, point)))
        except (ModelError, LimitError) as error:
            faults.add(str(error))
        else:
            return
    if len(faults) == 1:
        raise ModelError(faults.pop()) from None


def _check_values(plant: Plant, analyses: Mapping[str, Analysis]) -> None:
    for component in plant.stated.values():
        check_purchases(component)
    for name, analysis in analyses.items():
        kind = ANALYSES[name]
        with located(name):
            if kind.check is not None:
                kind.check(plant.model.entries[name])
            if kind.dry_run:
                _dry_run(analysis)


def _dry_run(analysis: Analysis) -> None:
    """Raise what the analysis would for a bad value. A limit that it may pass is left to a run."""
    stop = threading.Event()
    stop.set()
    token = ALL_OR_NOTHING.set(True)  # so that an unsolved case gives no warning yet
    try:
        with (
            suppress(_parallel.Cancelled, LimitError),
            _parallel.confined(_parallel.Share(1, stop)),
        ):
            analysis(1, None)
    finally:
        ALL_OR_NOTHING.reset(token)
