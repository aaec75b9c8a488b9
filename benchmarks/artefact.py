"""False findings in healthy people, and real beats in one lead and under real artefact.

    python -m benchmarks.artefact strips [--tuning]
    python -m benchmarks.artefact leads [--keep FOLDER]

`strips` scores the fifth of the Challenge 2017 that is kept for reporting, or with `--tuning` the
one that thresholds may be chosen on. `leads` scores MIT-BIH DS2: nothing may be chosen by it.
`--keep` writes its records with artefact, so that other programs can be scored on them.
"""

import argparse
import shutil
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb
from scipy.signal import resample_poly

import holtercloud
from harness.records import write_signal
from holtercloud.ecg.models.running import stored_network
from holtercloud.validation.beat_classes import CLASSES, class_indices
from holtercloud.validation.calibration import calibration_error
from holtercloud.validation.ec57 import LEARNING_S, MATCH_S, Confusion, match, score_beats
from training import datasets
from training.material.artefact import with_handling
from training.material.gathering import hand_held_strips, handling_of
from training.material.strips import RATE_HZ, read_strip

ARTEFACT_EVERY_S = 10.0


def strip_findings(strips):
    """A row for each of the strips, which are records with their diagnoses."""
    rows = []
    for record, diagnosis in strips.items():
        window = datasets.read_window(record)
        with warnings.catch_warnings(action="ignore"):
            found = holtercloud.analyze_signal(window.signal_mv, window.rate_hz)
        label = "".join(found.beats["label"])
        rows.append(
            {
                "diagnosis": diagnosis,
                "beats": len(label),
                **{kind: label.count(kind) for kind in "VSQ"},
                "v_run": found.measures["v_runs"] > 0,
                "flagged": bool(found.flags),
                **found.measures[["analysable_s", "artefact_pct", "af_burden_pct"]],
                "duration_s": window.signal_mv.shape[1] / window.rate_hz,
            }
        )
    return pd.DataFrame(rows, [record.name for record in strips])


def strip_figures(table):
    def f1(found, diagnosis):
        called = table["diagnosis"] == diagnosis
        return 2 * (found & called).sum() / (found.sum() + called.sum())

    normal = table[table["diagnosis"] == "normal"]
    return {
        "normal strips": len(normal),
        "V in 1,000": 1000 * normal["V"].sum() / normal["beats"].sum(),
        "Q in 1,000": 1000 * normal["Q"].sum() / normal["beats"].sum(),
        "with an S, %": 100 * (normal["S"] > 0).mean(),
        "with a V run, %": 100 * normal["v_run"].mean(),
        "analysable, %": 100 * normal["analysable_s"].sum() / normal["duration_s"].sum(),
        "noisy, F1": f1(table["flagged"], "noisy"),
        "AF, F1": f1(table["af_burden_pct"] > 50, "af"),
    }


def signals_of(record, pieces, rng):
    """Both leads, each alone, and each alone under the pieces of artefact."""
    window, strip = datasets.read_window(record), read_strip(record)
    yield "both leads", window.signal_mv
    for lead, signal in enumerate(window.signal_mv):
        alone = strip.through(lambda leads, lead=lead: leads[[lead]])
        artefact = with_handling(alone, pieces, rng, ARTEFACT_EVERY_S).artefact[0]
        artefact = resample_poly(artefact, round(window.rate_hz), RATE_HZ)[: len(signal)]
        yield f"lead {lead + 1}", signal[None]
        yield f"lead {lead + 1} with artefact", signal[None] + artefact


def score_leads(keep):
    pieces = handling_of(hand_held_strips(datasets.REPORTED, stored_network("detector")))
    totals, judged, rng = defaultdict(Confusion), defaultdict(list), np.random.default_rng(0)
    for record in (datasets.DATA / "mitdb" / name for name in datasets.DS2.split()):
        marks = wfdb.rdann(str(record), "atr")
        kind = class_indices(marks.symbol)
        for name, signal in signals_of(record, pieces, rng):
            beats = holtercloud.analyze_signal(signal, marks.fs).beats
            totals[name] += score_beats(
                marks.sample, marks.symbol, beats["sample"], beats["label"], marks.fs
            )
            partner = match(beats["time_s"], marks.sample[kind >= 0] / marks.fs, MATCH_S)
            truth = np.append(np.array(CLASSES)[kind[kind >= 0]], "")[partner]
            judged[name].append(beats.assign(truth=truth)[beats["time_s"] > LEARNING_S])
            if keep and "artefact" in name:
                copy = keep / name.replace(" ", "-") / record.name
                write_signal(copy, signal, marks.fs)
                shutil.copy(record.with_suffix(".atr"), copy.parent)
    for name, total in totals.items():
        figures, beats = total.figures(), pd.concat(judged[name])
        print(f"{name:21}", end="")
        for kind in ("qrs", "v", "s"):
            pair = (figures[f"{kind}_{one}_pct"] for one in ("sensitivity", "predictivity"))
            print("  {} {:.2f} / {:.2f}".format(kind.upper(), *pair), end="")
        # As in EC57, a fusion or unclassified beat does not make a V label wrong.
        beats = beats[~((beats["label"] == "V") & beats["truth"].isin(["F", "Q"]))]
        for kind in "VS":
            given = beats[beats["label"] == kind]
            error = calibration_error(
                given["confidence"].to_numpy(), given["truth"].to_numpy() == kind
            )
            print(f"  calibration error of {kind} {error:.3f}", end="")
        print()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["strips", "leads"])
    parser.add_argument("--tuning", action="store_true")
    parser.add_argument("--keep", type=Path)
    arguments = parser.parse_args()
    if arguments.part == "leads":
        score_leads(arguments.keep)
    else:
        fifths = datasets.TUNED if arguments.tuning else datasets.REPORTED
        for title, figure in strip_figures(strip_findings(datasets.hand_held(fifths))).items():
            print(f"{title:16} {figure:.4g}")
