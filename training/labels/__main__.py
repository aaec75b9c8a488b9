"""Fit the network that labels beats: python -m training.labels

It cross-validates by subject and prints the scores. Then it fits on everything, calibrates by the
cross-validation, and stores.
"""

import logging

import numpy as np

from holtercloud.ecg.labels.model import decide
from holtercloud.ecg.models.running import stored_network
from training.datasets import TRAINED, TUNED
from training.labels.calibrating import calibrated_network, calibration
from training.labels.corpus import Corpus
from training.labels.fitting import fit_labeller, odds_of
from training.labels.scoring import print_scores
from training.material.gathering import annotated_material, with_weak_labels
from training.networks import store

FOLDS = 3


def build_corpus():
    material = with_weak_labels(annotated_material(), stored_network("detector"), TRAINED + TUNED)
    return Corpus(material, np.random.default_rng(0)).build()


def is_real(case):
    """Recordings whose beats are as they were, and known: they set the scale of the confidence."""
    if case.database in ("mitdb", "svdb", "edb", "nsrdb"):
        return case.variant in ("whole", "lead", "noisy lead")
    return (case.database, case.variant) == ("called normal", "whole")


def cross_validate(cases):
    """Prints the scores, and gives the calibration."""
    subjects = sorted({case.subject for case in cases})
    fold_of = {subject: number % FOLDS for number, subject in enumerate(subjects)}
    modules = [
        fit_labeller([case for case in cases if fold_of[case.subject] != fold])
        for fold in range(FOLDS)
    ]

    def unseen(case):
        return odds_of(modules[fold_of[case.subject]], case)

    real = list(filter(is_real, cases))
    scale = calibration(real, map(unseen, real))
    print_scores([(one, decide(one.beats, scale(unseen(one)[None])[0].numpy())) for one in cases])
    return scale


if __name__ == "__main__":
    logging.basicConfig(format="%(asctime)s %(message)s")
    logging.getLogger("training").setLevel(logging.INFO)
    corpus = build_corpus()
    scale = cross_validate(corpus)
    store("labels", calibrated_network(fit_labeller(corpus), scale))
