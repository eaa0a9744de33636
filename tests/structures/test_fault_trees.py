"""Open-PSA files: what they mean, how they may be saved, and what a mistake in one is told."""

import csv
import gzip
import math
import pickle
from functools import reduce

import numpy as np
import pytest

import relicore as rc
from folders import ROOT
from random_structures import entangled_structure, minimal_sets, state_chances, truth_table
from relicore import _files
from relicore.structures import _truncation

COOLING = (ROOT / "examples/emergency_cooling.xml").read_text()
ARALIA = ROOT.parent / "shared/data/aralia"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "tree.xml").write_bytes(text.encode() if isinstance(text, str) else text)
        return rc.read_openpsa(tmp_path / "tree.xml", **options)

    return read


def tree_text(formula, expressions, more=""):
    events = "".join(
        f'<define-basic-event name="{name}">{value}</define-basic-event>'
        for name, value in expressions.items()
    )
    gate = f'<define-gate name="top">{formula}</define-gate>'
    return (
        f'<opsa-mef><define-fault-tree name="t">{gate}{events}{more}</define-fault-tree></opsa-mef>'
    )


def number(value):
    return f'<float value="{value}"/>'


def cooling_risk(hours, in_maintenance=False):
    pump = -np.expm1(-2e-4 * hours)
    train = 1 - (1 - 0.9 * pump) * 0.998
    trains = train if in_maintenance else train**2
    return 1 - (1 - 1e-5) * (1 - 3e-4 + 2e-6) * (1 - 0.1 * pump) * (1 - trains)


def test_the_example_by_hand(read):
    tree, hours = read(COOLING), np.array([0, 24, 720])
    assert tree.probability(hours) == pytest.approx(cooling_risk(hours), rel=1e-11)
    assert {"pumps"} in tree.structure.minimal_cut_sets()
    tree = read(COOLING, house_events={"b-in-maintenance": True})
    assert tree.probability(24) == pytest.approx(cooling_risk(24, True), rel=1e-11)
    assert read(COOLING, top="no-power").probability() == pytest.approx(3e-4 - 2e-6, rel=1e-12)
    with pytest.raises(rc.ModelError, match="depends on the mission time"):
        tree.probability()


CONNECTIVES = {
    "and": all,
    "or": any,
    "nand": lambda x: not all(x),
    "nor": lambda x: not any(x),
    "xor": lambda x: sum(x) % 2 == 1,
    "iff": lambda x: reduce(lambda a, b: a == b, x),
    'atleast min="2"': lambda x: sum(x) >= 2,
    'cardinality min="1" max="2"': lambda x: 1 <= sum(x) <= 2,
    "imply": lambda x: x[1] or not x[0],
    "not": lambda x: not x[0],
}


def random_formula(rng, depth=3):
    """Its XML, and whether it has occurred given what works."""
    if depth == 0 or (depth < 3 and rng.random() < 0.25):
        name, value = str(rng.choice(list("abcdefghi"))), bool(rng.integers(2))
        if rng.random() < 0.06:
            return f'<constant value="{str(value).lower()}"/>', lambda _: value
        return f'<event name="{name}"/>', lambda working: not working.get(name, True)
    tag = str(rng.choice(list(CONNECTIVES), p=[0.25, 0.25, *[0.0625] * 8]))
    parts = [
        random_formula(rng, depth - 1)
        for _ in range({"not": 1, "imply": 2}.get(tag) or rng.integers(2, 4))
    ]
    text = f"<{tag}>{''.join(text for text, _ in parts)}</{tag.split()[0]}>"
    return text, lambda working: bool(CONNECTIVES[tag]([part(working) for _, part in parts]))


