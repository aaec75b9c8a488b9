"""Fit the two networks that label beats.

python -m training.labels             fit on everything but DS2, and store
python -m training.labels --validate  cross-validate by record, and store nothing
"""

import argparse

import numpy as np

from holtercloud.ecg.labels.features import CLASSES, first_features, second_features, with_context
from holtercloud.ecg.labels.model import decide
from holtercloud.validation.ec57 import Confusion
from training.labels_corpus import IGNORED, build_corpus
from training.labels_fitting import fit_network, folds, store

FOLDS = 5
PLAIN_SHARE = 0.15  # of the plainly normal beats, this share is kept, with their weight raised
ENOUGH_BEATS = 150  # a class's weight in one record grows only with the root of its size from here
CLASS_WEIGHTS = np.array([1.0, 2.0, 1.5, 1.0, 1.0])
FIRST = {"hidden": (48,), "members": 2, "steps": 3000}
SECOND = {"hidden": (48, 24), "members": 3, "steps": 3000}


class Trainer:
    def __init__(self, cases):
        self.cases = cases
        self.targets = [case.target() for case in cases]
        self.held_out = folds([case.record for case in cases], FOLDS)
        self.first = [first_features(with_context(c.beats)) for c in cases]
        random = np.random.default_rng(0)
        self.rows = [_rows(*pair, random) for pair in zip(self.first, self.targets, strict=True)]

    def fit(self, features, options, held_out=()):
        used = [i for i, case in enumerate(self.cases) if case.record not in held_out]
        table = [np.array([v[self.rows[i][0]] for v in features[i].values()], "f4").T for i in used]
        target = np.concatenate([self.targets[i][self.rows[i][0]] for i in used])
        weight = np.concatenate([self.rows[i][1] for i in used])
        return fit_network(list(features[0]), np.concatenate(table), target, weight, **options)

    def unseen_chances(self, features, options):
        """For each case, the chances from a network that never saw its record."""
        network = {}
        for held_out in self.held_out:
            network |= dict.fromkeys(held_out, self.fit(features, options, held_out))
        return [
            network[case.record].probabilities(columns)
            for case, columns in zip(self.cases, features, strict=True)
        ]

    def second(self):
        """The second network learns from the mistakes that the first makes on unseen records."""
        chances = self.unseen_chances(self.first, FIRST)
        return [
            second_features(case.beats, first, chance)
            for case, first, chance in zip(self.cases, self.first, chances, strict=True)
        ]


def _rows(features, target, random):
    """The beats of a case to train on, and their weights."""
    plain = (target == 0) & (features["is_dominant"] > 0) & (features["to_slow"] > -0.6)
    rows = np.flatnonzero(
        (target != IGNORED) & (~plain | (random.random(len(plain)) < PLAIN_SHARE))
    )
    sizes = np.bincount(target[rows], minlength=len(CLASSES))
    weight = CLASS_WEIGHTS * np.sqrt(ENOUGH_BEATS / np.maximum(sizes, ENOUGH_BEATS))
    weight[0] = 1
    return rows, weight[target[rows]] / np.where(plain[rows], PLAIN_SHARE, 1)


def report(cases, labels):
    totals = {}
    for case, label in zip(cases, labels, strict=True):
        key = (
            "all" if case.variant in ("collage", "strip", "short") else case.database,
            case.variant,
        )
        totals[key] = totals.get(key, Confusion()) + case.score(label)
    for (database, variant), total in sorted(totals.items()):
        normal = total.counts[0]
        print(
            f"{database:9} {variant:7}"
            f" V {total.v_sensitivity_pct:5.1f} / {total.v_predictivity_pct:5.1f}"
            f"  S {total.s_sensitivity_pct:5.1f} / {total.s_predictivity_pct:5.1f}"
            f"  of {normal.sum()} N: {normal[1]} S, {normal[2]} V, {normal[4]} Q"
        )


def main(validate):
    trainer = Trainer(build_corpus())
    second = trainer.second()
    if validate:
        chances = trainer.unseen_chances(second, SECOND)
        pairs = zip(trainer.cases, chances, strict=True)
        report(trainer.cases, [decide(case.beats, chance).label for case, chance in pairs])
    else:
        store("first", trainer.fit(trainer.first, FIRST))
        store("second", trainer.fit(second, SECOND))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--validate", action="store_true")
    main(parser.parse_args().validate)
