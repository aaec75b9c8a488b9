"""Fit the network that labels beats."""

import numpy as np
import torch

from holtercloud.ecg.labels.model import CLASSES
from holtercloud.ecg.rhythm.kinds import RHYTHMS
from training.material.strips import may_be_rhythm
from training.networks import fit, seeded
from training.sequences import AlongBeats, Blurring

SHAPE = {"width": 64, "dilations": (0, 1, 1, 2, 4, 8, 16, 32, 1)}
BLURRING = {"jitter": 0.2, "dropout": 0.15}
STEPS = 3600
LONG, SHORT = (15, 192), (48, 40)  # in a batch: sequences, and beats in each
SHORT_BEATS = 90
ENOUGH_BEATS = 150  # a class's weight in one case grows only with the root of its size from here
CLASS_WEIGHTS = np.array([1.0, 1.4, 1.5, 1.0, 1.5])
COLLAGE_WEIGHT = 0.6  # there are many, and real beats count for more
RUN_WEIGHT = 2.5  # of a V beat between two others: a missed run costs more than its beats
RHYTHM_WEIGHT = 0.6  # against the labels


def _rows(case, module):
    """(beat, column): the scaled inputs, what a beat may be, its weight, and its rhythms."""
    is_one = case.may_be.sum(axis=0) == 1
    kind = np.where(is_one, case.may_be.argmax(axis=0), 0)
    sizes = np.bincount(kind, minlength=len(CLASSES))
    weight = CLASS_WEIGHTS * np.sqrt(ENOUGH_BEATS / np.maximum(sizes, ENOUGH_BEATS))
    weight[0] = 1
    weight *= COLLAGE_WEIGHT if case.variant in ("collage", "strip") else 1
    is_v = kind == CLASSES.index("V")
    weight = weight[kind] * np.where(is_v & np.roll(is_v, 1) & np.roll(is_v, -1), RUN_WEIGHT, 1)
    known = np.vstack([case.may_be, weight, may_be_rhythm(case.rhythm)])
    inputs = module.scaled(torch.from_numpy(case.table).float()[:, None])[:, 0]
    return torch.cat([inputs, torch.from_numpy(known).float()]).T.to(torch.bfloat16).contiguous()


def _batches(sequences, shape, rng):
    count, beats = shape
    ends = np.cumsum([min(len(one), 2500) + 30 for one in sequences])
    while True:
        rows = torch.zeros((count, beats, sequences[0].shape[1]), dtype=torch.bfloat16)
        chosen = ends.searchsorted(rng.integers(ends[-1], size=count), "right")
        for row, index in enumerate(chosen):
            spare = max(len(sequences[index]) - beats, 0)
            start = min(max(rng.integers(-20, spare + 21), 0), spare)
            part = sequences[index][start : start + beats]
            rows[row, : len(part)] = part
        yield rows


def _loss(module, blur, rows):
    table, may_be, weight, rhythm = rows.split([len(module.mean), len(CLASSES), 1, len(RHYTHMS)], 2)
    weight = weight[..., 0].float()
    with torch.autocast("cpu", torch.bfloat16):
        odds = module.read(blur(table), (weight > 0)[:, None, None].to(table.dtype)).float()
    of_labels, of_rhythms = (
        -torch.log((own.softmax(1) * allowed.transpose(1, 2)).sum(1) + 1e-6)
        for own, allowed in zip(
            odds.split([len(CLASSES), len(RHYTHMS)], 1), (may_be, rhythm), strict=True
        )
    )
    return (weight * of_labels + RHYTHM_WEIGHT * (weight > 0) * of_rhythms).sum()


def fit_labeller(cases, steps=STEPS):
    rng = seeded(0)
    sample = np.hstack([case.table[:, ::23] for case in cases]).astype(np.float32)
    module = AlongBeats(sample, len(CLASSES) + len(RHYTHMS), **SHAPE)
    blur, sequences = Blurring(**BLURRING), [_rows(case, module) for case in cases]
    long = _batches([one for one in sequences if len(one) > SHORT_BEATS], LONG, rng)
    short = _batches([one for one in sequences if len(one) <= SHORT_BEATS], SHORT, rng)

    def batch_loss():
        return (_loss(module, blur, next(long)) + _loss(module, blur, next(short))) / np.prod(LONG)

    fit(module.to(memory_format=torch.channels_last), batch_loss, steps, rate=3e-3, decay=0.25)
    return module.to(memory_format=torch.contiguous_format)


@torch.no_grad()
def odds_of(module, case):
    return module(torch.from_numpy(case.table).float()[None, :, None])[0]