@pytest.mark.parametrize("seed", range(120))
def test_every_connective_against_enumeration(read, seed, monkeypatch):
    rng = np.random.default_rng(seed)
    formula, occurs = random_formula(rng)
    q = dict(zip("abcdefghi", 10 ** rng.uniform(-9 if seed % 2 else -1, 0, 9), strict=True))
    tree = read(tree_text(formula, {name: number(value) for name, value in q.items()}))
    structure, names = tree.structure, tree.structure.components
    states, up = truth_table(names, lambda working: not occurs(working))
    risk = state_chances(states, np.array([q[name] for name in names]))[~up].sum()
    assert tree.probability() == pytest.approx(risk, rel=1e-12, abs=0)
    assert set(structure.minimal_cut_sets()) == minimal_sets(names, ~states, ~up)
    assert set(structure.minimal_path_sets()) == minimal_sets(names, states, up)
    changes = [up[state].astype(int) - up[~state] for state in states.T]
    assert structure.is_coherent() == all(c.min() >= 0 and c.max() > 0 for c in changes)
    slopes = structure.importance(unreliabilities=tree.probabilities()).structural
    assert list(slopes.values()) == [change.mean() for change in changes]
    monkeypatch.setattr(_truncation.Truncation, "_diagram_if_small", lambda *_: None)
    bounds = structure.with_node_limit(200).unreliability_bounds(tree.probabilities())
    assert bounds.lower <= risk * (1 + 1e-12) <= bounds.upper * (1 + 2e-12)


@pytest.mark.parametrize(
    ("tag", "arguments", "exact"),
    [
        ("exponential", [1e-12, 10], 1e-11 - 5e-23),
        ("GLM", [0.1, 2e-3, 0.05, 10], 2 / 52 - (2 / 52 - 0.1) * math.exp(-0.52)),
        ("Weibull", [100, 2, 10, 60], -math.expm1(-0.25)),
        ("sub", [1, 0.25, 0.5], 0.25),
        ("div", [1, 4, 5], 0.05),
        ("pow", [0.5, 3], 0.125),
        ("lognormal-deviate", [1e-3, 3, 0.95], 1e-3),
        ("beta-deviate", [1, 3], 0.25),
    ],
)
def test_expressions(read, tag, arguments, exact):
    expression = f"<{tag}>{''.join(map(number, arguments))}</{tag}>"
    tree = read(tree_text('<event name="a"/>', {"a": expression}))
    assert tree.probability() == pytest.approx(exact, rel=1e-14, abs=0)


def test_private_names_hold_inside_their_component(read):
    def component(name, chance):
        event = f'<define-basic-event name="x">{number(chance)}</define-basic-event>'
        gate = '<define-gate name="g"><event name="x"/></define-gate>'
        return f'<define-component name="{name}" role="private">{event}{gate}</define-component>'

    formula = '<and><gate name="A.g"/><gate name="t.B.g"/><event name="x"/></and>'
    tree = read(tree_text(formula, {"x": number(0.5)}, component("A", 0.1) + component("B", 0.2)))
    assert tree.probabilities() == {"t.A.x": 0.1, "t.B.x": 0.2, "x": 0.5}


def test_a_tree_without_data_still_has_cut_sets(read):
    tree = read(tree_text('<and><basic-event name="a"/><basic-event name="b"/></and>', {}))
    assert list(tree.structure.minimal_cut_sets()) == [{"a", "b"}]
    with pytest.raises(rc.ModelError, match="'a' has none"):
        tree.probability()


def test_nesting_ten_thousand_deep(read, tmp_path):
    formula = '<or><event name="a"/><and><event name="b"/>' * 5000 + "</and></or>" * 5000
    tree = read(tree_text(formula, {"a": number(0.5), "b": number(0.5)}))
    tree.write(tmp_path / "deep.xml")
    assert rc.read_openpsa(tmp_path / "deep.xml").probability() == 0.75


