"""Runs the analyses of a model file at each point of its [sweep]."""

import json
import re
from collections.abc import Collection
from functools import partial
from typing import Any

from relicore._errors import ModelError
from relicore.availability import SimulationResult
from relicore.availability._monte_carlo.measures import MEASURES
from relicore.studies._analyses import ANALYSES, NO_ANALYSIS, read_analyses, run_analyses
from relicore.studies._paths import Path, dotted, find, value_at
from relicore.studies._variations import EXAMPLE, Variations, model_at
from relicore.sweeps._columns import snapshot
from relicore.sweeps._identity import Parts, digest
from relicore.sweeps._points import Functions, WrongSweep
from relicore.sweeps._sweep import Sweep


class ModelAtPoint:
    """The function that a sweep calls: it puts a point's values into the model, and runs that.

    It holds only plain data, so it can be sent to a worker that has none of the model's files.
    """

    def __init__(self, model: dict[str, Any], variations: Variations, analyses: list[str]) -> None:
        self.model, self.analyses = model, analyses
        self.targets, self.results = variations.targets, variations.results

    def __call__(self, /, **point: Any) -> dict[str, Any]:
        _, analyses = read_analyses(model_at(self.model, self.targets, point))
        results = run_analyses({name: analyses[name] for name in self.analyses})
        if self.results is None:
            return results
        found = {name: snapshot(_needed(own, name, self.results)) for name, own in results.items()}
        try:
            paths = [path for name in self.results for path in find(found, name)]
        except ModelError as error:
            raise WrongSweep(f"sweep.results: {error}") from None
        # Asking for fewer results must not hide that one is not to be trusted.
        paths += [(n, "converged") for n in found if found[n].get("converged") is False]
        paths += [(n, "thin_sample") for n in found if found[n].get("thin_sample")]
        return {dotted(path): value_at(found, path) for path in paths}


def _needed(result: object, analysis: str, wanted: list[str]) -> object:
    """Return just the wanted measures of a simulation, or else the whole result.

    A simulation works out a measure only when it is read, and all of them take milliseconds.
    """
    own = (name.partition(".") for name in wanted)
    keys = {
        re.split(r"[.\[]", rest)[0] for first, _, rest in own if first == analysis or "*" in first
    }
    if isinstance(result, SimulationResult) and keys.issubset(MEASURES):
        return {key: getattr(result, key) for key in (*keys, "converged", "thin_sample")}
    return result


def sweep_of(
    model: dict[str, Any], variations: Variations | None, analyses: Collection[str]
) -> Sweep:
    """Plan the sweep of a model, given its [sweep] and the names of its analyses."""
    if variations is None:
        raise ModelError(f"there is no [sweep]; add one, as in {EXAMPLE}")
    seeded, wanted = _seeded(variations), _wanted(analyses, variations)
    function = ModelAtPoint(seeded, variations, wanted)
    return Sweep(
        Functions(function, function if _broadcasts(seeded, wanted, variations) else None),
        variations.design(),
        partial(parts_of_model, model),
        seed=variations.seed,
        model=model,
    )


def parts_of_model(model: dict[str, Any]) -> Parts:
    """Fingerprint a model by its values, so that comments and layout make no difference."""
    tables = {key: value for key, value in model.items() if key != "format"}
    parts = {f"[{key}]": digest(json.dumps(own, sort_keys=False)) for key, own in tables.items()}
    return {"its list of tables": digest(sorted(tables)), "the function": "a model file", **parts}


def _seeded(variations: Variations) -> dict[str, Any]:
    """Give every point the same seed, so neighbours differ by their parameters, not by chance."""
    model = dict(variations.model)
    for name in model.keys() & ANALYSES:
        if ANALYSES[name].seeded(model[name]):
            model[name] = {"seed": variations.seed, **model[name]}
    return model


def _wanted(analyses: Collection[str], variations: Variations) -> list[str]:
    """Return the analyses to run: those that `results` names, or else all that suit a table."""
    if variations.results is None:
        wanted = [name for name in analyses if ANALYSES[name].tabulated]
    else:
        wanted = variations.analyses_named(analyses)
    if not wanted:
        raise ModelError(NO_ANALYSIS)
    return wanted


def _broadcasts(model: dict[str, Any], analyses: list[str], variations: Variations) -> bool:
    """Say whether an array in place of each varied number gives a result for each point."""
    one_value_each = all(ANALYSES[name].broadcasts(model.get(name, {})) for name in analyses)
    paths: list[Path] = [path for own in variations.targets.values() for path in own]
    # A list that is there already would be broadcast against the points.
    has_lists = any(_lists_in(model.get(name, {})) for name in (*analyses, "components"))
    in_components = [model["components"][path[1]] for path in paths if path[0] == "components"]
    return (
        one_value_each
        and not has_lists
        and all(path[0] in (*analyses, "components") for path in paths)
        and all(component.keys() == {"life"} for component in in_components)
        and not any("[" in name for name in variations.results or ())
    )


def _lists_in(table: dict[str, Any]) -> bool:
    return any(
        _lists_in(value) if isinstance(value, dict) else isinstance(value, list)
        for key, value in table.items()
        if key not in ("estimated", "covariance")
    )
