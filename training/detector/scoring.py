"""Runs a QRS detector block by block, as the product does, and scores it."""

from dataclasses import replace

import numpy as np
import wfdb

from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.grid import Grid
from holtercloud.validation.ec57 import MATCH_S, match, score_beats
from holtercloud.validation.simulator import Scenario, simulate
from training.datasets import read_window


def detect_in_blocks(whole, detector, **options):
    """The beats in source samples, and which cells are analysable."""
    grid = Grid(whole.rate_hz, whole.signal_mv.shape[1])
    beats, analysable = [], []
    for block in range(grid.blocks):
        span, core = grid.window(block), grid.core(block)
        window = replace(whole, signal_mv=whole.signal_mv[:, span.start : span.stop])
        found = detector(condition(window, **options))
        samples = span.start + found.position * grid.step
        beats.append(samples[(samples >= core.start) & (samples < core.stop)])
        starts = span.start + grid.cell_samples * np.arange(len(found.analysable))
        analysable.append(found.analysable[(starts >= core.start) & (starts < core.stop)])
    return np.concatenate(beats), np.concatenate(analysable)


def score_record(record, detector, **options):
    whole, marks = read_window(record), wfdb.rdann(str(record), "atr")
    beats, _ = detect_in_blocks(whole, detector, **options)
    return score_beats(marks.sample, marks.symbol, beats, ["N"] * len(beats), whole.rate_hz)


def simulated(**settings):
    """A minute of simulated ECG, and the samples of the R peaks that show in it."""
    simulation = simulate(Scenario(**{"duration_s": 60, **settings}))
    beats = simulation.beats
    return simulation.signal_mv().copy(), beats.r_peak[beats.visible].to_numpy(float)


def errors(truth, found, rate_hz=250.0):
    """How many beats were missed, and how many are extra."""
    matched = int((match(truth, found, MATCH_S * rate_hz) >= 0).sum())
    return len(truth) - matched, len(found) - matched
