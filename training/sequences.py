"""A network along a sequence of beats, for any table of inputs."""

import numpy as np
import torch
from torch import nn

from training.networks import exported

LIMIT_SD = 5.0  # an input beyond anything seen in training counts as merely extreme


class AlongBeats(nn.Module):
    """From (sequence, input, 1, beat) to (sequence, output, beat). An input of NaN is average."""

    def __init__(self, sample, outputs, width, dilations, jitter=0.0, dropout=0.0):
        """`sample` is (input, beat). In training, inputs get noise of `jitter` times their SD, and
        each sequence loses a share `dropout` of them, so that none can tell the subjects apart.
        """
        super().__init__()
        self.jitter, self.dropout = jitter, dropout
        for name, values in (
            ("mean", np.nanmean(sample, 1)),
            ("gain", 1 / (np.nanstd(sample, 1) + 1e-3)),
        ):
            self.register_buffer(name, torch.tensor(values, dtype=torch.float32)[:, None, None])
        self.first = nn.Conv2d(len(sample), width, 1)
        self.layers = nn.ModuleList(
            nn.Conv2d(width, width, (1, 3), padding=(0, reach), dilation=(1, reach))
            if reach
            else nn.Conv2d(width, width, 1)
            for reach in dilations
        )
        self.out = nn.Conv2d(width, outputs, 1)

    def forward(self, table, present=None):
        """`present` marks the beats of sequences that were padded to one length."""
        values = (table - self.mean) * self.gain
        values = values.nan_to_num().clamp(-LIMIT_SD, LIMIT_SD)
        if self.training:
            # Some of the noise lasts, as a subject's own ways do, and cannot be averaged out.
            lasting = torch.randn_like(values[..., :1])
            if self.dropout:
                values = nn.functional.dropout2d(values, self.dropout)
            values = values + self.jitter * (torch.rand_like(values) * 3.46 - 1.73 + lasting)
        values = torch.relu(self.first(values))
        for layer in self.layers:
            if present is not None:
                values = values * present
            values = torch.relu(values + layer(values))
        return self.out(values)[:, :, 0]

    def network(self):
        return exported(self, [np.zeros((1, len(self.mean), 1, 9))], [(3,)])
