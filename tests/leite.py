"""The published systems, and what their availability is."""

import json
from pathlib import Path

import relicore as rc

CASES = {
    case["id"]: case
    for case in json.loads((Path(__file__).parent / "data/leite_2009.json").read_text())["cases"]
}


def system_of(case):
    components = {
        name: rc.Component(
            life=rc.Weibull(scale=given["scale"], shape=given["shape"]),
            repair=rc.Exponential(rate=given["repair_rate"]),
            q=rc.Discrete(**given["q"]) if isinstance(given["q"], dict) else given["q"],
            kijima=given["kijima"],
            age=given["age"],
            ageing=given["ageing"],
        )
        for name, given in zip("ab", case["components"], strict=True)
    }
    return rc.RepairableSystem(rc.series("a", "b"), components, case["suspend"])
