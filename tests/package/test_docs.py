"""The examples in the manual run, and give what they show."""

import doctest
import re
import shlex
import shutil

import pytest

from folders import ROOT
from relicore.cli import main

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*/*.md"))]


def pages_with(language):
    pages = [page for page in PAGES if f"```{language}" in page.read_text(encoding="utf-8")]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pages_with("pycon")
def test_python_examples(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert attempted
    assert not failed


@pages_with("toml")
def test_model_files(page, tmp_path):
    for data in ROOT.glob("examples/*.csv"):
        shutil.copy(data, tmp_path)
    for model in re.findall(r"```toml\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
        (tmp_path / "model.toml").write_text(model, encoding="utf-8")
        assert main(["run", str(tmp_path / "model.toml")]) == 0
        if "[sweep" in model:
            assert (
                main(["sweep", str(tmp_path / "model.toml"), "--output", str(tmp_path / "out")])
                == 0
            )


@pages_with("sh")
def test_commands(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```sh\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    commands = re.findall(r"^relicore (.*)", "".join(blocks), re.MULTILINE)
    assert commands
    for command in commands:
        assert main(shlex.split(command, comments=True)) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors_of(target), (name, anchor)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).replace(" ", "-").lower() for heading in headings]


def test_the_readme_lists_every_page():
    listed = re.findall(r"\(docs/\w+/([\w-]+\.md)\)", PAGES[0].read_text(encoding="utf-8"))
    assert set(listed) == {page.name for page in PAGES[1:]}


def test_each_page_has_one_title():
    """The site would list every heading of the first level as a page."""
    for page in PAGES:
        prose = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
        assert len(re.findall(r"^# ", prose, re.MULTILINE)) == 1, page.name
