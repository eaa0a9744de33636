"""--report."""

import json
import re
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import pytest

import relicore as rc
from folders import EXAMPLES, FORMAT_1
from relicore.cli import main

UNIT = """
[components.pump]
life = { dist = "weibull", scale = 100, shape = 2 }
repair = { dist = "fixed", value = 5 }
[system]
structure = "pump"
[availability]
times = [200, 50]
histories = 100
"""
QUICK = "[components]\na = { reliability = 0.9 }\n[system]\nstructure = 'a'\n"


class Page(HTMLParser):
    """The text of each kind of element, and every attribute."""

    def __init__(self, path="out.html"):
        super().__init__()
        self.texts, self.attributes, self.tag = {}, [], None
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tag = tag
        self.texts.setdefault(tag, []).append("")
        self.attributes += attributes

    def handle_endtag(self, tag):
        self.tag = None

    def handle_data(self, data):
        if self.tag:
            self.texts[self.tag][-1] += data

    @property
    def absent(self):
        return [text for text in self.texts["p"] if "is not drawn" in text]

    def assert_self_contained(self):
        assert not self.texts.keys() & {"script", "link", "img", "iframe", "object"}
        assert not [key for key, _ in self.attributes if key.startswith(("on", "src"))]
        ids = [value for key, value in self.attributes if key == "id"]
        links = [value for key, value in self.attributes if key.endswith("href")]
        links += re.findall(r"url\((.*?)\)", " ".join(value or "" for _, value in self.attributes))
        assert len(ids) == len(set(ids))
        assert {own for own in links if not own.startswith("data:")} <= {f"#{own}" for own in ids}


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(*words, model=None):
        if model is not None:
            Path("model.toml").write_text(model, encoding="utf-8")
        return main(list(map(str, words))), *capsys.readouterr()

    return command


def report(command, model, *flags):
    return command("run", "model.toml", "--report", "out.html", *flags, model=model)


def test_the_page_has_the_results_and_the_model_with_its_drawn_seed(command):
    status, out, err = report(command, UNIT, "--json", "--csv", "curve.csv")
    page = Page()
    assert (status, err, page.absent) == (0, "", [])
    assert page.texts["figcaption"] == [
        "The block diagram",
        "The availability",
        "The unavailability",
    ]
    assert f"A report by relicore {rc.__version__}" in page.texts["p"]
    assert page.texts["th"][:2] == ["Time", "Availability"]
    label, figure = page.texts["td"][:2]
    mean = json.loads(out)["availability"]["mean_availability"]
    assert (label, float(figure.split()[0])) == ("Mean availability", pytest.approx(mean, abs=1e-3))
    assert command("run", "model.toml", "--json", model=page.texts["pre"][0])[1] == out
    assert sorted(path.name for path in Path().iterdir()) == ["curve.csv", "model.toml", "out.html"]


COMMANDS = {
    "policies": (["run", FORMAT_1 / "policies.toml"], "The schedule of inspections"),
    "allocation": (["run", FORMAT_1 / "allocation.toml"], "The trade-off"),
    "operations": (["run", FORMAT_1 / "operations.toml"], "The unavailability"),
    "tree": (["run", FORMAT_1 / "tree.toml"], "The importance at time 24"),
    "lives": (["fit", EXAMPLES / "bearing_lives.csv"], "The probability plot"),
    "repairs": (["fit", FORMAT_1 / "repairs.csv", "--repairable"], "The mean number of failures"),
    "shards": (["merge", FORMAT_1 / "shards"], "The availability"),
    "sweep": (
        ["sweep", FORMAT_1 / "sweep.toml"],
        "The map of inspection.period (also varied: inspection.downtime_cost)",
    ),
}


@pytest.mark.parametrize("name", COMMANDS)
def test_the_page_has_every_word_of_the_printed_report_and_its_plots(command, name):
    words, caption = COMMANDS[name]
    status, out, _ = command(*words, "--report", "out.html")
    page = Page()
    assert (status, page.absent) == (0, [])
    assert caption in page.texts["figcaption"]
    page.assert_self_contained()
    shown = " ".join(
        text for tag in ("p", "br", "h3", "th", "td") for text in page.texts.get(tag, [])
    )
    printed = " ".join(line for line in out.splitlines() if not line.startswith(str(words[1])))
    assert set(printed.split()) <= set(shown.split())


