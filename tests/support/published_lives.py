"""The lifetimes of the published cases, from their description in the data files."""

import json

import pytest

import relicore as rc
from folders import DATA
from relicore._validation.cases import read_cases

# The package has the cases that `relicore validate` shows. The rest have no printed answer.
MORAIS = read_cases("morais-2014")
_UNPRINTED = {
    topic: cases
    for name in ("morais_2014", "morais_life_data")
    for topic, cases in json.loads((DATA / f"{name}.json").read_text()).items()
}


def lifetime(description):
    if "dist" in description:
        parameters = {key: value for key, value in description.items() if key != "dist"}
        return getattr(rc, description["dist"].capitalize())(**parameters)
    parts = description.get("of") or description.get("series") or description["parallel"]
    lives = {f"unit{number}": lifetime(part) for number, part in enumerate(parts)}
    needed = description.get("k", len(lives) if "series" in description else 1)
    return rc.k_of_n(needed, *lives).lifetime(lives)


def morais(topic):
    """Runs a test on each of that book's cases, as `given` and `exact`."""
    cases = [case for case in MORAIS.values() if case["topic"] == topic] + _UNPRINTED.get(topic, [])
    assert cases, f"no case has the topic {topic!r}"
    return pytest.mark.parametrize(("given", "exact"), [(c, c["exact"]) for c in cases])


def structure_of(given):
    return rc.Structure.from_path_sets([list(map(str, path)) for path in given["paths"]])


def by_number(values):
    return {str(number): value for number, value in enumerate(values, 1)}


def close(exact):
    return pytest.approx(exact, rel=1e-9, abs=0)