@pytest.mark.parametrize("name", ["copy.xml", "copy.xml.gz"])
def test_several_files_are_read_and_written_as_one(tmp_path, name):
    logic, data = COOLING.replace("No water", "Kein &lt;Wasser&gt; für").split("<model-data>")
    (tmp_path / "logic.xml").write_text(logic + "</opsa-mef>", encoding="utf-8")
    (tmp_path / "data.xml").write_text("<opsa-mef><model-data>" + data)
    settings = {"b-in-maintenance": True}
    tree = rc.read_openpsa(tmp_path / "logic.xml", tmp_path / "data.xml", house_events=settings)
    tree.write(tmp_path / name)
    assert rc.read_openpsa(tmp_path / name) == tree == pickle.loads(pickle.dumps(tree))
    assert rc.read_openpsa(tmp_path / name).probability(24) == pytest.approx(cooling_risk(24, True))
    assert "<label>Kein &lt;Wasser&gt; für reaches" in _files.read_text(tmp_path / name)


@pytest.mark.parametrize("seed", range(10))
def test_any_structure_can_be_written(tmp_path, seed):
    rng = np.random.default_rng(seed)
    links = {"a": (0, 1), "gate1": (1, 2), "ü": (0, 2)}
    network = rc.Structure.from_network(links, source=0, target=2)
    structure = rc.parallel(entangled_structure(rng, list("abcdef"))[0], network)
    lives = {"a": rc.Weibull(scale=9, shape=2, threshold=1), "ü": rc.Exponential(rate=0.1)}
    q = {name: rng.random() for name in structure.components}
    rc.FaultTree(structure, q | lives).write(tmp_path / "tree.xml")
    exact = structure.unreliability(q | {name: life.cdf(5) for name, life in lives.items()})
    assert rc.read_openpsa(tmp_path / "tree.xml").probability(5) == pytest.approx(exact, rel=1e-13)


