"""What the detector's network sees of each lead, frame by frame. No input depends on the gain."""

import numpy as np

from holtercloud._jit import kernel
from holtercloud.ecg.detectors.shapes import LENGTH
from holtercloud.ecg.detectors.traces import MARGIN, RATE_HZ, Traces
from holtercloud.ecg.types import Float32

FRAME = 4  # ticks, or 32 ms
FRAME_HZ = RATE_HZ / FRAME
FRAMES_PER_STEP = 8  # of the network's coarsest level
INPUTS = (
    *(f"slope {tick}" for tick in range(FRAME)),
    *("level 0", "level 2"),  # above the mean of the second around it
    "steepness",
    "sharpness",  # of what the measuring band leaves out: spikes, edges and muscle
    "activity",
    "weight",
    "live",
    # Where the commonest template fits best in the frame: its correlation, the size that it is
    # scaled to, and the share of its energy that is left when it is taken away unscaled.
    *("likeness", "size", "misfit"),
    "other likeness",
    "has template",
)
SIGNED_INPUTS = 6  # the first ones, which change sign with the lead
_STEEPNESS, _SHARPNESS, _ACTIVITY, _WEIGHT, LIVE = range(SIGNED_INPUTS, 11)
_LIKENESS, _SIZE, _MISFIT, _OTHER, _HAS_TEMPLATE = range(LIVE + 1, len(INPUTS))
LEVEL_TICKS = 64  # to each side
QRS_RISE_TICKS = 3.0  # a QRS complex is about this many times as high as its steepest step


