"""Runs the analyses of a model file at each point of its [sweep]."""

import json
import re
from functools import partial
from typing import Any

from relicore._errors import ModelError, located
from relicore.availability import SimulationResult
from relicore.availability._monte_carlo.measures import MEASURES
from relicore.studies._paths import Path, dotted, find, value_at, with_value
from relicore.studies._study import Study
from relicore.studies._variations import EXAMPLE, Variations
from relicore.sweeps._columns import snapshot
from relicore.sweeps._identity import Parts, digest
from relicore.sweeps._points import Functions, WrongSweep
from relicore.sweeps._sweep import Sweep

_SEEDED = ("availability", "compare", "event_log")


class ModelAtPoint:
    """A function of the varied numbers. It holds plain data, so a worker needs no files."""

    def __init__(self, model: dict[str, Any], variations: Variations, analyses: list[str]) -> None:
        self.model, self.analyses = model, analyses
        self.targets, self.results = variations.targets, variations.results

    def __call__(self, /, **point: Any) -> dict[str, Any]:
        model = self.model
        for name, value in point.items():
            for path in self.targets[name]:
                model = with_value(model, path, value)
        results = Study(_model=model, _source="")._run(self.analyses, None, None)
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
    """A simulation works out a measure only when it is read, and all of them take milliseconds."""
    own = (name.partition(".") for name in wanted)
    keys = {
        re.split(r"[.\[]", rest)[0] for first, _, rest in own if first == analysis or "*" in first
    }
    if isinstance(result, SimulationResult) and keys.issubset(MEASURES):
        return {key: getattr(result, key) for key in (*keys, "converged", "thin_sample")}
    return result


def sweep_of(study: Study) -> Sweep:
    variations = study._variations
    with located(study._source):
        if variations is None:
            raise ModelError(f"there is no [sweep]; add one, as in {EXAMPLE}")
        model, analyses = _seeded(variations), _wanted(study, variations)
        function = ModelAtPoint(model, variations, analyses)
        together = _broadcasts(model, analyses, variations)
        return Sweep(
            Functions(function, function if together else None),
            variations.design(),
            partial(parts_of_model, study._model),
            seed=variations.seed,
            model=study._model,
        )


def parts_of_model(model: dict[str, Any]) -> Parts:
    """By its values, so that a comment or a change of layout makes no difference."""
    tables = {key: value for key, value in model.items() if key != "format"}
    parts = {f"[{key}]": digest(json.dumps(own, sort_keys=False)) for key, own in tables.items()}
    return {"its list of tables": digest(sorted(tables)), "the function": "a model file", **parts}


def _seeded(variations: Variations) -> dict[str, Any]:
    """All points share a seed, so neighbours differ by their parameters and not by chance."""
    model = dict(variations.model)
    for name in model.keys() & _SEEDED:
        if model[name].get("method", "simulate") == "simulate":
            model[name] = {"seed": variations.seed, **model[name]}
    return model


def _wanted(study: Study, variations: Variations) -> list[str]:
    """Those that the results name. An event log is no result to tabulate unless it is named."""
    if variations.results is None:
        wanted = [name for name in study._analyses if name != "event_log"]
    else:
        wanted = variations.analyses_named(study._analyses)
    if not wanted:
        raise ModelError("no analysis is asked for; add [availability] with a horizon")
    return wanted


def _broadcasts(model: dict[str, Any], analyses: list[str], variations: Variations) -> bool:
    """Whether an array in place of each varied number gives every result a value for each point."""
    policies = {name: model.get(name, {}).get("policy", "periodic") for name in analyses}
    one_value_each = all(
        name in ("replacement", "proof_test") or (name, policy) == ("inspection", "periodic")
        for name, policy in policies.items()
    )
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
