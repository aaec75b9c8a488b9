"""Fit the network that labels beats."""

import numpy as np
import torch

from holtercloud.ecg.labels.model import CLASSES
from holtercloud.ecg.rhythm.kinds import RHYTHMS
from training.material.strips import may_be_rhythm
from training.networks import fit, seeded
from training.sequences import AlongBeats

SHAPE = {"width": 64, "dilations": (0, 1, 1, 2, 4, 8, 16, 32, 1), "jitter": 0.2, "dropout": 0.15}
STEPS = 3000
LONG, SHORT = (12, 224), (48, 40)  # in a batch: sequences, and beats in each
ENOUGH_BEATS = 150  # a class's weight in one case grows only with the root of its size from here
CLASS_WEIGHTS = np.array([1.0, 1.4, 1.5, 1.0, 1.5])
COLLAGE_WEIGHT = 0.6  # there are many, and real beats count for more
RUN_WEIGHT = 2.5  # of a V beat between two others: a missed run costs more than its beats
RHYTHM_WEIGHT = 0.6  # against the labels


def _rows(case):
    """(row, beat): the inputs, what each beat may be, its weight, and what its rhythm may be."""
    is_one = case.may_be.sum(axis=0) == 1
    kind = np.where(is_one, case.may_be.argmax(axis=0), 0)
    sizes = np.bincount(kind, minlength=len(CLASSES))
    weight = CLASS_WEIGHTS * np.sqrt(ENOUGH_BEATS / np.maximum(sizes, ENOUGH_BEATS))
    weight[0] = 1
    weight *= COLLAGE_WEIGHT if case.variant in ("collage", "strip") else 1
    is_v = kind == CLASSES.index("V")
    weight = weight[kind] * np.where(is_v & np.roll(is_v, 1) & np.roll(is_v, -1), RUN_WEIGHT, 1)
    return np.vstack(
        [case.table, case.may_be, weight, may_be_rhythm(case.rhythm)], dtype=np.float16, casting="unsafe"
    )


def _batches(cases, shape, rng):
    (count, beats), sequences = shape, [_rows(case) for case in cases]
    ends = np.cumsum([min(one.shape[1], 2500) + 30 for one in sequences])
    while True:
        rows = np.zeros((count, len(sequences[0]), 1, beats), np.float16)
        for row, index in zip(
            rows, ends.searchsorted(rng.integers(ends[-1], size=count), "right"), strict=True
        ):
            spare = max(sequences[index].shape[1] - beats, 0)
            part = sequences[index][:, np.clip(rng.integers(-20, spare + 21), 0, spare) :][
                :, :beats
            ]
            row[:, 0, : part.shape[1]] = part
        yield torch.from_numpy(rows).to(torch.float32, memory_format=torch.channels_last)


def _loss(module, rows):
    table, may_be, weight, rhythm = rows.split([len(module.mean), len(CLASSES), 1, len(RHYTHMS)], 1)
    with torch.autocast("cpu", torch.bfloat16):
        odds = module(table, weight > 0).float()
    of_labels, of_rhythms = (
        -torch.log((own.softmax(1) * allowed[:, :, 0]).sum(1) + 1e-6)
        for own, allowed in zip(odds.split([len(CLASSES), len(RHYTHMS)], 1), (may_be, rhythm), strict=True)
    )
    weight = weight[:, 0, 0]
    return (weight * of_labels + RHYTHM_WEIGHT * (weight > 0) * of_rhythms).sum()


def fit_labeller(cases, steps=STEPS):
    rng = seeded(0)
    sample = np.hstack([case.table[:, ::23] for case in cases]).astype(np.float32)
    module = AlongBeats(sample, len(CLASSES) + len(RHYTHMS), **SHAPE).to(memory_format=torch.channels_last)
    long = _batches([one for one in cases if one.table.shape[1] > 150], LONG, rng)
    short = _batches([one for one in cases if one.table.shape[1] <= 150], SHORT, rng)

    def batch_loss():
        return (_loss(module, next(long)) + _loss(module, next(short))) / np.prod(LONG)

    return fit(module, batch_loss, steps, rate=3e-3, decay=0.25).to(
        memory_format=torch.contiguous_format
    )


@torch.no_grad()
def odds_of(module, case):
    return module(torch.from_numpy(case.table).float()[None, :, None])[0]