def frame_count(traces: Traces) -> int:
    step = FRAME * FRAMES_PER_STEP
    return -(-(len(traces.activity) - 2 * MARGIN) // step) * FRAMES_PER_STEP


def signal_inputs(traces: Traces) -> Float32:
    """(lead, input, frame), as for a window without templates."""
    conditioned, frames = traces.conditioned, frame_count(traces)
    inputs = np.zeros((len(traces.slope), len(INPUTS), frames), np.float32)
    edges = np.rint(np.arange(frames + 1) * (conditioned.rate_hz / FRAME_HZ)).astype(np.int64)
    samples = len(conditioned.activity)
    weight = conditioned.quality.weight.take(edges[:-1] // conditioned.cell, axis=1, mode="clip")
    weight[:, edges[:-1] >= samples] = 0
    edges = np.minimum(edges, samples)
    for lead, size in enumerate(traces.sizes):
        sharp = _sharpness(conditioned.wide_mv[lead], conditioned.measuring_mv[lead], edges)
        _fill_signal(
            traces.slope[lead], 1 / size, sharp, traces.activity, 1 / traces.usual_activity,
            weight[lead], inputs[lead],
        )  # fmt: skip
    return inputs


def add_template_inputs(inputs: Float32, traces: Traces, templates: Float32) -> None:
    """`templates` are (shape, lead, tick), the commonest first."""
    for lead in range(len(inputs) if len(templates) else 0):
        own = np.ascontiguousarray(templates[:, lead]) / traces.sizes[lead]
        _fill_templates(traces.slope[lead] / traces.sizes[lead], own, inputs[lead])


@kernel
def _soft(value: np.float32) -> np.float32:
    """About the value itself up to 1, and never beyond 4."""
    return value / np.sqrt(np.float32(1) + value * value * np.float32(1 / 16))


@kernel
def _sharpness(wide: Float32, measuring: Float32, edges: np.ndarray) -> Float32:
    """The largest step in each frame, of what `wide` has and `measuring` lacks."""
    steps, largest = np.zeros(len(wide), np.float32), np.empty(len(edges) - 1, np.float32)
    for i in range(len(wide) - 1):
        steps[i] = abs(wide[i + 1] - wide[i] - measuring[i + 1] + measuring[i])
    for frame in range(len(largest)):
        top = np.float32(0)
        for i in range(np.uint64(edges[frame]), np.uint64(edges[frame + 1])):
            top = max(top, steps[i])
        largest[frame] = top
    return largest


@kernel
def _fill_signal(
    slope: Float32,
    gain: np.float32,
    sharp: Float32,
    activity: Float32,
    activity_gain: np.float32,
    weight: Float32,
    out: Float32,
) -> None:
    frames, reach = out.shape[1], LEVEL_TICKS // 2
    # The level at every second tick, and its running sum.
    level, sums = np.empty(len(slope) // 2), np.zeros(len(slope) // 2 + 1)
    height = 0.0
    for i in range(len(level)):
        height += slope[2 * i] + slope[2 * i + 1]
        level[i], sums[i + 1] = height, sums[i] + height
    slope, activity = slope[MARGIN:], activity[MARGIN:]
    for tick in range(FRAME):
        for frame in range(frames):
            out[tick, frame] = _soft(slope[FRAME * frame + tick] * gain * np.float32(2))
    for half in range(2):
        first = MARGIN // 2 + half
        own, after, before = level[first:], sums[first + reach :], sums[first - reach :]
        for frame in range(frames):
            above = own[2 * frame] - (after[2 * frame] - before[2 * frame]) * (0.5 / reach)
            out[FRAME + half, frame] = _soft(
                np.float32(above) * gain * np.float32(2 / QRS_RISE_TICKS)
            )
    for frame in range(frames):
        energy = top = np.float32(0)
        for tick in range(FRAME):
            energy += out[tick, frame] * out[tick, frame]
            top = max(top, activity[FRAME * frame + tick])
        out[_STEEPNESS, frame] = np.sqrt(np.sqrt(energy))
        out[_SHARPNESS, frame] = _soft(np.sqrt(sharp[frame] * gain) * np.float32(2))
        out[_ACTIVITY, frame] = _soft(top * activity_gain)
        out[_WEIGHT, frame], out[LIVE, frame] = weight[frame], 1
    for row in range(LIVE + 1):  # a lost lead shows nothing
        for frame in range(frames):
            out[row, frame] *= weight[frame] > 0


@kernel
def _fill_templates(slope: Float32, templates: Float32, out: Float32) -> None:
    ticks, tiny = FRAME * out.shape[1], np.float32(1e-4)
    slope = slope[MARGIN - LENGTH // 2 :]
    energy = _correlate(slope * slope, np.ones(LENGTH, np.float32), ticks)
    likeness = np.empty(ticks, np.float32)
    for shape, template in enumerate(templates):
        dots, own = _correlate(slope, template, ticks), (template * template).sum() + tiny
        for i in range(ticks):
            likeness[i] = dots[i] / np.sqrt(own * (energy[i] + tiny))
        for frame in range(out.shape[1]):
            best = np.uint64(FRAME * frame)
            for i in range(best + np.uint64(1), best + np.uint64(FRAME)):
                best = np.uint64(i) if likeness[i] > likeness[best] else best
            live = out[LIVE, frame]
            alike = max(likeness[best], np.float32(0)) * live
            alike *= alike * alike * np.float32(2)
            if shape:
                out[_OTHER, frame] = max(out[_OTHER, frame], alike)
            else:
                left = max(energy[best] - dots[best] - dots[best] + own, np.float32(0)) / own
                out[_LIKENESS, frame], out[_HAS_TEMPLATE, frame] = alike, live
                out[_SIZE, frame] = _soft(dots[best] / own) * live
                out[_MISFIT, frame] = (_soft(np.sqrt(left)) - np.float32(1)) * live * np.float32(2)


@kernel
def _correlate(signal: Float32, taps: Float32, length: int) -> Float32:
    out = np.empty(length, np.float32)
    for i in range(length):
        total = np.float32(0)
        for k in range(LENGTH):
            total += signal[i + k] * taps[k]
        out[i] = total
    return out
