"""Fit the network that reads the atria."""

import torch
from torch.nn.functional import binary_cross_entropy_with_logits

from holtercloud.ecg.atria.inputs import INPUTS, POINTS, SIGNED_INPUTS
from holtercloud.ecg.atria.reading import FIRST_RHYTHM, OUTPUTS
from training.signals import AlongSignal, batches, convolution

# Channels and dilations at 16, 8 and 4 steps a second. Together they see 6 s to each side.
WIDTHS = (48, 48, 64)
DILATIONS = ((1,), (1, 2), (1, 2, 5, 11))
LENGTH = 224  # steps, or 14 s, of each example in a batch
BATCH = {1: 20, 2: 7, 3: 2}  # examples, by their number of leads
# Of the losses of a step: the P waves' bells, what kind each wave and beat is, and the rhythm.
WEIGHTS = (1.0, 0.6, 0.22)


def new_reader():
    reader = AlongSignal(convolution(len(INPUTS), WIDTHS[0]), WIDTHS, DILATIONS, len(OUTPUTS))
    reader.out.bias.data[:POINTS] = -3
    return reader


def loss_of(odds, targets):
    known, targets = ~targets.isnan(), targets.nan_to_num()
    marks = slice(FIRST_RHYTHM)
    errors = binary_cross_entropy_with_logits(odds[:, marks], targets[:, marks], reduction="none")
    errors = errors * known[:, marks]
    right = (odds[:, FIRST_RHYTHM:].softmax(1) * targets[:, FIRST_RHYTHM:]).sum(1)
    rhythm = -torch.log(right + 1e-5) * known[:, -1]
    losses = errors[:, :POINTS].sum(1), errors[:, POINTS:].sum(1), rhythm
    return sum(weight * loss.mean() for weight, loss in zip(WEIGHTS, losses, strict=True))


def fit_reader(reader, examples, rng, steps, rate):
    drawn = batches(examples, BATCH, LENGTH, SIGNED_INPUTS, rng)

    def batch_loss():
        inputs, targets = next(drawn)
        return loss_of(reader.read_batch(inputs, BATCH), targets)

    return reader.fitted(batch_loss, steps, rate)
