"""The code in the manual runs, and the bundled data is what its script makes."""

import re
import runpy
import shlex
import shutil

import pytest
from PIL import Image
from support.paths import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"```(python|sh)\n(.*?)```", re.DOTALL)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_the_code_of_a_page_runs(page, command, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(code, names)
        for line in re.findall(r"^omtmodel (.*)", code, re.MULTILINE) if language == "sh" else ():
            result = command(*shlex.split(line, comments=True))
            assert result.exit_code == 0, result.output


def test_the_manual_names_only_tests_and_pages_that_exist():
    tests = "".join(path.read_text("utf-8") for path in ROOT.glob("tests/**/*.py"))
    for page in PAGES:
        text = page.read_text("utf-8")
        assert all(f"def {name}(" in tests for name in re.findall(r"`(test_\w+)`", text))
        for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            target = page.parent / name if name else page
            assert target.exists()
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
                ]


def test_the_picture_is_made_by_the_product(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.argv", ["picture.py", str(tmp_path / "cells.png")])
    runpy.run_path(ROOT / "examples" / "picture.py")
    assert Image.open(tmp_path / "cells.png").size == Image.open(ROOT / "docs" / "cells.png").size


def test_the_bundled_data_comes_from_its_script(tmp_path):
    runpy.run_path(shutil.copy(ROOT / "examples" / "make_data.py", tmp_path))
    made = sorted(tmp_path.glob("*.csv"))
    assert made
    for path in made:
        assert path.read_text() == (ROOT / "examples" / path.name).read_text()


@pytest.mark.parametrize(
    ("example", "line"),
    [
        ("small_market", "bread: volume 1, any price from 3 to 6"),
        ("quota", "unit of quota would add 5."),
    ],
)
def test_the_examples_say_what_they_promise(example, line, capsys):
    runpy.run_path(ROOT / "examples" / f"{example}.py")
    assert line in capsys.readouterr().out
