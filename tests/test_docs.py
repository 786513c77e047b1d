"""Runs the manual's examples, page by page, in an empty folder.

A block under `<!-- file: NAME -->` is saved, and one under `<!-- add to: NAME -->` appended.
`python` blocks are run, and so are the `$` lines of `console` blocks. The lines under a `$` line
must be among what it prints.
"""

import re
import shlex
import shutil
from pathlib import Path

import matplotlib
import pytest
from helpers import ROOT

import cirsim
from cirsim.settings import template

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- (file|add to): (\S+) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)
NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?")


def read(page):
    return page.read_text(encoding="utf-8")


def matches(shown, printed):
    """The last digits of a simulated figure depend on the processor."""
    figures = [
        [float(n.replace(",", "")) for n in NUMBER.findall(line)] for line in (shown, printed)
    ]
    same_words = NUMBER.sub("", shown).split() == NUMBER.sub("", printed).split()
    return same_words and figures[0] == pytest.approx(figures[1], rel=1e-5)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if re.search("```(console|python)", read(p))], ids=lambda p: p.name
)
def test_examples(cli, page):
    matplotlib.use("agg")
    shutil.copy(ROOT / "docs/BI-7Day-RR.xlsx", ".")
    names = {}
    for how, file, language, body in BLOCK.findall(read(page)):
        if file:
            with Path(file).open("w" if how == "file" else "a", encoding="utf-8") as opened:
                opened.write(body)
        elif language == "python":
            exec(body, names)
        elif language == "console":
            for example in re.split(r"(?m)^\$ cirsim ", body)[1:]:
                command, *shown = example.splitlines()
                printed = cli(shlex.split(command)).out.splitlines()
                for line in shown:
                    assert line == "..." or any(matches(line, other) for other in printed), line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([\w-]+))?\)", read(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", read(linked))
            unpunctuated = (re.sub(r"[^\w -]", "", heading) for heading in headings)
            assert anchor in [heading.lower().replace(" ", "-") for heading in unpunctuated]


def test_everything_promised_is_documented():
    assert not [name for name in cirsim.__all__ if name not in read(ROOT / "docs/python.md")]
    assert read(ROOT / "docs/settings.md") == template.page() + "\n", "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_source_file_that_is_named_exists(page):
    folders = (ROOT / name for name in ("cirsim", "tests", "benchmarks", "docs"))
    files = [file.as_posix() for folder in folders for file in folder.rglob("*.py")]
    named = re.findall(r"`([a-z_/]+\.py)`", read(page))
    assert [name for name in named if not any(file.endswith(f"/{name}") for file in files)] == []
