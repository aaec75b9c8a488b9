"""How the Holter findings agree with the labels of MIT-BIH, AFDB, NSRDB and the European ST-T data.

    python -m benchmarks.findings [--records ds1] [--only mitdb|beats|st] [--keep DIR]

All goes through `holtercloud.run` with its default settings. The references are computed here,
from the annotations alone. Whole records are scored, without a learning period. The AF
network was fitted on AFDB, NSRDB and DS1.
"""

import argparse
import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb
from scipy import ndimage

import holtercloud
from holtercloud.validation.beat_classes import CLASS_OF_SYMBOL
from training.datasets import DATA, DS1, DS2, PACED, records

TOLERANCE_S = 0.15  # as for single beats
HRV_LEAST_INTERVALS = 30


def analysed(database, names, folder, workers=None, **settings):
    manifest = folder / f"{database}.csv"
    manifest.write_text("id,path\n" + "".join(f"{n},{DATA / database / n}.hea\n" for n in names))
    outcome = holtercloud.run(
        manifest, folder / database, report=False, workers=workers, **settings
    )
    if outcome.failed:
        raise SystemExit(f"{database}: {outcome.failed}")
    archive = holtercloud.open_archive(folder / database)
    return archive, archive.cohort_table().set_index("recording").loc[list(names)]


def reference(archive, row):
    marks = archive.annotations(row.Index).query("annotator == 'atr'")
    marks = marks.assign(time_s=marks["sample"] / row.rate_hz)
    rhythm = marks["note"].where(marks["note"].str.startswith("(", na=False))
    return marks.assign(rhythm=rhythm.ffill(), label=marks["symbol"].map(CLASS_OF_SYMBOL))


def af_seconds(archive, table):
    """Seconds by (reference, found), with atrial flutter left out. Unanalysable AF is missed."""
    counts = np.zeros((2, 2))
    for row in table.itertuples():
        marks, second = reference(archive, row), np.arange(0.5, row.duration_s)
        rhythm = np.append("", marks["rhythm"].to_numpy(str))[marks["time_s"].searchsorted(second)]
        found = np.zeros(len(second), int)
        for one in archive.episodes(row.Index).query("kind == 'af'").itertuples():
            found[slice(*second.searchsorted([one.start_s, one.end_s]))] = 1
        np.add.at(counts, ((rhythm == "(AFIB").astype(int), found), rhythm != "(AFL")
    return counts


def af_figures(counts):
    return {
        "sensitivity": 100 * counts[1, 1] / counts[1].sum(),
        "specificity": 100 * counts[0, 0] / counts[0].sum(),
        "positive predictivity": 100 * counts[1, 1] / counts[:, 1].sum(),
    }


def reference_measures(beats):
    sinus = (beats["label"] == "N") & ~beats["rhythm"].isin(["(AFIB", "(AFL"])
    nn_ms = (beats["time_s"].diff() * 1000).where(sinus & sinus.shift(fill_value=False))
    nn_ms = nn_ms.where(nn_ms.between(300, 2000))
    steps_ms = nn_ms.diff().dropna()
    return {
        "v_burden_pct": 100 * (beats["label"] == "V").mean(),
        "sdnn_ms": nn_ms.std() if nn_ms.count() >= HRV_LEAST_INTERVALS else np.nan,
        "rmssd_ms": (steps_ms**2).mean() ** 0.5 if len(steps_ms) >= HRV_LEAST_INTERVALS else np.nan,
    }


def reference_runs(beats):
    time_s = beats["time_s"].to_numpy()
    runs = [run for (run,) in ndimage.find_objects(ndimage.label(beats["label"] == "V")[0])]
    rows = [(time_s[run][0], time_s[run][-1], len(time_s[run])) for run in runs]
    table = pd.DataFrame(rows, columns=["start_s", "end_s", "beats"])
    return {"v_couplet": table[table["beats"] == 2], "v_run": table[table["beats"] > 2]}


def overlapped(these, others):
    return sum(
        (
            (others["start_s"] <= one.end_s + TOLERANCE_S)
            & (others["end_s"] >= one.start_s - TOLERANCE_S)
        ).any()
        for one in these.itertuples()
    )


def agreement(archive, table):
    """The reference's measures, and by kind how many were labelled, hit, found and right."""
    rows, runs = {}, {"v_couplet": np.zeros(4, int), "v_run": np.zeros(4, int)}
    for row in table.itertuples():
        beats = reference(archive, row).dropna(subset="label")
        rows[row.Index], episodes = reference_measures(beats), archive.episodes(row.Index)
        for kind, true in reference_runs(beats).items():
            found = episodes[episodes["kind"] == kind]
            runs[kind] += [len(true), overlapped(true, found), len(found), overlapped(found, true)]
    return pd.DataFrame.from_dict(rows, orient="index"), runs


