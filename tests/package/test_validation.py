"""relicore validate. Its rows are also the suite's check of the published figures."""

import json
import math
import subprocess
import sys
import tomllib

import numpy as np
import pytest

import relicore as rc
from folders import ROOT
from relicore._validation import morais_2014, sources
from relicore._validation.cases import read_cases, read_source, stem
from relicore._validation.figures import compare, matches_print
from relicore.cli import main
from relicore.cli._reports.validation import report
from relicore.cli._validate_command import SOURCES


@pytest.fixture
def validate(capsys):
    return lambda *flags: (main(["validate", *flags]), *capsys.readouterr())


def documented_counts(name):
    page = (ROOT / "docs/project/validation.md").read_text(encoding="utf-8")
    (row,) = (line for line in page.splitlines() if line.startswith(f"| `{name}` |"))
    return [int(cell) for cell in row.split("|")[-5:-1]]


def texts_in(value):
    if isinstance(value, str):
        return [value]
    inner = value.values() if isinstance(value, dict) else value
    return [text for part in inner for text in texts_in(part)]


@pytest.mark.parametrize("name", SOURCES)
def test_a_source(name):
    """One test, so that no worker computes a source twice."""
    validation, source = sources.validate_source(name), read_source(name)
    assert [(c.case, f) for c in validation.cases for f in c.figures if not f.agrees] == []

    shown = [figure.published for figure in validation.figures if figure.published]
    quoted = [design for case in source["cases"] for design in case.get("earlier", ())]
    assert sorted(shown) == sorted(texts_in([c["published"] for c in source["cases"] + quoted]))
    assert set(source["errata"].values()) <= {figure.note for figure in validation.figures}

    total = validation.summary()
    counts = [total.figures, total.agree, total.printed, total.print_differs]
    assert counts == documented_counts(name)
    assert max(map(len, report([validation]).splitlines())) <= 100


def test_the_report_shows_a_misprint_with_its_reason(validate):
    status, out, err = validate("morais-2014", "morais-2014")
    assert (status, err) == (0, "")
    (row,) = (line.split() for line in out.splitlines() if " assurance " in line)
    assert row[:-1] == ["Ex", "6.8", "assurance", "0.970", "0.976317722", "0.976317722", "agrees"]
    assert f"\n{row[-1].removeprefix('*')} The Poisson sum is misprinted." in out
    assert row[-1].startswith("*")
    figures = documented_counts("morais-2014")[0]
    assert out.endswith(f"All {figures} figures agree with the reference.\n")


def test_json_has_every_figure(validate):
    status, out, _ = validate("morais-2014", "--json")
    document = json.loads(out)
    (source,) = document["sources"]
    assert (status, document["agrees"], document["relicore"]) == (0, True, rc.__version__)
    assert len(source["figures"]) == source["summary"]["figures"]
    assert {row["case"] for row in source["figures"]} == source["cases"].keys()
    (row,) = (row for row in source["figures"] if row["quantity"] == "total_time")
    assert row == {
        "case": "complete-test",
        "table": "T5.7",
        "quantity": "total_time",
        "entry": None,
        "published": "469170",
        "reference": 469170,
        "ours": 469170,
        "note": None,
        "tolerance": pytest.approx(469170e-9),
        "agrees": True,
        "print_differs": False,
    }


def test_every_source_is_the_default(validate, monkeypatch):
    def first_case(name):
        source = read_source(name)
        return source | {"cases": source["cases"][:1]}

    monkeypatch.setattr(sources, "read_source", first_case)
    status, out, _ = validate("--json")
    names = tuple(source["source"] for source in json.loads(out)["sources"])
    assert (status, names) == (0, SOURCES)


@pytest.mark.parametrize("factor", [1 + 3e-9, math.nan])
def test_a_wrong_engine_fails(factor, validate, monkeypatch):
    cdf = rc.Beta.cdf
    monkeypatch.setattr(rc.Beta, "cdf", lambda life, t: factor * cdf(life, t))
    status, out, _ = validate("morais-2014")
    (row,) = (line for line in out.splitlines() if line.endswith("FAILS"))
    assert (status, row.split()[2]) == (1, "cdf")
    assert "Disagreeing with the reference: 1 of" in out

    status, out, _ = validate("morais-2014", "--json")
    document = json.loads(out, parse_constant=pytest.fail)
    total = document["sources"][0]["summary"]
    assert (status, document["agrees"], total["figures"] - total["agree"]) == (1, False, 1)
    assert total["worst_share_of_tolerance"] > 2


def test_a_case_that_the_engine_refuses_is_a_failure_and_not_bad_input(validate, monkeypatch):
    def refuse(case):
        raise rc.ModelError("no")

    monkeypatch.setattr(morais_2014, "recompute", refuse)
    assert validate("morais-2014") == (1, "", "relicore: morais-2014, case mixture: no\n")


def test_an_unknown_source(validate):
    status, out, err = validate("morais-2014", "leite2009")
    assert (status, out) == (2, "")
    assert "did you mean 'leite-2009'?" in err


@pytest.mark.parametrize(
    ("printed", "inside", "outside"),
    [
        (".35", 0.3549, 0.3551),
        ("-0.1", -0.05, -0.049),
        ("0.970", 0.9704, 0.9706),
        ("19", 18.5, 18.4),
        ("<1e-6", 9e-7, 1e-6),
        (">-.001", 0, -0.002),
        ("422.4..422.5", 422.45, 422.51),
    ],
)
def test_the_digits_of_a_print(printed, inside, outside):
    assert matches_print(printed, inside)
    assert not matches_print(printed, outside)


def test_a_list_of_ours_that_stops_short_disagrees():
    figures = compare("T1", "times", published=["1"], reference=[1, 2, 3], ours=[1, 2])
    assert [(f.published, f.agrees) for f in figures] == [("1", True), (None, True), (None, False)]


def test_leites_simulated_columns_differ_only_by_sampling():
    for case in read_cases("leite-2009").values():
        if not case["suspend"]:
            exact, printed = np.array(case["exact"]), np.array(case["published"], dtype=float)
            error = np.hypot(np.sqrt(exact * (1 - exact) / 100_000), case.get("standard_error", 0))
            assert np.all(abs(printed - exact) < 2.8 * error)


def test_the_data_ship_with_the_package():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    (pattern,) = settings["tool"]["setuptools"]["package-data"]["relicore._validation"]
    shipped = (ROOT / "src/relicore/_validation").glob(pattern)
    assert {path.stem for path in shipped} == set(map(stem, SOURCES))


def test_other_commands_do_not_import_it():
    code = "import sys, relicore.cli; sys.exit('relicore._validation' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
