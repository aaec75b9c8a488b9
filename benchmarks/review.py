"""What a simulated reviewer makes of the queue: python -m benchmarks.review [--folds FOLDER]

The reviewer gives each of a recording's first 20 groups of beats its commonest reference label, and
deletes a group that is mostly no beats. Episodes are left alone. Scores are gross, after EC57.
With `--folds`, SVDB is analysed by networks that have not seen the record.
"""

import argparse
from contextlib import nullcontext
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb
from matplotlib.figure import Figure

import holtercloud
from holtercloud.archive import tables
from holtercloud.archive.schema.review import CORRECTIONS
from holtercloud.archive.stored_analysis import analysed_of
from holtercloud.measures.clock import Clock
from holtercloud.measures.settings import MeasureSettings
from holtercloud.review.corrections import Correction, as_rows
from holtercloud.review.sheet import Found, Sheet
from holtercloud.validation import ec57
from holtercloud.validation.beat_classes import NOT_A_BEAT, class_indices
from training.datasets import DATA, DS2, read_window, records

DECISIONS = 20
STEPS = (0, 1, 2, 3, 5, 7, 10, 15, DECISIONS)
SHUFFLES = 3
NO_BEAT = "none"
FIGURES = {
    f"{kind}_{figure}_pct": f"{kind.upper()} {figure}"
    for kind in "vs"
    for figure in ("sensitivity", "predictivity")
}


def found_in(record):
    window = read_window(record)
    result = holtercloud.analyze_signal(window.signal_mv, window.rate_hz)
    cells, clock = result._held.results, Clock(None, None, result._held.duration_s)
    analysed = analysed_of(
        result.beats, result.p_waves, cells, lambda one: cells[one].values, clock
    )
    return Found(record.name, analysed, window.rate_hz, "", MeasureSettings())


def reviewed(record, found, rng):
    """Confusion matrices, by the order of the groups and the number of decisions."""
    marks, beats = wfdb.rdann(str(record), "atr"), found.analysed.beats
    classes = class_indices(marks.symbol)
    is_beat = classes != NOT_A_BEAT
    partner = ec57.match(marks.sample[is_beat], beats["sample"], ec57.MATCH_S * found.rate_hz)
    truth = np.full(len(beats), ec57.LABELS.index(NO_BEAT))
    truth[partner[partner >= 0]] = classes[is_beat][partner >= 0]

    def score(samples, labels):
        return ec57.score_beats(marks.sample, marks.symbol, samples, labels, found.rate_hz)

    queue = Sheet(found, tables.empty_frame(CORRECTIONS)).queue
    groups = queue[queue["kind"] == "beats"].head(DECISIONS)
    members = [np.searchsorted(beats["time_s"], one) for one in groups["times_s"]]
    verdicts = [ec57.LABELS[np.bincount(truth[rows]).argmax()] for rows in members]
    orders = [("queue", range(len(members)))]
    orders += [("random", rng.permutation(len(members))) for _ in range(SHUFFLES)]
    for name, order in orders:
        for decisions in STEPS:
            label = beats["label"].to_numpy("U4")
            for one in order[:decisions]:
                label[members[one]] = verdicts[one]
            yield (name, decisions), score(beats["sample"], label)

    # The figures that are stated go through the product's own corrections.
    corrections = [
        Correction("delete", times_s)
        if verdict == NO_BEAT
        else Correction("label", times_s, verdict)
        for times_s, verdict in zip(groups["times_s"], verdicts, strict=True)
    ]
    for name, count in (("groups", DECISIONS), ("rows", (groups["rank"] <= DECISIONS).sum())):
        rows = as_rows(corrections[:count]).assign(decision="", signal="").reset_index(drop=True)
        after = Sheet(found, rows).beats
        yield (name, DECISIONS), score(after["sample"], after["label"])


def curves(paths, folds):
    total, rng = {}, np.random.default_rng(0)
    for record in paths:
        unseen = import_module("training.folds").held_out(folds, record.name) if folds else None
        with unseen or nullcontext():
            found = found_in(record)
        for key, confusion in reviewed(record, found, rng):
            total[key] = total.get(key, ec57.Confusion()) + confusion
    return pd.DataFrame({key: one.figures() for key, one in total.items()}).T[list(FIGURES)]


def plot(by_database, path):
    figure = Figure(figsize=(10, 2.6 * len(by_database) + 0.7), layout="constrained")
    panels = figure.subplots(len(by_database), len(FIGURES), sharex=True, squeeze=False)
    for row, (database, table) in zip(panels, by_database.items(), strict=True):
        for axes, (column, title) in zip(row, FIGURES.items(), strict=True):
            axes.plot(table.loc["queue", column], "o-", markersize=3, label="the queue's order")
            axes.plot(table.loc["random", column], "--", color="grey", label="a random order")
            axes.set(title=f"{title}, %", xticks=range(0, DECISIONS + 1, 5))
            axes.grid(alpha=0.3)
        row[0].set_ylabel(database)
    lines = panels[0, 0].get_lines()
    figure.legend(handles=lines, loc="outside upper center", ncols=2, frameon=False)
    figure.supxlabel("Decisions of the simulated reviewer in each recording")
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folds", type=Path, help="the folder of the cross-validation's networks")
    parser.add_argument("--only", choices=("ds2", "svdb"))
    parser.add_argument("--plot", type=Path, default="review.png")
    arguments, by_database = parser.parse_args(), {}
    if arguments.only != "svdb":
        by_database["DS2, unseen"] = curves([DATA / "mitdb" / name for name in DS2.split()], None)
    if arguments.only != "ds2":
        name = "SVDB, cross-validated" if arguments.folds else "SVDB, trained on"
        by_database[name] = curves(records("svdb"), arguments.folds)
    shown = {
        ("queue", 0): "no review",
        ("queue", 5): "the first 5 groups",
        ("random", 5): "5 groups at random",
        ("groups", DECISIONS): f"the first {DECISIONS} groups",
        ("rows", DECISIONS): f"those among the first {DECISIONS} rows",
    }
    for database, table in by_database.items():
        for key, title in shown.items():
            figures = "V {:.1f} / {:.1f}   S {:.1f} / {:.1f}".format(*table.loc[key])
            print(f"{database:24}{title:32}{figures}")
    plot(by_database, arguments.plot)


if __name__ == "__main__":
    main()
