"""A network along a sequence of beats, for any table of inputs."""

import numpy as np
import torch
from torch import nn

from training.networks import exported

LIMIT_SD = 5.0  # an input beyond anything seen in training counts as merely extreme
NOISE_POOL = 1 << 22  # to draw each batch's noise anew would take longer than to learn from it


class AlongBeats(nn.Module):
    """From (sequence, input, 1, beat) to (sequence, output, beat). An input of NaN is average."""

    def __init__(self, sample, outputs, width, dilations):
        """`sample` is (input, beat)."""
        super().__init__()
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

    def forward(self, table):
        return self.read(self.scaled(table))

    def scaled(self, table):
        return ((table - self.mean) * self.gain).nan_to_num().clamp(-LIMIT_SD, LIMIT_SD)

    def read(self, values, present=None):
        """Of scaled inputs. `present` marks the beats of sequences that were padded."""
        values = torch.relu(self.first(values))
        for layer in self.layers:
            if present is not None:
                values = values * present
            values = torch.relu(values + layer(values))
        return self.out(values)[:, :, 0]

    def network(self):
        return exported(self, [np.zeros((1, len(self.mean), 1, 9))], [(3,)])


class Blurring:
    """Gives scaled inputs noise of `jitter` times their SD, and takes a share `dropout` of them
    from each sequence, so that none can tell the subjects apart.
    """

    def __init__(self, jitter, dropout=0.0):
        self.jitter, self.dropout = jitter, dropout
        self.pool = (jitter * torch.randn(NOISE_POOL)).to(torch.bfloat16)

    def __call__(self, values):
        """From (sequence, beat, input) to the layout that the network reads."""
        start = int(torch.randint(NOISE_POOL - values.numel(), ()))
        noise = self.pool[start : start + values.numel()].view(values.shape)
        # Some of the noise lasts, as a subject's own ways do, and cannot be averaged out.
        lasting = self.jitter * torch.randn_like(values[:, :1])
        kept = nn.functional.dropout(torch.ones_like(lasting), self.dropout)
        return torch.addcmul(noise + lasting, values, kept).transpose(1, 2)[:, :, None]
