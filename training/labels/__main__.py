"""Fit the two networks that label beats.

python -m training.labels             fit on everything but DS2, and store
python -m training.labels --validate  cross-validate by record, and store nothing
"""

import argparse
from collections import defaultdict

import numpy as np

from holtercloud.ecg.labels.features import CLASSES, first_features, second_features, with_context
from holtercloud.ecg.labels.model import S_ODDS, decide, in_doubt, reconsidered
from holtercloud.ecg.labels.perceptron import Network
from holtercloud.ecg.rhythm import atrial_fibrillation as af
from holtercloud.validation.ec57 import Confusion
from training.datasets import PACED
from training.labels.corpus import IGNORED, build_corpus
from training.labels.fitting import fit_network, folds, store
from training.labels.variants import OTHER, UNSCORED
from training.rhythm.atrial_fibrillation import durations, report

FOLDS = 5
OTHER_ODDS = (0.05, 0.25, 0.5)  # of S, to show what the choice of S_ODDS trades
FEWEST_S = 3  # a record with fewer S beats has no sensitivity worth averaging
PLAIN_SHARE = 0.15  # of the plainly normal beats, this share is kept, with their weight raised
ENOUGH_BEATS = 150  # a class's weight in one record grows only with the root of its size from here
CLASS_WEIGHTS = np.array([1.0, 1.4, 1.5, 1.0, 2.0])
COLLAGE_WEIGHT = 0.5  # there are many, and real beats count for more
AF_WEIGHT = 1.5  # fibrillation is rarer here than in the clinic
FIBRILLATION = {"hidden": (12,), "members": 3, "steps": 1500}
FIRST = {"hidden": (48, 24), "members": 2, "steps": 5000, "dropout": 0.3}
SECOND = {"hidden": (48, 24), "members": 3, "steps": 3000, "dropout": 0.3}


class Trainer:
    def __init__(self, cases):
        self.cases = cases
        self.targets = [case.target() for case in cases]
        self.held_out = folds([case.record for case in cases], FOLDS)
        self.first = [first_features(with_context(c.beats)) for c in cases]
        random = np.random.default_rng(0)
        self.rows = [
            _rows(*each, random) for each in zip(cases, self.first, self.targets, strict=True)
        ]

    def keep_rows(self, marked):
        """From now on, train only on the beats that are marked in each case."""
        self.rows = [
            (rows[mark[rows]], weight[mark[rows]])
            for (rows, weight), mark in zip(self.rows, marked, strict=True)
        ]

    def fit(self, features, options, held_out=((),)):
        """A network for each set of held-out records."""
        rows, weights = zip(*self.rows, strict=True)
        table = np.empty((sum(map(len, rows)), len(features[0])), np.float32)
        parts = np.split(table, np.cumsum([len(some) for some in rows])[:-1])
        for part, columns, some in zip(parts, features, rows, strict=True):
            part[:] = np.array([values[some] for values in columns.values()]).T
        target = np.concatenate([t[some] for t, some in zip(self.targets, rows, strict=True)])
        for records in held_out:
            used = [case.record not in records for case in self.cases]
            weight = np.concatenate(weights) * np.repeat(used, [len(some) for some in rows])
            yield fit_network(list(features[0]), table, target, weight, **options)

    def unseen(self, features, options):
        """For each case, a network that never saw its record."""
        return self.by_case(self.fit(features, options, self.held_out))

    def by_case(self, networks):
        pairs = zip(self.held_out, networks, strict=True)
        by_record = {record: network for records, network in pairs for record in records}
        return [by_record[case.record] for case in self.cases]


def fit_fibrillation(trainer, held_out=((),)):
    """The network that weighs the P zones against the intervals, for each held-out set."""
    tables, targets, records = [], [], []
    for case, target in zip(trainer.cases, trainer.targets, strict=True):
        rr_s = case.beats["rr_s"]
        usable = af.usable_intervals(rr_s, target <= CLASSES.index("S"))
        if usable.sum() >= af.FEWEST_INTERVALS:
            features = af.atrial_activity(rr_s[usable], af.p_wave_repeats(case.beats)[usable])
            rows = np.flatnonzero(case.rhythm[usable] != UNSCORED)[::4]
            tables.append(np.array(list(features.values())).T[rows])
            targets.append(case.rhythm[usable][rows])
            records += [case.record] * len(rows)
    table, target = np.concatenate(tables), np.concatenate(targets)
    for left_out in held_out:
        weight = np.where(target == OTHER, 1, AF_WEIGHT) * ~np.isin(records, list(left_out))
        yield fit_network(list(features), table, target, weight, **FIBRILLATION)


