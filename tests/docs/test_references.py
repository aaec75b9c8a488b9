"""What the manual points at exists."""

import pkgutil
import re
from pathlib import Path

import pytest

from training import datasets

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them of the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_each_function_of_the_papers_exists():
    names = re.findall(r"`(\w+(?:\.\w+)+)`", prose(ROOT / "docs/methods/papers.md"))
    assert len(names) > 30
    for name in names:
        assert callable(pkgutil.resolve_name(f"holtercloud.{name}"))


def test_the_halves_of_mit_bih_are_those_that_training_uses():
    page = prose(ROOT / "docs/reference/databases.md")
    listed = dict(re.findall(r"^\| (\w+) \|.*\| ([\d ]+) \|$", page, re.MULTILINE))
    assert listed == {"DS1": datasets.DS1, "DS2": datasets.DS2, "Paced": datasets.PACED}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_lead_to_a_file_and_its_heading(page):
    for path, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
