"""The model that marks the waves of an averaged cycle: a small U-Net over any number of leads.

Layers are (1, unit, time, cycle). With the cycles as an image's columns, and units in
sixteens, onnxruntime keeps the whole U in its fastest layout.
"""

import itertools

import torch
from torch import nn
from torch.nn.functional import interpolate

from holtercloud.ecg.waves.marking import MARKS

LEAD_WIDTH = 16
WIDTHS = (32, 32, 32, 48, 48)  # the time axis is halved until a unit sees the whole cycle
HALVING_TAPS = (4, 6, 6, 6)


def _along_time(inputs, outputs, taps=1, stride=1):
    layer = nn.Conv2d(inputs, outputs, (taps, 1), (stride, 1), ((taps - stride) // 2, 0))
    nn.init.kaiming_normal_(layer.weight, nonlinearity="linear")
    nn.init.zeros_(layer.bias)
    return layer


class WaveNetwork(nn.Module):
    def __init__(self):
        super().__init__()
        self.each_lead = nn.Sequential(
            _along_time(4, LEAD_WIDTH, 5),
            nn.ReLU(),
            _along_time(LEAD_WIDTH, LEAD_WIDTH, 3),
            nn.ReLU(),
        )
        self.joint = _along_time(2 * LEAD_WIDTH + 4, WIDTHS[0])
        levels = list(itertools.pairwise(WIDTHS))
        self.down = nn.ModuleList(
            _along_time(*widths, taps, 2) for widths, taps in zip(levels, HALVING_TAPS, strict=True)
        )
        self.whole = _along_time(WIDTHS[-1], WIDTHS[-1], 5)
        self.narrow = nn.ModuleList(_along_time(coarse, fine) for fine, coarse in levels)
        self.up = nn.ModuleList(_along_time(fine, fine, 3) for fine, _ in levels)
        self.marks = _along_time(WIDTHS[0], len(MARKS) + 1)

    def forward(self, leads, rhythm):
        """From `lead_inputs` and `rhythm_inputs`, each transposed, to what `locate` gives."""
        seen = self.each_lead(leads.flatten(2)[None])
        return self.locate(_pool(seen[0].unflatten(2, leads.shape[2:])), rhythm)

    def locate(self, pooled, rhythm):
        """(time, cycle, logit): one for each of the MARKS, and last one for any P wave at all."""
        seen = self.joint(torch.cat([*pooled, rhythm])[None]).relu()
        finer = []
        for down in self.down:
            finer.append(seen)
            seen = down(seen).relu()
        seen = seen + self.whole(seen).relu()
        for narrow, up in zip(self.narrow[::-1], self.up[::-1], strict=True):
            seen = finer.pop() + interpolate(narrow(seen), scale_factor=(2.0, 1.0))
            seen = seen + up(seen).relu()
        return self.marks(seen).permute(0, 2, 3, 1)[0]


def _pool(seen):
    """The mean and the maximum over the leads of (unit, time, lead, cycle)."""
    # As a matrix product, since onnxruntime is slow to take a mean over so short an axis.
    most, rows = seen.amax(dim=2), seen.permute(2, 0, 1, 3).flatten(1)
    ones = torch.ones_like(rows[:, :1]).T
    return (ones / ones.sum() @ rows).view_as(most), most
