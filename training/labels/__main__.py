"""Fit the network that labels beats and names their rhythm: python -m training.labels FOLDER

It cross-validates by subject and prints the scores. Then it fits on everything, calibrates by the
cross-validation, and stores.
"""

import argparse
import logging
from contextlib import nullcontext
from pathlib import Path

from holtercloud.ecg.labels.model import decide
from training.folds import FOLDS, fold_of, keep_fold, without
from training.labels.calibrating import calibrated_network, calibration
from training.labels.corpus import Corpus
from training.labels.fitting import fit_labeller, odds_of
from training.labels.scoring import print_scores
from training.material.subjects import FOLDED, lenders_of, read_subjects
from training.networks import store


def cases_of(corpus, subject, seed, folder):
    """A network that was fitted to a subject's labels would read it too well."""
    with without(folder, "atria", subject.name) if subject.database in FOLDED else nullcontext():
        return corpus.cases_of(subject, seed)


def build_corpus(subjects, material, folder):
    corpus = Corpus(lenders_of(subjects, material), material.artefacts)
    own = [
        case for seed, one in enumerate(subjects) for case in cases_of(corpus, one, seed, folder)
    ]
    return own + corpus.other_cases()


def is_real(case):
    """Recordings whose beats are as they were, and known: they set the scale of the confidence."""
    if case.database in ("mitdb", "svdb", "edb", "nsrdb"):
        return case.variant in ("whole", "lead", "noisy lead")
    return (case.database, case.variant) == ("called normal", "whole")


def fit_fold(cases, fold):
    return fit_labeller([case for case in cases if fold_of(case.subject) != fold])


def cross_validate(cases, modules, folder):
    """Prints the scores, and gives the calibration."""

    def unseen(case):
        return odds_of(modules[fold_of(case.subject)], case)

    real = list(filter(is_real, cases))
    scale = calibration(real, map(unseen, real))
    print_scores([(one, decide(one.beats, scale(unseen(one)[None])[0].numpy())) for one in cases])
    for fold, module in enumerate(modules):
        keep_fold(folder, "labels", fold, calibrated_network(module, scale))
    return scale


if __name__ == "__main__":
    logging.basicConfig(format="%(asctime)s %(message)s")
    logging.getLogger("training").setLevel(logging.INFO)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="as given to training.atria")
    folder = parser.parse_args().folder
    corpus = build_corpus(*read_subjects(), folder)
    scale = cross_validate(corpus, [fit_fold(corpus, fold) for fold in range(FOLDS)], folder)
    store("labels", calibrated_network(fit_labeller(corpus), scale))
