"""What a release promises to keep: its archives, and its public API.

`python -m tests.support.released` records both in tests/fixtures. It never replaces an archive.
"""

import inspect
import json
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import typer

import holtercloud
from harness import s3
from harness.archives import FIXTURES, upload
from harness.records import write_simulated
from holtercloud.archive import layout
from holtercloud.archive.store import Store
from holtercloud.cli import app
from holtercloud.validation.simulator import Run, Scenario


def contents(url, number=layout.FORMAT):
    """Everything that the API reads of the fixture, each array as its shape and a digest."""
    archive = holtercloud.open_archive(url)
    parts = {"cohort": archive.cohort()}
    for rows in ("recordings", "events", "groups"):
        parts[rows] = archive.cohort_table(rows)
    for name in ("annotations", "beats", "episodes", "results", "enhancement", "derived_results"):
        parts[name] = getattr(archive, name)("ward/a")
    for name in ("rhythms", "p_waves", "corrections", "review_queue") * (number > 1):
        parts[name] = getattr(archive, name)("ward/a")
    for name in ("signal", "derived_signal", "emphasis"):
        parts[name] = {"mv": getattr(archive, name)("ward/a")}
    return {
        f"{part}.{name}": _digest(np.asarray(values))
        for part, table in parts.items()
        for name, values in table.items()
    }


def _digest(values):
    if values.dtype.kind in "biuf":
        return [values.shape, float(np.nansum(np.abs(values.astype(float))))]
    texts = "|".join(value for value in values.ravel() if isinstance(value, str))
    return [values.shape, int(layout.sha256(texts.encode())[:4], 16)]


def public_api():
    """The parameters of each public function, method and command, in order."""
    found = {}
    for module in (holtercloud, holtercloud.leads, holtercloud.measures, holtercloud.formats):
        for name in module.__all__:
            found |= _parameters(f"{module.__name__}.{name}", getattr(module, name))
    return found | _options("holtercloud", typer.main.get_command(app))


def _parameters(name, thing):
    if inspect.isclass(thing):
        members = {*vars(thing), *getattr(thing, "__annotations__", ())}
        found = {name: []}
        for member in sorted(one for one in members if not one.startswith(("_", "model_"))):
            found |= _parameters(f"{name}.{member}", getattr(thing, member, None))
        return found
    return {name: list(inspect.signature(thing).parameters) if inspect.isfunction(thing) else []}


def _options(name, command):
    found = {name: [flag for one in command.params for flag in one.opts if flag.startswith("-")]}
    for word, inner in getattr(command, "commands", {}).items():
        found |= _options(f"{name} {word}", inner)
    return found


def _build(folder, url):
    scenario = Scenario(
        duration_s=40, rate_hz=128, leads=("I", "II", "V2", "V5"), events=(Run(20, "V", beats=3),)
    )
    write_simulated(folder / "in" / "ward" / "a", scenario)
    (folder / "in" / "broken.hea").write_text("broken 1 fast\n")
    (folder / "in" / "events.csv").write_text("id,event,time_s\nward/a,dose,10\n")
    (folder / "in" / "metadata.csv").write_text("id,arm\nward/a,placebo\n")
    source = f"{url}-source"
    upload(folder / "in", source)
    tables = {"events": f"{source}/events.csv", "metadata": f"{source}/metadata.csv"}
    holtercloud.run(source, url, by="arm", report=False, **tables)
    beat_s = holtercloud.open_archive(url).beats("ward/a")["time_s"]
    rows = [("label", beat_s[3], "S"), ("delete", beat_s[40], None)]
    table = pd.DataFrame(rows, columns=["action", "time_s", "value"]).assign(id="ward/a")
    holtercloud.correct(url, table, reviewer="simulated")
    holtercloud.draw_audit(url)
    holtercloud.derive_apply(url, "i-ii-v2-v5")
    holtercloud.enhance(url)
    holtercloud.prune(url)


def main():
    lines = [f"{json.dumps(name)}: {json.dumps(value)}" for name, value in public_api().items()]
    (FIXTURES / "public-api.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    if (FIXTURES / f"format-{layout.FORMAT}.tar.xz").exists():
        return
    # Built in a bucket, so that it records no path of the machine.
    url, (port,) = "s3://fixture/archive", s3.free_ports(1)
    os.environ.update(s3.aws_environment(f"http://127.0.0.1:{port}"))
    with tempfile.TemporaryDirectory() as folder, s3.seaweedfs(Path(folder), port, "fixture"):
        _build(Path(folder), url)
        store, copy = layout.open_store(url), Path(folder, "copy")
        Store(f"{copy}/archive").write_many(store.read_many(store.sizes("")))
        (copy / "contents.json").write_text(json.dumps(contents(url)))
        shutil.make_archive(FIXTURES / f"format-{layout.FORMAT}", "xztar", copy)


if __name__ == "__main__":
    main()
