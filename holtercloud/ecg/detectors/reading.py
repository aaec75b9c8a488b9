"""The detector's network reads a window twice: briefly, to learn its QRS templates, then whole."""

from dataclasses import dataclass

import numpy as np
import scipy

from holtercloud._jit import kernel
from holtercloud.ecg.detectors.candidates import Candidates, candidates_at
from holtercloud.ecg.detectors.inputs import (
    FRAME,
    FRAME_HZ,
    FRAMES_PER_STEP,
    LIVE,
    add_template_inputs,
    signal_inputs,
)
from holtercloud.ecg.detectors.shapes import learn_shapes
from holtercloud.ecg.detectors.traces import MARGIN, Traces
from holtercloud.ecg.models.running import Network, stored_network
from holtercloud.ecg.types import Bool, Float32, Float64, Int64, Reading

OUTPUTS = ("beat", "ventricular", "noise")
GLANCES, GLANCE_FRAMES = 6, 192  # 37 s in all: enough beats for templates
GLANCE_EDGE = 8  # frames, in which a glance's neighbour shows
FAINTEST_ODDS = -3.0  # log odds below which a peak is not worth placing
UNSEEN_ODDS = 4 * FAINTEST_ODDS
PEAK_FRAMES = 3  # a peak tops this many on each side


@dataclass(frozen=True)
class Read:
    reading: Reading
    templates: Float32  # (shape, lead, tick)


def read(traces: Traces, network: Network | None = None) -> Read:
    """`network` replaces the stored one, to test another."""
    network = network or stored_network("detector")
    inputs, templates = prepared(traces, network)
    (odds,) = network(inputs[:, :, None])
    return Read(Reading(FRAME_HZ, *odds), templates)


def prepared(traces: Traces, network: Network) -> tuple[Float32, Float32]:
    """The inputs of the second reading."""
    inputs = signal_inputs(traces)
    frames = _glanced_frames(inputs[:, LIVE].max(axis=0) > 0)
    beat = np.full(inputs.shape[2], UNSEEN_ODDS, np.float32)
    beat[frames] = network(inputs[:, :, None].take(frames, axis=3))[0][0]
    for cut in np.flatnonzero(np.diff(frames) > 1):
        beat[frames[cut - GLANCE_EDGE + 1 : cut + GLANCE_EDGE + 1]] = UNSEEN_ODDS
    templates = learn_shapes(traces, *peaks(traces, beat))
    add_template_inputs(inputs, traces, templates)
    return inputs, templates


def _glanced_frames(is_live: Bool) -> Int64:
    """All of a short window, or stretches that are spread over its live time."""
    if len(is_live) <= GLANCES * GLANCE_FRAMES:
        return np.arange(len(is_live))
    live = np.flatnonzero(is_live) if is_live.any() else np.zeros(1, np.int64)
    middles = live[(2 * np.arange(GLANCES) + 1) * len(live) // (2 * GLANCES)]
    starts = np.clip(middles - GLANCE_FRAMES // 2, 0, len(is_live) - GLANCE_FRAMES)
    frames = np.unique(starts[:, None] + np.arange(GLANCE_FRAMES))
    return frames[: len(frames) // FRAMES_PER_STEP * FRAMES_PER_STEP]


def peaks(traces: Traces, beat_odds: Float32) -> tuple[Candidates, Float32]:
    """Where a beat is likelier than just before and after, and its log odds."""
    ticks, odds = _peaks(
        beat_odds, scipy.special.expit(beat_odds), len(traces.activity) - MARGIN - 1
    )
    return candidates_at(traces, ticks, odds)


@kernel
def _peaks(odds: Float32, chance: Float32, last_tick: int) -> tuple[Int64, Float32]:
    ticks, heights, count = np.empty(len(odds), np.int64), np.empty(len(odds), np.float32), 0
    for frame in range(len(odds)):
        if odds[frame] < FAINTEST_ODDS:
            continue
        is_top, mass, moment = True, 0.0, 0.0
        for near in range(max(frame - PEAK_FRAMES, 0), min(frame + PEAK_FRAMES + 1, len(odds))):
            is_top &= odds[near] < odds[frame] or (odds[near] == odds[frame] and near >= frame)
            if abs(near - frame) < PEAK_FRAMES:
                mass, moment = mass + chance[near], moment + chance[near] * near
        if is_top:
            ticks[count] = min(MARGIN + int((moment / mass + 0.5) * FRAME), last_tick)
            heights[count], count = odds[frame], count + 1
    return ticks[:count], heights[:count]


def odds_at(reading: Reading, time_s: Float64) -> tuple[Float32, Float32, Float32]:
    """The three log odds at the likeliest frame of each complex."""
    reach = np.arange(-PEAK_FRAMES + 1, PEAK_FRAMES)
    near = (time_s * reading.rate_hz).astype(np.int64)[:, None] + reach
    near = np.clip(near, 0, len(reading.beat) - 1)
    frame = near[np.arange(len(near)), reading.beat[near].argmax(axis=1)]
    return reading.beat[frame], reading.ventricular[frame], reading.noise[frame]
