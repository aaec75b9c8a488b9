"""What the classifier made of cases, as lines of text."""

from collections import Counter, defaultdict

import numpy as np

from holtercloud.ecg.labels.model import CLASSES
from holtercloud.ecg.rhythm.kinds import AF, FLUTTER
from holtercloud.validation.calibration import calibration_error
from holtercloud.validation.ec57 import LEARNING_S, Confusion
from training.datasets import PACED
from training.material.rhythm_marks import af_of
from training.material.strips import one_of
from training.rhythm.intervals import durations, report

FEWEST_S = 3  # a record with fewer S beats has no sensitivity worth averaging


def describe(total):
    """Sensitivity / positive predictivity, and what became of the normal beats."""
    normal = total.counts[0]
    return (
        f"V {total.v_sensitivity_pct:5.1f} / {total.v_predictivity_pct:5.1f}"
        f"  S {total.s_sensitivity_pct:5.1f} / {total.s_predictivity_pct:5.1f}"
        f"  of {normal.sum()} N: {normal[1]} S, {normal[2]} V, {normal[4]} Q"
    )


def calibration(labelled):
    """Of V and of S. As in EC57, a fusion or unclassified beat does not make a V label wrong."""
    errors = []
    for kind, excused in (("V", ["F"]), ("S", [])):
        confidence, right = [], []
        for case, labels in labelled:
            given = (labels.label == kind) & case.scored & ~np.isin(case.truth, excused)
            confidence.append(labels.confidence[given])
            right.append(case.truth[given] == kind)
        errors.append(f"{kind} {calibration_error(*map(np.concatenate, (confidence, right))):.3f}")
    return f"calibration error {', '.join(errors)}"


def _annotated(labelled, learning_s):
    scores, s = [case.score(one.label, learning_s) for case, one in labelled], CLASSES.index("S")
    found = [score.s_sensitivity_pct for score in scores if score.counts[s].sum() >= FEWEST_S]
    by_record = f"; S sensitivity by record {np.mean(found):.1f}" if found else ""
    return f"{describe(sum(scores, Confusion()))}{by_record}; {calibration(labelled)}"


def _diagnosed(labelled):
    label = np.concatenate([one.label for _, one in labelled])
    per_1000 = ", ".join(f"{1000 * np.mean(label == kind):.1f} {kind}" for kind in "VSQ")
    with_s = np.mean(["S" in one.label for _, one in labelled])
    in_af = sum(one.in_af.mean() > 0.5 for _, one in labelled)
    return f"{per_1000} in 1,000; S in {with_s:.1%}, and AF in {in_af}, of {len(labelled)} strips"


def _holding(labelled):
    """How many cases hold each rhythm."""
    counts = Counter(name for _, one in labelled for name in set(one.underlying.tolist()))
    return ", ".join(f"{name} {count}" for name, count in counts.most_common())


def _f1(truth, found):
    return 2 * np.sum(truth & found) / (np.sum(truth) + np.sum(found))


def _fibrillation(labelled):
    """Of strips, by the rhythm that most of their beats have."""
    af, flutter = (
        np.array([np.mean(one.underlying == name) for _, one in labelled])
        for name in ("af", "flutter")
    )
    rhythm, found = np.array([case.rhythm[0] for case, _ in labelled]), af + flutter > 0.5
    truth = rhythm & ~one_of(AF, FLUTTER) == 0
    return (
        f"AF or flutter in {found[truth].mean():.1%} of {truth.sum()}, and in "
        f"{found[~truth].mean():.1%} of {np.sum(~truth)} others; F1 {_f1(truth, found):.3f}, "
        f"of flutter {_f1(rhythm == one_of(FLUTTER), found & (flutter > af)):.2f}"
    )


def print_scores(labelled):
    """`labelled` are pairs of a case and its labels."""
    groups, seconds = defaultdict(list), defaultdict(int)
    for case, labels in labelled:
        if case.subject not in PACED.split():
            made = case.variant in ("collage", "strip", "short")
            groups["all" if made else case.database, case.variant].append((case, labels))
        if case.variant in ("whole", "lead") and case.database in ("mitdb", "svdb"):
            found = durations(case.beats["time_s"], af_of(case.rhythm), labels.in_af)
            seconds[f"AF in {case.database}, {case.variant}"] += found
    report(seconds)
    for variant in ("whole", "lead", "noisy lead"):
        print(
            f"mitdb and svdb, {variant}:",
            calibration(groups["mitdb", variant] + groups["svdb", variant]),
        )
    print("chapman:", _fibrillation(groups["chapman", "whole"]))
    called = [groups[f"called {kind}", "whole"] for kind in ("normal", "af", "other", "noisy")]
    print("hand-held:", _fibrillation([one for group in called for one in group]))
    for (database, variant), group in sorted(groups.items()):
        if variant == "whole":
            print(f"{database:13} {len(group)} hold: {_holding(group)}")
        if database.startswith("called") and variant == "whole":
            print(f"{database:13} {variant:10} {_diagnosed(group)}")
        else:
            learning_s = LEARNING_S * (database in ("mitdb", "svdb"))
            print(f"{database:13} {variant:10} {_annotated(group, learning_s)}")
