"""Fit the network that finds atrial fibrillation in RR intervals.

python -m training.rhythm             fit on everything, and store
python -m training.rhythm --validate  cross-validate by record, and store nothing
"""

import argparse

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits

from holtercloud.ecg.rhythm import atrial_fibrillation as af
from training.networks import fit, seeded, store
from training.rhythm.intervals import durations, read_rhythms, report
from training.sequences import AlongBeats, Blurring

FOLDS = 5
STRIP_EVERY = 500
EVERY = 5  # neighbouring beats have nearly the same features
BATCH, STEPS = 512, 3000


def train(rhythms):
    tables, targets, rng = [], [], seeded(0)
    for rhythm in rhythms:
        rr_s = np.diff(rhythm.time_s, prepend=np.nan)
        usable = af.usable_intervals(rr_s, np.isin(rhythm.label, ["N", "S"]))
        rr_s, truth = rr_s[usable], rhythm.in_af[usable]
        # Short strips too, where the running measures see few beats.
        starts = rng.integers(len(rr_s), size=len(rr_s) // STRIP_EVERY)
        strips = [slice(at, at + rng.integers(af.FEWEST_INTERVALS, 45)) for at in starts]
        for part, every in [(slice(None), EVERY), *((strip, 1) for strip in strips)]:
            rows = np.flatnonzero(~np.isnan(truth[part]))[::every]
            tables.append(np.array(list(af.irregularity(rr_s[part]).values())).T[rows])
            targets.append(truth[part][rows])
    table, target = (torch.tensor(np.concatenate(one)).float() for one in (tables, targets))
    module = AlongBeats(table[::20].T.numpy(), 1, width=32, dilations=(0,))
    table, blur = module.scaled(table.T[:, None])[:, 0].T, Blurring(jitter=0.12)

    def batch_loss():
        rows = torch.randint(len(table), (BATCH,))
        odds = module.read(blur(table[rows][None]))[0, 0]
        return binary_cross_entropy_with_logits(odds, target[rows])

    return fit(module, batch_loss, STEPS, rate=5e-3).network()


def validate(rhythms):
    totals = {}
    for fold in range(FOLDS):
        network = train([one for n, one in enumerate(rhythms) if n % FOLDS != fold])
        for rhythm in rhythms[fold::FOLDS]:
            in_af = af.find_fibrillation(rhythm.time_s, label=rhythm.label, network=network)
            seconds = durations(rhythm.time_s, rhythm.in_af, in_af)
            totals[rhythm.database] = totals.get(rhythm.database, 0) + seconds
    report(totals)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--validate", action="store_true")
    if parser.parse_args().validate:
        validate(read_rhythms())
    else:
        store("af_from_intervals", train(read_rhythms()))
