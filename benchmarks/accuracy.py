"""Score the product on the public databases, end to end: python -m benchmarks.accuracy FOLDER

The archives stay in FOLDER, where `holtercloud evaluate` gives the figures of each record.
SleepECG is scored beside it where it is installed.
"""

import argparse
from importlib.util import find_spec
from pathlib import Path

import wfdb

import holtercloud
from harness.seams import errors_by_place
from holtercloud.pipeline.runtime.cluster import Cluster
from holtercloud.validation.ec57 import Confusion, score_beats
from training.datasets import DATA, DS2, read_window, records

BEAT_DATABASES = ("mitdb", "svdb", "nstdb")
SEAM_DROPS_S = (0, 61, 122, 183, 244)


def analysed(folder, database, **settings):
    archive = folder / "-".join([database, *settings.values()])
    outcome = holtercloud.run(DATA / database, archive, report=False, **settings)
    assert not outcome.failed, outcome.failed
    return archive


def show(title, figures, kinds=("qrs",)):
    pairs = [
        f"{kind.upper()} {figures[f'{kind}_sensitivity_pct']:.2f} / "
        f"{figures[f'{kind}_predictivity_pct']:.2f}"
        for kind in kinds
    ]
    print(f"{title:32}", *pairs, sep="   ", flush=True)


def sleepecg_figures(database):
    from sleepecg import detect_heartbeats

    total = Confusion()
    for record in records(database):
        window, marks = read_window(record), wfdb.rdann(str(record), "atr")
        found = detect_heartbeats(window.signal_mv[0].astype(float), window.rate_hz)
        total += score_beats(marks.sample, marks.symbol, found, ["N"] * len(found), window.rate_hz)
    return total.figures()


def show_ds2(title, archive):
    for subset, left_out in (("DS2", ""), ("DS2 without 232", "232")):
        names = [name for name in DS2.split() if name != left_out]
        gross = holtercloud.evaluate(archive, recordings=names).gross
        show(f"{subset}, {title}", gross, ("qrs", "v", "s"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    with Cluster():
        for database in BEAT_DATABASES:
            gross = holtercloud.evaluate(analysed(folder, database)).gross
            show(f"{database}, default", gross, ("qrs", "v", "s"))
            if find_spec("sleepecg"):
                show(f"{database}, SleepECG", sleepecg_figures(database))
        show_ds2("default", folder / "mitdb")
        krasteva = analysed(folder, "mitdb", detector="vote", classifier="rules")
        show("mitdb, vote", holtercloud.evaluate(krasteva).gross)
        show_ds2("vote and rules", krasteva)
        for database, settings in (("qtdb", {}), ("ludb", {"leads": "ii"})):
            print(database)
            print(holtercloud.evaluate(analysed(folder, database, **settings)).boundaries.round(1))
        hard = [DATA / "mitdb" / "203", DATA / "mitdb" / "208", *records("nstdb")]
        print("seams", errors_by_place(hard, SEAM_DROPS_S, folder / "seams"))


if __name__ == "__main__":
    main()
