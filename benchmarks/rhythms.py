"""The rhythms of the chest-patch strips, beside six cardiologists' reading of them.

    python -m benchmarks.rhythms [--errors]

For each of 12 classes, every strip is asked whether it holds that class, and the answers get an F1
against the committee's. The score is the mean over the classes. `--errors` lists the strips that
are wrong. Thresholds may be chosen on these strips, and no weights may be fitted on them.
"""

import argparse
import warnings

import pandas as pd

import holtercloud
from training import datasets

# What the readers call each class, and what the timeline does. Asystole, VF and pacing have none.
CLASSES = {
    "AF and flutter": (("AFIB", "AFL"), ("af", "flutter")),
    "AV block": (("AVB_TYPE2", "SUDDEN_BRADY"), ("av_block_2_type_2", "av_block_3")),
    "Wenckebach": (("WENCKEBACH",), ("av_block_2_type_1",)),
    "bigeminy": (("BIGEMINY",), ("v_bigeminy",)),
    "trigeminy": (("TRIGEMINY",), ("v_trigeminy",)),
    "ectopic atrial": (("EAR",), ("ectopic_atrial",)),
    "idioventricular": (("IVR",), ("idioventricular",)),
    "junctional": (("JUNCTIONAL",), ("junctional",)),
    "noise": (("NOISE",), ("noise",)),
    "sinus": (("NSR",), ("sinus",)),
    "SVT": (("SVT",), ("svt",)),
    "VT": (("VT",), ("vt",)),
}
CLASS_OF = {name: one for one, (theirs, ours) in CLASSES.items() for name in (*theirs, *ours)}
COMMITTEE = "committee"


def patch_readings():
    """`record`, `reader`, `start_s`, `end_s` and `rhythm`."""
    return pd.read_csv(datasets.DATA / "patch.csv")


def patch_timelines(records):
    """What `analyze_signal` finds, as `record`, `start_s`, `end_s` and `rhythm`."""
    found = []
    for record in records:
        window = datasets.read_window(datasets.DATA / "patch" / record)
        with warnings.catch_warnings(action="ignore"):
            analysis = holtercloud.analyze_signal(window.signal_mv, window.rate_hz)
        found.append(analysis.rhythms.assign(record=record))
    return pd.concat(found, ignore_index=True)


def classes_held(rows, records):
    """(record, class): whether any of the record's rows is of that class."""
    counts = pd.crosstab(rows["record"].to_numpy(), rows["rhythm"].map(CLASS_OF).to_numpy())
    return counts.reindex(index=records, columns=list(CLASSES), fill_value=0) > 0


def f1_by_class(found, true):
    return 2 * (found & true).sum() / (found.sum() + true.sum())


def patch_scores(timelines, readings):
    """A row per class. The patch score is the mean of `f1`."""
    records = readings["record"].unique()
    held = {name: classes_held(rows, records) for name, rows in readings.groupby("reader")}
    true, found = held.pop(COMMITTEE), classes_held(timelines, records)
    readers = pd.DataFrame([f1_by_class(one, true) for one in held.values()])
    return pd.DataFrame(
        {
            "strips": true.sum(),
            "missed": (true & ~found).sum(),
            "false": (found & ~true).sum(),
            "f1": f1_by_class(found, true),
            "cardiologists": readers.mean(),
        }
    ).rename_axis("class")


def errors(timelines, readings):
    """A line for each strip whose classes differ from the committee's."""
    committee = readings[readings["reader"] == COMMITTEE]
    records = committee["record"].unique()
    wrong = (classes_held(timelines, records) != classes_held(committee, records)).any(axis=1)
    for record in records[wrong.to_numpy()]:
        theirs, ours = (
            ", ".join(f"{row.rhythm} to {row.end_s:.1f}" for row in own.itertuples())
            for own in (rows[rows["record"] == record] for rows in (committee, timelines))
        )
        yield f"{record}: {theirs} | {ours}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--errors", action="store_true", help="list the strips that are wrong")
    arguments, readings = parser.parse_args(), patch_readings()
    timelines = patch_timelines(readings["record"].unique())
    if arguments.errors:
        print(*errors(timelines, readings), sep="\n")
    table = patch_scores(timelines, readings)
    print(table.round(2).to_string())
    print(f"score {table['f1'].mean():.3f}; cardiologists {table['cardiologists'].mean():.3f}")


if __name__ == "__main__":
    main()
