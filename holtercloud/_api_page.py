"""The API page, made of the docstrings. Run as a module, it prints docs/reference/api.md."""

import inspect
import re
import sys
import textwrap
from collections.abc import Iterator
from functools import cached_property
from operator import attrgetter
from typing import Any

import holtercloud
from holtercloud._docstrings import SETTINGS, SHARED

TASKS = {
    "Build an archive": "run ingest list_sources probe analyze pin summarize job demo Outcome",
    "Read the results": "open_archive Archive",
    "Analyse an array": "analyze_signal SignalAnalysis",
    "Look and export": "report view Viewer export",
    "Review and score": "correct draw_audit evaluate Evaluation",
    "Look after an archive": "status verify prune Pruned remove",
    "Compute other leads": "enhance leads.search leads.Emphasis derive_apply derive_fit "
    "derive_score TransformScores read_transform leads.Transform",
    "Add a measure": "measures.MeasureGroup measures.Measure measures.EpisodeKind "
    "measures.Findings measures.Episodes measures.Section",
    "Add a format": "formats.Format formats.RecordingFiles formats.File formats.Header "
    "formats.Lead formats.Calibration formats.Slab",
    "Errors": "HoltercloudError SourceError ArchiveError SettingsError ClusterError",
}

_INTRODUCTION = """\
# Python API

All public names, each reached from `holtercloud`. `help(holtercloud.run)` shows the same text in a
notebook. This page is written from the docstrings by

    python -m holtercloud._api_page > docs/reference/api.md

The examples use two simulated recordings of two minutes in the folder `recordings`: "100" has
ventricular beats and a pause, and "101" a minute of AF. `subjects.csv` gives each `id` an `arm`.
Each example starts afresh from this:

```python
from pathlib import Path

import numpy as np
import pandas as pd

import holtercloud

holtercloud.run("recordings", "study", metadata="subjects.csv", by="arm", report=False)
study = holtercloud.open_archive("study")
```"""
_NAMES = [name for names in TASKS.values() for name in names.split()]
_WIDTH = 100


def members(kind: type) -> dict[str, Any]:
    """A class's own public methods and properties."""
    return {
        name: one
        for name, one in vars(kind).items()
        if not name.startswith(("_", "model_"))
        and (inspect.isfunction(one) or isinstance(one, property | cached_property))
    }


def sections(thing: Any) -> dict[str, str]:
    """The parts of a numpydoc docstring by their titles, of which the first is empty."""
    parts = ["", *re.split(r"\n\n(\w+)\n-+\n", inspect.cleandoc(thing.__doc__ or ""))]
    return dict(zip(parts[::2], parts[1::2], strict=True))


def entries(section: str) -> Iterator[tuple[str, str, str]]:
    """The names, the type and the description of each entry of a section."""
    for head, body in re.findall(r"^(\S.*)((?:\n(?: .*|$))*)", section, re.MULTILINE):
        names, _, kind = head.partition(" : ")
        yield names, kind, textwrap.dedent(body).strip()


def page() -> str:
    contents = [
        f"| {_link(task)} | {', '.join(map(_name_link, names.split()))} |"
        for task, names in TASKS.items()
    ]
    blocks = [_INTRODUCTION, "\n".join(["| Task | Names |", "| --- | --- |", *contents])]
    for task, names in TASKS.items():
        blocks.append(f"## {task}")
        for name in names.split():
            blocks += _described(name, attrgetter(name)(holtercloud), "###")
    shared = (_item(name, kind, " ".join(lines)) for name, (kind, *lines) in SHARED.items())
    settings = (_item(*entry) for entry in entries(sections(holtercloud.run)[SETTINGS]))
    blocks += ["## Common parameters", "\n".join(shared), f"## {SETTINGS}"]
    blocks += [_linked("The keywords of `run`, `analyze`, `pin` and `analyze_signal`.")]
    return "\n\n".join([*blocks, "\n".join(settings)]) + "\n"


def _described(name: str, thing: Any, level: str) -> Iterator[str]:
    parts = sections(thing)
    inner = members(thing) if inspect.isclass(thing) else {}
    methods = {key: one for key, one in inner.items() if inspect.isfunction(one)}
    yield f"{level} `{name}`"
    if inspect.isfunction(thing) or "Parameters" in parts:
        yield _signature(name, thing)
    yield _linked(parts.pop(""), name)
    for title, text in parts.items():
        if title == "Examples":
            text = re.sub(r" +# doctest:.*", "", text)
            yield f"```pycon\n{text}\n```"
        elif title in ("Parameters", "Attributes"):
            yield from (f"**{title}**", _parameters(text))
        elif title != SETTINGS:
            for kind, _, description in entries(text):
                shown = _name_link(kind) if kind in _NAMES else f"`{kind}`"
                yield f"**{title}** {shown}. {_linked(description, name)}"
    if properties := [
        _item(key, "", one.__doc__) for key, one in inner.items() if key not in methods
    ]:
        yield from ("**Properties**", "\n".join(properties))
    for key, method in methods.items():
        yield from _described(f"{name}.{key}", method, f"{level}#")


def _signature(name: str, thing: Any) -> str:
    """Without the annotations, since the entries give the types in words."""
    signature = inspect.signature(thing)
    bare = [one.replace(annotation=one.empty) for one in signature.parameters.values()]
    text = str(inspect.Signature([one for one in bare if one.name != "self"]))
    lines = textwrap.wrap(
        name + text, _WIDTH - 12, subsequent_indent="    ", break_on_hyphens=False
    )
    return "\n".join(["```text", *lines, "```"])


def _parameters(section: str) -> str:
    """The common ones are only named, so that a function's own stand out."""
    items: list[str] = []
    common: list[str] = []
    place = 0
    for names, kind, description in entries(section):
        if (kind, *description.split("\n")) == SHARED.get(names):
            place = place if common else len(items)
            common.append(f"`{names}`")
        else:
            description = description.replace(f"{SETTINGS}, below", _link(SETTINGS))
            items.append(_item(names, kind, description))
    if common:
        items.insert(place, f"- {', '.join(common)}: see {_link('Common parameters')}.")
    return "\n".join(items)


def _item(names: str, kind: str, description: str) -> str:
    head = ", ".join(f"`{name}`" for name in names.split(", ")) + f" ({kind})" * bool(kind)
    return f"- {head}: " + textwrap.indent(_with_pages(description), "    ").lstrip()


def _linked(text: str, own: str = "") -> str:
    """Link the public names. Not for parameters, some of which share a function's name."""

    def link(found: re.Match[str]) -> str:
        owner, _, member = found[1].rpartition(".")
        is_method = owner in _NAMES and member in members(attrgetter(owner)(holtercloud))
        return (
            _name_link(found[1])
            if found[1] != own and (found[1] in _NAMES or is_method)
            else found[0]
        )

    return _with_pages(re.sub(r"`([\w.]+)`", link, text))


def _with_pages(text: str) -> str:
    return re.sub(r"docs/(\w+/(\w+\.md))", r"[\2](../\1)", text)


def _name_link(name: str) -> str:
    return _link(f"`{name}`")


def _link(heading: str) -> str:
    return f"[{heading}](#{re.sub('[`.]', '', heading).lower().replace(' ', '-')})"


if __name__ == "__main__":
    sys.stdout.buffer.write(page().encode())
