"""Score the stored classifiers on MIT-BIH from the signal: python -m training.labels.report

This is for reporting a finished design. Nothing may be chosen by what it prints for DS2.
"""

import wfdb

from holtercloud.ecg.labels.model import label_beats
from holtercloud.ecg.labels.rules import label_by_rules
from holtercloud.validation.ec57 import Confusion, score_beats
from training.analysing import analyze
from training.datasets import DATA, DS1, DS2, PACED, read_window
from training.labels.scoring import describe
from training.material.rhythm_marks import af_of, rhythms_at
from training.rhythm.intervals import durations, report


def main():
    scores, seconds, paced = {label_beats: {}, label_by_rules: {}}, {}, {}
    for name in f"{DS1} {DS2} {PACED}".split():
        record = DATA / "mitdb" / name
        window, marks = read_window(record), wfdb.rdann(str(record), "atr")
        joined = analyze(window.signal_mv, window.rate_hz)
        time_s, found = joined.beats["time_s"], {one: one(*joined) for one in scores}
        for classify, labels in found.items():
            scores[classify][name] = score_beats(
                marks.sample, marks.symbol, time_s * marks.fs, labels.label, marks.fs
            )
        labels = found[label_beats]
        seconds[name] = durations(
            time_s, af_of(rhythms_at(record, time_s, labels.label)), labels.in_af
        )
        if "/" in labels.label or name in PACED.split():
            paced[name] = f"{(labels.label == '/').sum()} of {marks.symbol.count('/')}"

    sets = {"DS2": DS2.split(), "DS2 without 232": [name for name in DS2.split() if name != "232"]}
    for classify, by_record in scores.items():
        for title, names in sets.items():
            total = sum((by_record[name] for name in names), Confusion())
            print(f"{classify.__name__}, {title}: {describe(total)}")
    report({"AF in mitdb": sum(seconds.values()), "AF in DS2": sum(map(seconds.get, DS2.split()))})
    print("paced beats, found and annotated:", paced)


if __name__ == "__main__":
    main()
