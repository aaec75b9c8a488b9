"""Fit the network that reads the atria: python -m training.atria FOLDER

It learns from all but Chapman and SVDB, and then briefly from those too. That last step is repeated
without each fold of them, and FOLDER gets those networks.
"""

import argparse
import copy
import logging
from pathlib import Path

from training.atria.examples import FOLDED_KINDS, Drawer
from training.atria.fitting import fit_reader, new_reader
from training.collage import episodes
from training.folds import FOLDS, fold_of, keep_fold
from training.material.subjects import FOLDED, lenders_of, read_subjects
from training.networks import seeded, store

FIRST = {"steps": 24_000, "rate": 6e-3}
LAST = {"steps": 1200, "rate": 1.5e-3}
EXAMPLES = 30_000
FOLD_EXAMPLES = 1400
REHEARSED = 2.2  # of the first examples, for each of the folds'
# The last step also dwells on the P waves that are hardest to see.
HARD = {episodes.blocked_atrial_beats: 1100, episodes.type_2_block: 450, episodes.junctional: 250}


def _first_drawer(subjects, material, rng):
    subjects = [one for one in subjects if one.database not in FOLDED]
    return Drawer(subjects, lenders_of(subjects, material), material.artefacts, rng)


def first_fit(subjects, material):
    rng, reader = seeded(0), new_reader()
    drawer = _first_drawer(subjects, material, rng)
    examples = [drawer.example() for _ in range(EXAMPLES)]
    fit_reader(reader, examples, rng, **FIRST)
    return reader, examples


def later_examples(subjects, material):
    """Those of each fold, and the hard ones."""
    rng, by_fold = seeded(1), []
    for fold in range(FOLDS):
        own = [one for one in subjects if one.database in FOLDED and fold_of(one.name) == fold]
        drawer = Drawer(own, None, material.artefacts, rng)
        by_fold.append([drawer.example(FOLDED_KINDS) for _ in range(FOLD_EXAMPLES)])
    drawer = _first_drawer(subjects, material, rng)
    kinds = [episode for episode, count in HARD.items() for _ in range(count)]
    return by_fold, [drawer.example({"collage": 1}, episode) for episode in kinds]


def last_fit(reader, examples, by_fold, hard, held_out=None):
    later = [one for fold, own in enumerate(by_fold) if fold != held_out for one in own]
    mixed = examples[: round(REHEARSED * len(later))] + later + hard
    return fit_reader(copy.deepcopy(reader), mixed, seeded(2), **LAST)


if __name__ == "__main__":
    logging.basicConfig(format="%(asctime)s %(message)s")
    logging.getLogger("training").setLevel(logging.INFO)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder, known = parser.parse_args().folder, read_subjects()
    fitted = *first_fit(*known), *later_examples(*known)
    for fold in range(FOLDS):
        keep_fold(folder, "atria", fold, last_fit(*fitted, fold))
    store("atria", last_fit(*fitted))