def _rows(case, features, target, random):
    """The beats of a case to train on, and their weights."""
    plain = (target == 0) & (features["is_dominant"] > 0) & (features["to_slow"] > -0.6)
    rows = np.flatnonzero(
        (target != IGNORED) & (~plain | (random.random(len(plain)) < PLAIN_SHARE))
    )
    sizes = np.bincount(target[rows], minlength=len(CLASSES))
    weight = CLASS_WEIGHTS * np.sqrt(ENOUGH_BEATS / np.maximum(sizes, ENOUGH_BEATS))
    weight[0] = 1
    weight *= COLLAGE_WEIGHT if case.variant == "collage" else 1
    return rows, weight[target[rows]] / np.where(plain[rows], PLAIN_SHARE, 1)


def cross_validate(trainer, chances):
    fibrillation = trainer.by_case(fit_fibrillation(trainer, trainer.held_out))
    scores, seconds = defaultdict(list), {}
    for case, chance, network in zip(trainer.cases, chances, fibrillation, strict=True):
        labels = decide(case.beats, chance, network)
        made = case.variant in ("collage", "strip", "short")
        key = ("all" if made else case.database, case.variant)
        if case.record not in PACED.split():
            scores[*key, S_ODDS].append(case.score(labels.label))
            for odds in OTHER_ODDS if key in (("mitdb", "whole"), ("svdb", "whole")) else ():
                other = decide(case.beats, chance, network, odds)
                scores[*key, odds].append(case.score(other.label))
        found = durations(case.beats["time_s"], case.rhythm, labels.in_af)
        seconds[f"AF in {key[0]}, {key[1]}"] = seconds.get(f"AF in {key[0]}, {key[1]}", 0) + found
    report(seconds)
    for (database, variant, odds), each in sorted(scores.items()):
        name = variant if odds == S_ODDS else f"at {odds}"
        print(f"{database:9} {name:7} {describe(sum(each, Confusion()))}{by_record(each)}")


def by_record(scores):
    """Pooled figures are carried by a few records. Here each counts alike."""
    s = CLASSES.index("S")
    found = [score.s_sensitivity_pct for score in scores if score.counts[s].sum() >= FEWEST_S]
    if not found:
        return ""
    return (
        f"; by record: mean S sensitivity {np.mean(found):.1f},"
        f" median N as S {np.median([score.counts[0, s] for score in scores]):g}"
    )


def describe(total):
    """Sensitivity / positive predictivity, and what became of the normal beats."""
    normal = total.counts[0]
    return (
        f"V {total.v_sensitivity_pct:5.1f} / {total.v_predictivity_pct:5.1f}"
        f"  S {total.s_sensitivity_pct:5.1f} / {total.s_predictivity_pct:5.1f}"
        f"  of {normal.sum()} N: {normal[1]} S, {normal[2]} V, {normal[4]} Q"
    )


def main(validate):
    trainer = Trainer(build_corpus())
    # The second network learns from the mistakes that the first makes on unseen records.
    early = list(map(Network.probabilities, trainer.unseen(trainer.first, FIRST), trainer.first))
    if not validate:
        store("labels_first", *trainer.fit(trainer.first, FIRST))
    trainer.keep_rows(map(in_doubt, early))
    beats = [case.beats for case in trainer.cases]
    second = list(map(second_features, beats, trainer.first, early))
    if validate:
        cross_validate(trainer, map(reconsidered, early, trainer.unseen(second, SECOND), second))
    else:
        store("labels_second", *trainer.fit(second, SECOND))
        store("af_with_p_waves", *fit_fibrillation(trainer))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--validate", action="store_true")
    main(parser.parse_args().validate)
