"""The examples in the manual's pages."""

import re
from pathlib import Path

from holtercloud.validation.simulator import demo_cohort, simulate, write_wfdb

DOCS = Path(__file__).parents[2] / "docs"


def text_of(page, heading=None):
    """A page, or its section under a heading of the second level."""
    text = (DOCS / page).read_text(encoding="utf-8")
    return text.split(f"\n## {heading}\n")[1].split("\n## ")[0] if heading else text


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def run_python(text, **given):
    """Run the examples in order, and give the variables that they leave."""
    for block in blocks(text, "python"):
        exec(block, given)
    return given


def follow_the_tutorial():
    """In the current folder. The recordings are the demo's, without the demo's own analysis."""
    text = text_of("using/tutorial.md")
    Path("simulated").mkdir()
    for scenario in demo_cohort():
        write_wfdb(simulate(scenario), Path("simulated"))
    Path("subjects.csv").write_text(blocks(text, "csv")[0], encoding="utf-8")
    return run_python(text)
