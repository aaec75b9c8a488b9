"""Score the stored classifiers on MIT-BIH from the signal: python -m training.labels.report

This is for reporting a finished design. Nothing may be chosen by what it prints for DS2.
"""

from holtercloud.ecg.labels.model import label_beats
from holtercloud.ecg.labels.rules import label_by_rules
from holtercloud.validation.ec57 import Confusion
from training.datasets import DATA, DS1, DS2, PACED
from training.labels.__main__ import describe
from training.labels.corpus import analyze, case_of
from training.labels.variants import read_annotated
from training.rhythm.atrial_fibrillation import durations, report


def main():
    scores, seconds, paced = {"model": {}, "rules": {}}, {}, {}
    for name in f"{DS1} {DS2} {PACED}".split():
        source = read_annotated(DATA / "mitdb" / name)
        joined = analyze(source.signal_mv, source.rate_hz)
        case = case_of("mitdb", name, "whole", source, joined.beats)
        labels = label_beats(joined.beats, joined.families)
        scores["model"][name] = case.score(labels.label)
        scores["rules"][name] = case.score(label_by_rules(joined.beats, joined.families).label)
        seconds[name] = durations(joined.beats["time_s"], case.rhythm, labels.in_af)
        if "/" in labels.label or name in PACED.split():
            paced[name] = f"{(labels.label == '/').sum()} of {(source.symbol == '/').sum()}"

    sets = {"DS2": DS2.split(), "DS2 without 232": [name for name in DS2.split() if name != "232"]}
    for classifier, by_record in scores.items():
        for title, names in sets.items():
            total = sum((by_record[name] for name in names), Confusion())
            print(f"{classifier}, {title}: {describe(total)}")
    report({"AF in mitdb": sum(seconds.values()), "AF in DS2": sum(map(seconds.get, DS2.split()))})
    print("paced beats, found and annotated:", paced)


if __name__ == "__main__":
    main()
