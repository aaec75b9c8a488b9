"""Bring the classifier's chances to the scale of real recordings that it has not seen."""

import numpy as np
import torch
from torch import nn
from torch.nn.functional import binary_cross_entropy_with_logits

from holtercloud.ecg.labels.model import CLASSES, decide
from training.networks import exported

CALIBRATED = "SV"  # the labels that are common enough to get a scale of their own


class Calibration(nn.Module):
    """From (sequence, output, beat) log odds to the outputs that the product expects."""

    def __init__(self):
        super().__init__()
        ones = torch.ones(len(CLASSES), 1)
        self.factor, self.offsets = nn.Parameter(torch.ones(1)), nn.Parameter(0 * ones)
        self.slopes, self.shifts = nn.Parameter(ones), nn.Parameter(0 * ones)

    def chances(self, odds):
        return (odds[:, : len(CLASSES)] * self.factor + self.offsets).softmax(1)

    def confidence_odds(self, chances):
        chances = chances.clamp(1e-4, 1 - 1e-4)
        return torch.log(chances / (1 - chances)) * self.slopes + self.shifts

    def forward(self, odds):
        chances = self.chances(odds)
        rhythms = odds[:, len(CLASSES) :].softmax(1)
        return torch.cat([chances, self.confidence_odds(chances).sigmoid(), rhythms], 1)


def _lower(loss, parameters):
    optimizer = torch.optim.LBFGS(parameters, max_iter=30, line_search_fn="strong_wolfe")

    def step():
        optimizer.zero_grad()
        value = loss()
        value.backward()
        return value

    optimizer.step(step)


def calibration(cases, odds):
    """`odds` are the (output, beat) log odds of each case, by a network that did not see it."""
    by_case = list(odds)
    odds, fitted = torch.cat(by_case, 1)[None], Calibration()
    truth = np.concatenate([case.truth for case in cases])
    may_be = np.hstack([case.may_be for case in cases])
    is_right = np.equal.outer(CLASSES, truth)
    # Training weighs rare classes up, and excuses an S on a doubtful N. The annotators do neither.
    may_be = torch.from_numpy(np.where(truth == "N", is_right, may_be))
    _lower(
        lambda: -100 * torch.log((fitted.chances(odds)[0] * may_be).sum(0) + 1e-9).mean(),
        [fitted.factor, fitted.offsets],
    )

    chances = fitted.chances(odds).detach()
    judged = np.isin(CLASSES, list(CALIBRATED))[:, None] & np.concatenate([c.scored for c in cases])
    judged[CLASSES.index("V")] &= truth != "F"  # as in EC57
    # A diagnosis does not say that a strip has no early beat.
    judged[CLASSES.index("S")] &= np.concatenate(
        [[not c.database.startswith("called")] * len(c.truth) for c in cases]
    )
    outputs = (fitted(own[None])[0].detach().numpy() for own in by_case)
    label = [decide(case.beats, own).label for case, own in zip(cases, outputs, strict=True)]
    given = torch.from_numpy(judged & np.equal.outer(CLASSES, np.concatenate(label)))
    some = given.any(0)
    chances, right, given = chances[..., some], torch.from_numpy(is_right)[:, some], given[:, some]
    _lower(
        lambda: binary_cross_entropy_with_logits(
            fitted.confidence_odds(chances)[0][given], right[given].float()
        ),
        [fitted.slopes, fitted.shifts],
    )
    return fitted.requires_grad_(False)


def calibrated_network(module, fitted):
    return exported(nn.Sequential(module, fitted), [np.zeros((1, len(module.mean), 1, 9))], [(3,)])