def test_names_are_escaped_everywhere(command):
    names = ["<script>a()</script>", '"><img src=x>', "</svg></pre>&amp;", "$x^$ 泵", "a\x1b\u202e"]
    model = {
        "components": {name: {"reliability": 0.9} for name in names},
        "system": {"structure": {"series": names}},
    }
    Path("a&lt;b.json").write_text(json.dumps(model))
    assert command("run", "a&lt;b.json", "--report", "out.html")[0] == 0
    page, shown = Page(), {*names[:-1], "a\\x1b\\u202e"}
    page.assert_self_contained()
    assert page.texts["title"] == page.texts["h1"] == ["a&lt;b.json"]
    assert shown <= set(page.texts["td"])
    assert [page.texts["text"].count(name) for name in shown] == [2] * 5  # diagram and importance
    again = json.loads(command("run", "model.toml", "--json", model=page.texts["pre"][0])[1])
    assert again["model"] == {"format": 1, **model}


def test_a_stated_setting_is_shown_beside_the_best(command):
    life = 'life = { dist = "weibull", scale = 100, shape = 2 }'
    model = (
        f"[inspection]\n{life}\ninspection_cost = 5\ndowntime_cost = 1\nperiod = 200\n"
        f"[replacement]\n{life}\npreventive_cost = 1\nfailure_cost = 4\ninterval = [5, inf]\n"
        "policy = 'minimal-repair'"
    )
    assert report(command, model)[0] == 0
    texts = Page().texts["text"]
    assert (texts.count("as stated"), texts.count("best at 50: 0.04")) == (2, 1)


def test_a_plot_that_cannot_be_drawn_loses_nothing_else(command, monkeypatch):
    names = [f"c{i}" for i in range(301)]
    parts = "".join(f"{name} = {{ reliability = 0.5 }}\n" for name in names)
    monkeypatch.setattr(rc.plot, "importance", lambda *_, **__: 1 / 0)
    model = f"[components]\n{parts}[system]\nstructure.series = {names}"
    assert report(command, model)[0] == 0
    diagram, importance = Page().absent
    assert "limit of 300 blocks" in diagram
    assert importance == "The importance is not drawn: division by zero."
    assert Page().texts["td"][2:4] == ["Minimal cut sets", "301"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--report model.toml", "that is the file being read"),
        ("--report nowhere/out.html", "there is no folder"),
        ("--report .", "that is a folder"),
        ("--report out --csv ./out", "--csv writes there too"),
        ("--report out.html --shard 1/2 --output parts", "give --report to relicore merge"),
        ("--report out.html", 'pip install ".[plot]"'),
    ],
)
def test_it_is_refused_before_the_run(command, monkeypatch, flags, message):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    status, out, err = command("run", "model.toml", *flags.split(), model=UNIT)
    assert (status, out, [path.name for path in Path().iterdir()]) == (2, "", ["model.toml"])
    assert message in err


def test_a_full_disk_leaves_the_earlier_page_and_prints_the_results(command, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    Path("out.html").write_text("earlier")
    monkeypatch.setattr("os.fsync", full)
    status, out, err = report(command, QUICK)
    assert (status, Path("out.html").read_text()) == (1, "earlier")
    assert "Probability of failure" in out
    assert "cannot write out.html: No space" in err


def test_only_the_flag_loads_matplotlib_and_then_no_pyplot_or_user_style(tmp_path):
    (tmp_path / "model.toml").write_text(QUICK)
    (tmp_path / "matplotlibrc").write_text("backend: TkAgg\ntext.usetex: True\n")
    script = f"""
import sys
sys.path.insert(0, {str(Path(rc.__file__).parents[1])!r})
from relicore.cli import main
assert main(["run", "model.toml"]) == 0 and "matplotlib" not in sys.modules
assert main(["run", "model.toml", "--report", "out.html"]) == 0
assert "matplotlib.pyplot" not in sys.modules
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert len(Page(tmp_path / "out.html").texts["svg"]) == 2