def show(title, figures):
    print(f"{title}: " + ", ".join(f"{name} {value:.2f}%" for name, value in figures.items()))


def from_beats(folder, workers):
    names = [path.stem for path in sorted((DATA / "afdb-beats").glob("*.qrs"))]
    archive, table = analysed("afdb-beats", names, folder, workers, beats_from="qrs")
    show(f"AFDB, {len(names)} records, AF by duration", af_figures(af_seconds(archive, table)))
    names = [path.stem for path in sorted((DATA / "nsrdb-beats").glob("*.atr"))]
    _, table = analysed("nsrdb-beats", names, folder, workers, beats_from="atr")
    show("NSRDB, AF burden", table["af_burden_pct"])


def from_signal(folder, workers, unpaced):
    archive, table = analysed("mitdb", [*unpaced, *PACED.split()], folder, workers)
    show(f"MIT-BIH, {len(table)} records, AF by duration", af_figures(af_seconds(archive, table)))
    table = table.loc[unpaced]
    true, runs = agreement(archive, table)
    for kind, (labelled, hit, found, right) in runs.items():
        figures = {
            "sensitivity": 100 * hit / labelled,
            "positive predictivity": 100 * right / found,
        }
        show(f"{kind}, {labelled} labelled and {found} found", figures)
    near = (table["v_burden_pct"] - true["v_burden_pct"]).abs() <= 1
    print(f"V burden within 1 percentage point: {near.sum()} of {len(near)} unpaced records")
    for name in ("sdnn_ms", "rmssd_ms"):
        known = true[name].notna()
        error_ms = (table[name] - true[name]).abs()[known]
        error_pct = 100 * error_ms / true[name][known]
        print(
            f"{name}, of {known.sum()} records with sinus rhythm: {(error_ms <= 1).sum()} within "
            f"1 ms, {(error_pct <= 5).sum()} within 5%, {(error_pct <= 10).sum()} within 10%; "
            f"median error {error_ms.median():.2f} ms; missing in {error_ms.isna().sum()}, and "
            f"given in {table[name][~known].count()} of the other {(~known).sum()}"
        )


def marked_st(record):
    """A row per ST episode that the cardiologists marked. One left open lasts to the end."""
    marks, header = wfdb.rdann(str(record), "atr"), wfdb.rdheader(str(record))
    rows, latest = [], {}
    for time_s, note in zip(marks.sample / header.fs, marks.aux_note, strict=True):
        if found := re.match(r"\(ST(\d)([+-])", note):
            kind = "st_elevation" if found[2] == "+" else "st_depression"
            rows.append([kind, header.sig_name[int(found[1])], time_s, np.inf])
            latest[found.groups()] = rows[-1]
        elif found := re.match(r"ST(\d)([+-])\)", note):
            latest.pop(found.groups())[-1] = time_s
    return pd.DataFrame(rows, columns=["kind", "lead", "start_s", "end_s"])


def st_agreement(marked, episodes):
    """The pieces in which each marked episode was found, and the number of other episodes."""
    found = episodes[episodes["kind"].str.startswith("st_")]
    pieces, right = [], set()
    for one in marked.itertuples():
        alike = found[(found["kind"] == one.kind) & (found["lead"] == one.lead)]
        inside = alike[(alike["start_s"] <= one.end_s) & (alike["end_s"] >= one.start_s)]
        pieces.append(len(inside))
        right.update(inside.index)
    return pieces, len(found) - len(right)


def st_episodes(folder, workers):
    archive, table = analysed("edb", [one.name for one in records("edb")], folder, workers)
    for name in table.index:
        pieces, others = st_agreement(marked_st(DATA / "edb" / name), archive.episodes(name))
        print(f"{name}: the marked ST episodes were found in {pieces} pieces, with {others} others")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--records", choices=["ds1", "all"], default="all", help="of MIT-BIH")
    parser.add_argument("--only", choices=["mitdb", "beats", "st"])
    parser.add_argument("--keep", type=Path, help="keep the archives in this folder")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = arguments.keep or Path(temporary)
        folder.mkdir(parents=True, exist_ok=True)
        if arguments.only in (None, "st"):
            st_episodes(folder, arguments.workers)
        if arguments.only in (None, "beats"):
            from_beats(folder, arguments.workers)
        if arguments.only in (None, "mitdb"):
            unpaced = DS1 if arguments.records == "ds1" else f"{DS1} {DS2}"
            from_signal(folder, arguments.workers, unpaced.split())


if __name__ == "__main__":
    main()
