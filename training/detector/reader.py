"""The network that reads a window for its beats."""

import torch

from holtercloud.ecg.detectors.inputs import INPUTS
from holtercloud.ecg.detectors.reading import OUTPUTS
from training.signals import AlongSignal, convolution

# Channels and dilations at 16, 8 and 4 steps a second. Together they see 3.5 s to each side.
WIDTHS = (32, 48, 64)
DILATIONS = ((1,), (1,), (1, 3, 6))
USUAL_ODDS = (-2.5, -2.5, -1.5)  # where the outputs start


class Reader(AlongSignal):
    """Frames come in multiples of 8."""

    def __init__(self):
        first = convolution(len(INPUTS), WIDTHS[0], 6, stride=2)
        super().__init__(first, WIDTHS, DILATIONS, 2 * len(OUTPUTS))
        self.out.bias.data = torch.tensor(USUAL_ODDS).repeat_interleave(2)

    def together(self, values):
        # Each step gives the outputs of its two frames.
        pairs = super().together(values).reshape(len(values), len(OUTPUTS), 2, -1)
        return pairs.transpose(2, 3).flatten(2)
