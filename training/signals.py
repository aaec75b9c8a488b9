"""A network along a signal: it reads each lead by itself, and then all together in a U-Net.

It works on 2-D maps of height 1, which onnxruntime runs faster than 1-D ones.
"""

from itertools import pairwise

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from training.networks import exported, fit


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


class AlongSignal(nn.Module):
    def __init__(self, first, widths, dilations, outputs):
        """`first` meets a lead's inputs. Each level is half as fine as the last."""
        super().__init__()
        self.lead = nn.Sequential(first, nn.ReLU(), Residual(widths[0]))
        self.say = nn.Conv2d(widths[0], 1, 1)
        self.levels = nn.ModuleList(
            nn.Sequential(*(Residual(width, dilation) for dilation in own))
            for width, own in zip(widths, dilations, strict=True)
        )
        self.down = nn.ModuleList(convolution(a, b, 2, stride=2) for a, b in pairwise(widths))
        self.up = nn.ModuleList(convolution(b, a, 1) for a, b in pairwise(widths))
        self.merge = nn.ModuleList(Residual(width) for width in widths[:-1])
        self.last = Residual(widths[0])
        self.out = nn.Conv2d(widths[0], outputs, 1)

    def forward(self, inputs):
        """From (lead, input, 1, time) to (output, time)."""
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
        return self.out(self.last(values))[:, :, 0]

    def read_batch(self, inputs, batch):
        """`batch` gives the number of examples by their number of leads, in the inputs' order."""
        with torch.autocast("cpu", torch.bfloat16):
            seen, sizes = self.lead(inputs), [leads * count for leads, count in batch.items()]
            parts = zip(batch, seen.split(sizes), self.say(seen).split(sizes), strict=True)
            together = torch.cat(
                [
                    pooled(*(one.unflatten(0, (-1, leads)).transpose(0, 1) for one in pair))
                    if leads > 1
                    else pair[0]
                    for leads, *pair in parts
                ]
            )
            return self.together(together.contiguous(memory_format=torch.channels_last)).float()

    def fitted(self, batch_loss, steps, rate):
        """Fit it, and give it as the product runs it."""
        fit(self.to(memory_format=torch.channels_last), batch_loss, steps, rate=rate)
        self.to(memory_format=torch.contiguous_format)
        return exported(self, [np.zeros((2, self.lead[0][0].in_channels, 1, 64))], [(0, 3)])


def pooled(seen, say):
    """The leads on the first axis, weighed at each moment by the say that they claim."""
    share = torch.exp(say.clamp(-15, 15))
    return (seen * (share / share.sum(0, keepdim=True))).sum(0)


def batches(examples, batch, length, signed, rng, shown=None):
    """Stretches of examples, which have (lead, input, time) `inputs` and (row, time) `targets`.

    The first `signed` inputs get either sign. `shown()` draws how many inputs an example keeps.
    """
    groups = {leads: [one for one in examples if len(one.inputs) == leads] for leads in batch}
    ends = {
        leads: np.cumsum([one.targets.shape[1] + 150 for one in groups[leads]]) for leads in batch
    }
    rows, first = sum(leads * count for leads, count in batch.items()), examples[0]
    while True:
        inputs = np.zeros((rows, first.inputs.shape[1], 1, length), np.float16)
        targets = np.full((sum(batch.values()), len(first.targets), length), np.nan, np.float16)
        row = number = 0
        for leads, count in batch.items():
            for index in ends[leads].searchsorted(
                rng.integers(ends[leads][-1], size=count), "right"
            ):
                one = groups[leads][index]
                spare = max(one.targets.shape[1] - length, 0)
                start = min(max(rng.integers(-60, spare + 61), 0), spare)
                part = one.inputs[:, : shown and shown(), start : start + length]
                inputs[row : row + leads, : part.shape[1], 0, : part.shape[2]] = part
                targets[number, :, : part.shape[2]] = one.targets[:, start : start + length]
                row, number = row + leads, number + 1
        inputs = torch.from_numpy(inputs).to(torch.bfloat16, memory_format=torch.channels_last)
        inputs[:, :signed] *= torch.from_numpy(rng.choice([-1, 1], (rows, 1, 1, 1)))
        yield inputs, torch.from_numpy(targets).float()
