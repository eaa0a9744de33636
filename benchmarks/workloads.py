"""What the benchmarks share."""

import numpy as np

import relicore as rc

HORIZON = 17_500
TIMES = np.linspace(0, HORIZON, 100)
PAIR = {"a": (975, 2.5, 0.04), "b": (500, 1.5, 0.05)}  # scale, shape and repair rate


def repeated(function, units, calls):
    def run():
        for _ in range(calls):
            function()
        return units * calls

    return run


def pairs_in_series(count, q, suspend_when_down=False, crews=None):
    components = {
        f"{name}{i}": rc.Component(
            life=rc.Weibull(scale=scale, shape=shape), repair=rc.Exponential(rate=rate), q=q
        )
        for i in range(count)
        for name, (scale, shape, rate) in PAIR.items()
    }
    structure = rc.series(*(rc.parallel(f"a{i}", f"b{i}") for i in range(count)))
    return rc.RepairableSystem(structure, components, suspend_when_down, crews=crews)


def repyability_pair(q, crews=None):
    import repyability
    import surpyval

    repair = {"repair": {"model": "kijima2", "q": q}} if q else {}
    nodes = {
        name: {
            "reliability": surpyval.Weibull.from_params([scale, shape]),
            "repairability": surpyval.Exponential.from_params([rate]),
            **repair,
        }
        for name, (scale, shape, rate) in PAIR.items()
    }
    edges = [("s", "a"), ("s", "b"), ("a", "t"), ("b", "t")]
    return repyability.RepairableRBD(edges, nodes, repair_crews=crews)
