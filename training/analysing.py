"""Run a signal through the product's own analysis, up to where beats are labelled."""

from collections import namedtuple

import numpy as np

from holtercloud._settings import AnalysisSettings
from holtercloud.ecg.block import analyze_block
from holtercloud.ecg.grid import Grid
from holtercloud.ecg.recording import join_beats, join_features, survey_blocks
from training.material.strips import window_of

Analysed = namedtuple("Analysed", ["beats", "families"])


def analyze(signal_mv, rate_hz):
    """The beats and families of a signal."""
    grid, settings = Grid(rate_hz, np.shape(signal_mv)[1]), AnalysisSettings()
    blocks = []
    for block in range(grid.blocks):
        span = grid.window(block)
        window = window_of(signal_mv[:, span.start : span.stop], rate_hz)
        blocks.append(analyze_block(window, grid, block, settings))
    survey = survey_blocks(lambda: blocks, grid)
    beats = join_beats(lambda: blocks, survey, grid)
    return Analysed(beats | join_features(lambda: blocks, survey, blocks[0].names), survey.families)
