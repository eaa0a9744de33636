"""Fault trees against SCRAM, which must be on the path, and a network against RePyability.

The trees are the Aralia set, which is not part of this project. ARALIA names their folder.
"""

import csv
import gzip
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import relicore as rc

ARALIA = Path(os.environ.get("ARALIA", Path(__file__).parents[2] / "shared/data/aralia"))
needs_trees = pytest.mark.skipif(
    not (ARALIA.is_dir() and shutil.which("scram")), reason="needs the Aralia trees and scram"
)


def trees_with(column, folder):
    """Those that SCRAM finishes, unzipped, each with its row of expected values."""
    rows = csv.DictReader((ARALIA / "expected.csv").read_text().splitlines())
    trees = {folder / f"{r['tree']}.xml": r for r in rows if r[column] not in ("", ">20")}
    for path in trees:
        path.write_bytes(gzip.decompress((ARALIA / f"{path.name}.gz").read_bytes()))
    return trees


@needs_trees
def test_probabilities(race, tmp_path):
    trees = trees_with("scram_probability_seconds", tmp_path)

    def ours():
        for path, row in trees.items():
            assert rc.read_openpsa(path).probability() == pytest.approx(
                float(row["probability"]), 1e-5
            )
        return 1

    def rival():
        for path, row in trees.items():
            command = ["scram", "--bdd", "--probability", "true", "-l", "1", path]
            report = subprocess.run(command, capture_output=True, check=True, text=True).stdout
            found = re.search(r'<sum-of-products[^>]* probability="(.*?)"', report)[1]
            assert float(found) == pytest.approx(float(row["probability"]), 1e-5)
        return 1

    race(f"the probabilities of {len(trees)} fault trees", "SCRAM", ours, rival, 2, rounds=3)


def count_by_scram(path):
    """It is stopped once it has logged the count, before it lists the sets."""
    command = ["scram", "--bdd", "-l", "2000", "--verbosity", "4", "-o", os.devnull, path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as scram:
        line = next(line for line in scram.stderr if "# of products" in line)
        scram.kill()
    return int(line.split()[-1])


@needs_trees
def test_cut_set_counts(race, tmp_path):
    trees = trees_with("scram_cut_sets_seconds", tmp_path)

    def counting(count):
        def run():
            assert list(map(count, trees)) == [int(row["cut_sets"]) for row in trees.values()]
            return 1

        return run

    ours = counting(lambda path: rc.read_openpsa(path).structure.minimal_cut_sets().count())
    race(
        f"the cut-set counts of {len(trees)} fault trees",
        "SCRAM",
        ours,
        counting(count_by_scram),
        5,
        rounds=1,
    )


def test_a_grid_over_time(race, monkeypatch):
    import repyability
    import surpyval

    monkeypatch.setenv("RELICORE_NUM_THREADS", "1")
    pairs = [(n, n + 1) for n in range(64) if n % 8 < 7] + [(n, n + 8) for n in range(56)]
    links = {f"e{a}-{b}": (a, b) for a, b in sorted(pairs)}
    rate, times, found = -np.log(0.9), np.linspace(0, 2, 10_000), {}

    def ours():
        grid = rc.Structure.from_network(links, source=0, target=63)
        found["ours"] = grid.lifetime(dict.fromkeys(links, rc.Exponential(rate=rate))).sf(times)
        return 1

    def rival():
        life = surpyval.Exponential.from_params([rate])
        found["rival"] = repyability.Network({n: (*e, life) for n, e in links.items()}, 0, 63).sf(
            times
        )
        return 1

    race("an 8x8 grid at 10,000 times", "RePyability", ours, rival, 20, rounds=3)
    np.testing.assert_allclose(found["ours"], found["rival"], rtol=1e-12)