def test_a_name_that_the_format_forbids_is_not_written():
    with pytest.raises(rc.ModelError, match="not a name that Open-PSA allows"):
        rc.FaultTree(rc.series('a"/><b'), {'a"/><b': 0.1})


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "iso-8859-2"])
def test_however_it_is_saved(read, encoding, pack):
    start = f'\n<?xml version="1.0" encoding="{encoding}"?><!DOCTYPE opsa-mef>'
    text = COOLING.replace('<?xml version="1.0"?>', start).replace('"tank"', '"nádrž"')
    tree = read(pack(text.replace("\n", "\r\n").encode(encoding)))
    assert tree.probabilities(24)["nádrž"] == 1e-5


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('name="tank"/>', 'name="tnak"/>', "line 8: no basic-event is named 'tnak'; did you mean"),
        ('<gate name="no-power"', '<gate name="tank"', "line 9: 'tank' is used as a gate"),
        (
            '<basic-event name="valve-a"/>',
            '<gate name="no-flow"/>',
            "'no-flow' -> 'train-a' -> 'no-flow'",
        ),
        (
            '<float value="0.01"/>',
            '<parameter name="start-failure"/>',
            "'start-failure' depends on itself",
        ),
        (
            '<gate name="no-power"/>',
            "",
            "several top gates, so give one as top: 'no-flow', 'no-power'",
        ),
        ("beta-factor", "MGL", "line 37: the common-cause model 'MGL' is not supported"),
        (
            "<model-data>",
            '<define-event-tree name="e"/><model-data>',
            "line 50: <define-event-tree> is not",
        ),
        ('<float value="1e-5"/>', "<periodic-test/>", "line 53: <periodic-test> is not supported"),
        ("<model-data>", '<include file="x.xml"/><model-data>', "read the files together"),
        ('min="2"', 'min="4"', "line 17: min must be a whole number from 0 to 3, not 4"),
        ('min="2"', 'mni="2"', "line 17: <atleast> has no attribute 'mni'"),
        ('"1e-5"', '"1,5"', "line 53: value must be a number such as"),
        ('"1e-5"', '"nan"', "line 53: value must be a number such as"),
        ('"1e-5"', '"1.5"', "line 53: 'tank' must be a probability, from 0 to 1, not 1.5"),
        ('<float value="1e-5"/>', "1e-5", "line 53: <define-basic-event> cannot hold the text"),
        ('"valve-b"><', '"valve-a"><', "line 55: 'valve-a' is defined twice; see also"),
        ('"tank"><', '"pump-a"><', "'pump-a' takes its probability from this group"),
        (
            'name="start-failure">',
            'name="start-failure" unit="fit">',
            "the unit 'fit' is not supported",
        ),
        ("<system-mission-time/>", "", "<exponential> must hold at least 2 elements, but holds 1"),
        ("</and>", "</or>", "line 13: not valid XML: mismatched tag"),
        (
            "<opsa-mef>",
            '<!DOCTYPE x [<!ENTITY a "aa">]><opsa-mef>',
            "line 3: the entity 'a' is refused",
        ),
        (
            "<opsa-mef>",
            '<!DOCTYPE x [<!ENTITY a SYSTEM "b.xml">]><opsa-mef>',
            "the entity 'a' is refused",
        ),
        (
            "<opsa-mef>",
            '<!DOCTYPE x SYSTEM "x.dtd"><opsa-mef name="&a;">',
            "the entity 'a' is refused",
        ),
        (COOLING, "<html/>", "starts with <opsa-mef>, not <html>"),
        (COOLING, "<opsa-mef/>", "no gate is defined"),
        (COOLING, "", "the file is empty"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_is_told_with_its_name_and_line(read, old, new, message):
    with pytest.raises(rc.ModelError, match=r"tree\.xml: ") as caught:
        read(COOLING.replace(old, new, 1))
    assert message in str(caught.value)


def test_no_missing_line_gets_past_the_checks_as_another_error(read):
    lines, refused = COOLING.splitlines(), 0
    for first in range(len(lines)):
        for count in range(1, 8):
            try:
                assert (
                    0
                    <= read("\n".join(lines[:first] + lines[first + count :])).probability(24)
                    <= 1
                )
            except rc.ModelError:
                refused += 1
    assert refused > 300


def test_a_damaged_or_swollen_archive_is_refused(read, monkeypatch):
    with pytest.raises(rc.ModelError, match="cannot be read"):
        read(gzip.compress(COOLING.encode())[:-30])
    monkeypatch.setattr(_files, "MAX_BYTES", 10_000)
    with pytest.raises(rc.LimitError, match="larger than the limit"):
        read(gzip.compress(b" " * 10**6))


def test_negation_is_refused_where_it_has_no_meaning(read):
    structure = read(tree_text('<not><event name="a"/></not>', {"a": number(0.5)})).structure
    part = rc.Component(life=rc.Fixed(value=1), repair=rc.Fixed(value=1))
    for call in (
        lambda: structure.lifetime({"a": part.life}),
        lambda: rc.RepairableSystem(structure, {"a": part}),
        lambda: structure.reliability_bounds({"a": 0.5}, method="product"),
    ):
        with pytest.raises(rc.ModelError, match="without negation"):
            call()


def aralia_rows():
    if not ARALIA.is_dir():
        return [pytest.param({"tree": "absent"}, marks=pytest.mark.skip("the trees are not here"))]
    return list(csv.DictReader((ARALIA / "expected.csv").read_text().splitlines()))


@pytest.mark.parametrize("row", aralia_rows(), ids=lambda row: row["tree"])
def test_the_aralia_benchmarks(row):
    tree = rc.read_openpsa(ARALIA / f"{row['tree']}.xml.gz")
    if row["probability"]:
        tolerance = 1e-10 if row["probability_digits"] == "12" else 1e-5
        assert tree.probability() == pytest.approx(float(row["probability"]), rel=tolerance, abs=0)
        assert tree.structure.minimal_cut_sets().count() == int(row["cut_sets"])
    else:
        bounds = tree.structure.with_node_limit(8_000_000).unreliability_bounds(
            tree.probabilities()
        )
        assert 0 < bounds.lower < bounds.upper < 10 * bounds.lower
