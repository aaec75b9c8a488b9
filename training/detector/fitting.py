"""Fit the detector's network: first to annotated beats, and then also to those that it labels."""

import logging

import torch
from torch.nn.functional import binary_cross_entropy_with_logits

from holtercloud.ecg.detectors.inputs import INPUTS, SIGNED_INPUTS
from training.detector.examples import Drawer
from training.detector.reader import Reader
from training.material.gathering import annotated_material, with_weak_labels
from training.networks import seeded
from training.signals import batches

log = logging.getLogger(__name__)

FRAMES = 448  # 14 s of each example in a batch
BATCH = {1: 20, 2: 9, 3: 3}  # examples, by their number of leads
FIRST = {"examples": 5000, "steps": 2500, "rate": 6e-3}
SECOND = {"examples": 36_000, "steps": 22_000, "rate": 5e-3}
FIRST_TEMPLATE_INPUT = INPUTS.index("likeness")
BLIND_SHARE = 0.12  # of the examples lose their templates, as in the first reading of a window
NOISY_SHARE = 0.35  # of a strip's time, from which it should have been called noisy
WEIGHTS = {"ventricular": 0.5, "noise": 0.06, "called noisy": 0.014}  # against the beats'


def loss_of(odds, targets):
    known = ~targets.isnan()
    targets = targets.nan_to_num()
    errors = binary_cross_entropy_with_logits(odds, targets[:, :3], reduction="none") * known[:, :3]
    # The origin matters where there is a beat, or where the network believes so.
    at_beat = torch.maximum(odds[:, 0].detach().sigmoid(), targets[:, 0])
    loss = errors[:, 0].mean() + WEIGHTS["ventricular"] * (errors[:, 1] * at_beat).mean()
    judged = known[:, 3].sum(1)
    share = (odds[:, 2].sigmoid() * known[:, 3]).sum(1) / judged.clamp(min=1)
    called = binary_cross_entropy_with_logits(
        10 * (share - NOISY_SHARE), targets[:, 3].amax(1), reduction="none"
    )
    return (
        loss
        + WEIGHTS["noise"] * errors[:, 2].mean()
        + WEIGHTS["called noisy"] * (called * (judged > 0)).mean()
    )


def fit_reader(reader, examples, rng, steps, rate):
    def shown():
        return len(INPUTS) if rng.random() > BLIND_SHARE else FIRST_TEMPLATE_INPUT

    drawn = batches(examples, BATCH, FRAMES, SIGNED_INPUTS, rng, shown)

    def batch_loss():
        inputs, targets = next(drawn)
        return loss_of(reader.read_batch(inputs, BATCH), targets)

    return reader.fitted(batch_loss, steps, rate)


def new_reader():
    reader = Reader()
    reader.lead[0][0].weight.data[:, FIRST_TEMPLATE_INPUT:] = 0  # the first stage has none
    return reader


def stage(reader, material, network, rng, examples, **schedule):
    drawer = Drawer(material, rng)
    drawn = [drawer.example(network) for _ in range(examples)]
    log.info("%d examples drawn", len(drawn))
    return fit_reader(reader, drawn, rng, **schedule)


def train(held_out=()):
    rng, reader, material = seeded(0), new_reader(), annotated_material(held_out)
    first = stage(reader, material, None, rng, **FIRST)
    return stage(reader, with_weak_labels(material, first), first, rng, **SECOND)
