"""The network that reads a window: each lead by itself, and then all together in a U-Net.

It works on 2-D maps of height 1, which onnxruntime runs faster than 1-D ones.
"""

from itertools import pairwise

import torch
from torch import nn
from torch.nn import functional

from holtercloud.ecg.detectors.inputs import INPUTS
from holtercloud.ecg.detectors.reading import OUTPUTS

# Channels and dilations at 16, 8 and 4 steps a second. Together they see 3.5 s to each side.
WIDTHS = (32, 48, 64)
DILATIONS = ((1,), (1,), (1, 3, 6))
USUAL_ODDS = (-2.5, -2.5, -1.5)  # where the outputs start


def convolution(inputs, outputs, taps=3, dilation=1, stride=1):
    padding = dilation * (taps - stride) // 2
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, (1, taps), (1, stride), (0, padding), (1, dilation), bias=False),
        nn.BatchNorm2d(outputs),
    )


class Residual(nn.Module):
    def __init__(self, width, dilation=1):
        super().__init__()
        self.change = convolution(width, width, dilation=dilation)

    def forward(self, values):
        return torch.relu(values + self.change(values))


class Reader(nn.Module):
    def __init__(self):
        super().__init__()
        first = WIDTHS[0]
        self.lead = nn.Sequential(
            convolution(len(INPUTS), first, 6, stride=2), nn.ReLU(), Residual(first)
        )
        self.say = nn.Conv2d(first, 1, 1)
        self.levels = nn.ModuleList(
            nn.Sequential(*(Residual(width, dilation) for dilation in dilations))
            for width, dilations in zip(WIDTHS, DILATIONS, strict=True)
        )
        self.down = nn.ModuleList(convolution(a, b, 2, stride=2) for a, b in pairwise(WIDTHS))
        self.up = nn.ModuleList(convolution(b, a, 1) for a, b in pairwise(WIDTHS))
        self.merge = nn.ModuleList(Residual(width) for width in WIDTHS[:-1])
        self.last = Residual(first)
        self.out = nn.Conv2d(first, 2 * len(OUTPUTS), 1)
        self.out.bias.data = torch.tensor(USUAL_ODDS).repeat_interleave(2)

    def forward(self, inputs):
        """From (lead, input, 1, frame) to (output, frame). Frames come in multiples of 8."""
        seen = self.lead(inputs)
        return self.together(pooled(seen[:, None], self.say(seen)[:, None]))[0]

    def together(self, values):
        levels = [self.levels[0](values)]
        for down, level in zip(self.down, self.levels[1:], strict=True):
            levels.append(level(torch.relu(down(levels[-1]))))
        values = levels.pop()
        for up, merge in zip(self.up[::-1], self.merge[::-1], strict=True):
            coarse = functional.interpolate(up(values), scale_factor=(1.0, 2.0))
            values = merge(torch.relu(levels.pop() + coarse))
        # Each step gives the outputs of its two frames.
        pairs = self.out(self.last(values)).reshape(len(values), len(OUTPUTS), 2, -1)
        return pairs.transpose(2, 3).flatten(2)


def pooled(seen, say):
    """The leads on the first axis, weighed at each moment by the say that they claim."""
    share = torch.exp(say.clamp(-15, 15))
    return (seen * (share / share.sum(0, keepdim=True))).sum(0)
