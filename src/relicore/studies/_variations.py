"""The [sweep] table of a model file: which of the model's numbers vary, and over what values."""

import random
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from relicore import _checks
from relicore._checks import ANY_NUMBER, FINITE, PROBABILITY
from relicore._errors import ModelError, located, show
from relicore.studies._laws import read_law
from relicore.studies._paths import Path, dotted, find, value_at, with_value
from relicore.studies._tables import Table
from relicore.sweeps._designs import Design, design_of, grid, in_sobol_order, in_strata, sampled
from relicore.sweeps._uncertain import Uncertain, independent, jointly

EXAMPLE = '[sweep.grid] "components.pump.q" = [0, 0.5, 1]'
_KINDS = ("grid", "rows", "uncertain")
_SAMPLERS = {"sobol": in_sobol_order, "latin-hypercube": in_strata}
_SAMPLING_KEYS = ("samples", "sampling", "quantiles")
_MOST_AXIS_POINTS = 10**7  # an axis is held in memory, though the grid is not
_DEFAULT_SAMPLES = 1024  # a power of 2, at which a Sobol sequence is balanced


class Variations:
    """A checked [sweep] table. It draws no sample until it is asked for the design."""

    def __init__(self, table: Table, model: dict[str, Any]) -> None:
        table.check_keys([], [*_KINDS, *_SAMPLING_KEYS, "seed", "results"])
        self.model, given = model, table.entries
        self.targets: dict[str, list[Path]] = {}  # the places that each column sets
        stated = {kind: list(self._stated(table, kind)) for kind in _KINDS}
        if not any(stated.values()):
            raise table.error(f"nothing varies; add a table such as {EXAMPLE}")
        self.axes = {name: self._axis(name, own, at) for name, own, at in stated["grid"]}
        self.rows = {name: self._listed(name, own, at) for name, own, at in stated["rows"]}
        self.uncertain = [self._uncertain(*found) for found in stated["uncertain"]]
        with located(table.place):
            self._read_settings(given)
            self.fixed = [
                *([grid(self.axes)] if self.axes else []),
                *([design_of(self.rows)] if self.rows else []),
            ]

    def design(self) -> Design:
        """Return the points. Samples change fastest, and are the same at each point of the grid."""
        if not self.uncertain:
            return grid(*self.fixed)
        sample = sampled(_SAMPLERS[self.sampling], self.samples, self.uncertain, self.seed)
        return grid(*self.fixed, sample)

    def some_points(self, most: int) -> Iterator[dict[str, Any]]:
        """Yield up to `most` points of the design, and all of them if it has no more."""
        design = self.design()
        # Evenly spaced points of a grid could all have the same value on one axis.
        drawn = random.Random(0).sample(range(design.points), min(most, design.points))
        for number in drawn:
            row = design._rows(range(number, number + 1))
            yield {name: column.tolist()[0] for name, column in row.items()}

    def analyses_named(self, analyses: Iterable[str]) -> list[str]:
        """Return those of the file's analyses that `results` names, and refuse any other name."""
        known = dict.fromkeys(analyses)
        with located("sweep.results"):
            named = [find(known, result.partition(".")[0]) for result in self.results or ()]
        return [name for name in known if any((name,) in paths for paths in named)]

    def _read_settings(self, given: dict[str, Any]) -> None:
        for key in _SAMPLING_KEYS:
            if key in given and not self.uncertain:
                raise ModelError(f"{key} has no meaning without [sweep.uncertain]; remove it")
        self.samples = _checks.whole_number("samples", given.get("samples", _DEFAULT_SAMPLES), 1)
        self.sampling = _checks.choice("sampling", given.get("sampling", "sobol"), _SAMPLERS)
        levels = given.get("quantiles", [0.05, 0.5, 0.95])
        self.quantiles = np.unique(_checks.floats("quantiles", levels, PROBABILITY))
        self.seed = _checks.seed(given.get("seed", 0))
        results = given.get("results")
        self.results: list[str] | None = [results] if isinstance(results, str) else results
        is_names = isinstance(self.results, list) and all(type(own) is str for own in self.results)
        if "results" in given and not (is_names and self.results):
            raise ModelError(
                'results must list names, such as ["availability.mean_availability"], '
                f"not {show(results)}"
            )

    def _stated(self, table: Table, kind: str) -> Iterator[tuple[str, Any, str]]:
        """Yield each varied name, its values and its place in the file.

        TOML turns a dotted name without quotes into nested tables, which are joined up again here.
        """
        listed = table.table(kind, EXAMPLE).entries if kind in table.entries else {}
        pending = list(reversed(listed.items()))
        while pending:
            name, value = pending.pop()
            place = f"{table.place_of(kind)}: {name}"
            with located(place):
                paths = self._find(name)
            inner = value_at(self.model, paths[0])
            if (
                isinstance(value, dict)
                and value
                and isinstance(inner, dict)
                and "dist" not in value
            ):
                pending += [(f"{name}.{key}", own) for key, own in reversed(value.items())]
            else:
                yield name, value, place

    def _find(self, name: str) -> list[Path]:
        try:
            return find(self.model, name)
        except ModelError as error:
            raise ModelError(f"{error}. Only what the file states can vary") from None

    def _add_column(self, column: str, paths: list[Path]) -> None:
        """Record the places that a column sets. Each must hold a number that no other sets."""
        taken = {path for own in self.targets.values() for path in own}
        for path in paths:
            found = value_at(self.model, path)
            if isinstance(found, bool) or not isinstance(found, int | float):
                raise ModelError(f"only a number can vary, but {dotted(path)} is {show(found)}")
            if path in taken:
                raise ModelError(f"{dotted(path)} is varied twice")
        self.targets[column] = paths

    def _listed(self, name: str, values: Any, place: str) -> list[Any]:
        with located(place):
            self._add_column(name, self._find(name))
            checked = _checks.floats("its values", values, ANY_NUMBER)
            if np.ndim(checked) != 1 or not values or bool in set(map(type, values)):
                raise ModelError(f"expected a list of numbers, not {show(values)}")
        return list(values)

    def _axis(self, name: str, values: Any, place: str) -> Any:
        """Read one axis of the grid, as a list of values or as a range."""
        if not isinstance(values, dict):
            return self._listed(name, values, place)
        table = Table(values, place, "{ low = 100, high = 1000, points = 10 }")
        table.check_keys(["low", "high", "points"], ["spacing"])
        with located(place):
            self._add_column(name, self._find(name))
            spacing = _checks.choice("spacing", values.get("spacing", "even"), ("even", "log"))
            domain = _checks.POSITIVE if spacing == "log" else FINITE
            low, high = (_checks.number(key, values[key], domain) for key in ("low", "high"))
            points = _checks.whole_number("points", values["points"], 2, _MOST_AXIS_POINTS)
            _checks.number("the range", high - low, FINITE)
        return (np.geomspace if spacing == "log" else np.linspace)(low, high, points)

    def _uncertain(self, name: str, value: Any, place: str) -> Uncertain:
        """Read the distribution of an uncertain number: a range, a law, or the word "fit"."""
        if value == "fit":
            with located(place):
                return self._fitted(self._find(name))
        table = Table(value, place, '{ low = 900, high = 1100 }, a law, or "fit"')
        if "dist" not in value:
            table.check_keys(["low", "high"])
            with located(place):
                for key, end in value.items():
                    _checks.number(key, end, FINITE)
        law = read_law(table) if "dist" in value else (value["low"], value["high"])
        with located(place):
            self._add_column(name, self._find(name))
            return independent(name, law)

    def _fitted(self, paths: list[Path]) -> Uncertain:
        """Sample a fitted law's parameters jointly, from the covariance that it keeps.

        Laws that a wildcard names together must be one fit, and they share each draw.
        """
        law, *others = (value_at(self.model, path) for path in paths)
        if not isinstance(law, dict) or not {"estimated", "covariance"} <= law.keys():
            raise ModelError(
                '"fit" needs a law that has a covariance: one fitted to a data file, with no '
                "estimate at a bound"
            )
        if any(other != law for other in others):
            raise ModelError("these laws are different fits, so each needs its own line")
        estimated, values, columns = law["estimated"], {}, {}
        for key in estimated if isinstance(estimated, list) else [estimated]:
            holder = paths[0][:-1] if key == "q" else paths[0]
            if key == "q" and "q" not in value_at(self.model, holder):  # there are no repairs
                values[key] = 0.0
                continue
            _checks.choice("estimated", key, value_at(self.model, holder))
            columns[key] = dotted((*holder, key))
            self._add_column(columns[key], [(*path[: len(holder)], key) for path in paths])
            values[key] = _checks.number(key, value_at(self.model, (*holder, key)), FINITE)
        bound = _checks.number("max_q", law.get("max_q", 1), _checks.POSITIVE)
        return jointly(values, columns, list(values), law["covariance"], bound)


def read_variations(model: Table) -> Variations | None:
    """Read a model's [sweep], if it has one."""
    if "sweep" not in model.entries:
        return None
    return Variations(model.table("sweep", EXAMPLE), model.without(["sweep"]).entries)


def model_at(
    model: dict[str, Any], targets: Mapping[str, list[Path]], point: Mapping[str, Any]
) -> dict[str, Any]:
    """Return a copy of the model with each of a point's values at the places that it sets."""
    for name, value in point.items():
        for path in targets[name]:
            model = with_value(model, path, value)
    return model
