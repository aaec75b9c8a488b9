"""What the atria's network sees of each lead. No input depends on the gain.

A P wave on a T wave shows once the T wave of like beats nearby is taken away, and one that is lost
in noise shows in the average of what leads up to those beats.
"""

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.ranks import middle
from holtercloud.ecg.detectors.traces import MARGIN, RATE_HZ, Traces
from holtercloud.ecg.types import Float32, Float64, Int64, LocalFamilies

POINT_HZ = RATE_HZ / 2
POINTS = 4  # in a step of the network, which is 64 ms
STEP_HZ = POINT_HZ / POINTS
STEP_TICKS = 2 * POINTS
STEPS_MULTIPLE = 4  # of the network's coarsest level
INPUTS = (
    *(f"{name} slope {n}" for name in ("recorded", "atrial", "average") for n in range(POINTS)),
    *(f"{name} level {n}" for name in ("recorded", "atrial") for n in (0, 2)),
    *(f"beat {n}" for n in range(POINTS)),
    *("cancelled", "averaged"),  # how many like beats there are for each, from 0 to 1
    *("weight", "live"),
)
_LEVEL, SIGNED_INPUTS = 3 * POINTS, 4 * POINTS  # those before it change sign with the lead
_CANCELLED, _AVERAGED, _WEIGHT, LIVE = range(5 * POINTS, len(INPUTS))

# In ticks from a beat.
QRS = 10  # to each side
QRST_LENGTH = 96
NEXT_P = (40, 26)  # between these, a T wave stops counting, since the next P wave may lie on it
LEAD_UP = 54
LEVEL_POINTS = 24  # to each side
MEMORY = np.float32(0.88)  # from one like beat to the next
QRS_SHARE = 0.012  # of the QRS complex's slope: a quieter line is not magnified further


def atrial_inputs(traces: Traces, families: LocalFamilies) -> Float32:
    """(lead, input, step)."""
    conditioned, leads = traces.conditioned, len(traces.slope)
    ticks = traces.slope.shape[1] - 2 * MARGIN
    steps = -(-ticks // (STEP_TICKS * STEPS_MULTIPLE)) * STEPS_MULTIPLE
    starts = (np.arange(steps) * (conditioned.rate_hz / STEP_HZ)).astype(np.int64)
    weight = conditioned.quality.weight.take(starts // conditioned.cell, axis=1, mode="clip")
    weight[:, starts >= len(conditioned.activity)] = 0
    anchor = families.anchor * (RATE_HZ / conditioned.rate_hz) + MARGIN
    inputs = np.zeros((leads, len(INPUTS), steps), np.float32)
    for lead, slope in enumerate(traces.slope):
        like = anchor, families.member, np.ascontiguousarray(families.weight[:, lead])
        ventricular, cancelled = _of_like_beats(slope, *like, -QRS, QRST_LENGTH)
        left = slope - ventricular
        average, averaged = _of_like_beats(left, *like, -LEAD_UP, LEAD_UP - 2)
        gain = np.float32(
            1 / (_quiet(slope, anchor, weight[lead]) + QRS_SHARE * traces.sizes[lead])
        )
        _fill(
            (slope, left, average), (cancelled, averaged), anchor, gain, weight[lead], inputs[lead]
        )
    return inputs


def slopes(inputs: Float32, name: str) -> Float32:
    """(lead, point): the recorded slope, or the atrial one, without QRS complexes and T waves."""
    first = INPUTS.index(f"{name} slope 0")
    return inputs[:, first : first + POINTS].transpose(0, 2, 1).reshape(len(inputs), -1)


@kernel
def _of_like_beats(
    slope: Float32, anchor: Float64, member: Int64, weight: Float32, first: int, length: int
) -> tuple[Float32, Float32]:
    """By tick: what the nearby beats of each beat's family have there, and how well that is known.

    A beat itself is left out, or it would take its own P wave away.
    """
    beats, one = len(anchor), np.float32(1)
    expected, known = np.zeros(len(slope), np.float32), np.zeros(len(slope), np.float32)
    # On the second axis: weighted values, and weights.
    own, others = np.empty((beats, 2, length), np.float32), np.zeros((beats, 2, length), np.float32)
    follows = first + length > 0
    for beat in range(beats):
        start, part = int(anchor[beat]) + first, np.float32(anchor[beat] % 1)
        if follows:
            room = (
                anchor[beat + 1] - anchor[beat]
                if beat + 1 < beats
                else len(slope) - MARGIN - anchor[beat]
            )
            edge, rise = max(room - NEXT_P[1], QRS + 10) - first, -1 / (NEXT_P[0] - NEXT_P[1])
        else:
            room = anchor[beat] - (anchor[beat - 1] if beat else MARGIN - QRS)
            edge, rise = QRS - room - first, 1 / 4
        near, counted = slope[start : start + length + 1], weight[beat]
        for i in range(length):
            share = min(max(np.float32(i - edge) * np.float32(rise), np.float32(0)), one) * counted
            own[beat, 0, i] = share * (near[i] + part * (near[i + 1] - near[i]))
            own[beat, 1, i] = share
    own_rows, other_rows = own.reshape(beats, 2 * length), others.reshape(beats, 2 * length)
    for backwards in range(2):
        sums = np.zeros((member.max() + 1 if beats else 0, 2 * length), np.float32)
        for turn in range(beats):
            beat = beats - 1 - turn if backwards else turn
            running, ours, theirs = sums[member[beat]], own_rows[beat], other_rows[beat]
            for i in range(2 * length):
                theirs[i] += running[i]
                running[i] = MEMORY * running[i] + ours[i] + np.float32(1e-20)
    mean = np.empty(length, np.float32)
    for turn in range(beats):
        beat = turn if follows else beats - 1 - turn  # the nearer beat writes last
        start, part = int(anchor[beat]) + first + 1, np.float32(anchor[beat] % 1)
        for i in range(length):
            mean[i] = others[beat, 0, i] / (others[beat, 1, i] + np.float32(0.05))
        values, counts = expected[start:], known[start:]
        for i in range(length - 1):
            values[i] = mean[i + 1] + part * (mean[i] - mean[i + 1])
            counts[i] = others[beat, 1, i] / (others[beat, 1, i] + one)
    return expected, known


@kernel
def _quiet(slope: Float32, anchor: Float64, weight: Float32) -> float:
    """The usual steepness from a QRS complex to the next, by the median of those stretches."""
    means, count = np.empty(len(anchor) + 1, np.float32), 0
    for beat in range(len(anchor) + 1):
        start = int(anchor[beat - 1]) + QRS + 2 if beat else MARGIN
        stop = int(anchor[beat]) - QRS if beat < len(anchor) else len(slope) - MARGIN
        start = max(start, stop - 125) if len(anchor) else start
        if stop > start and weight[(stop - 1 - MARGIN) // STEP_TICKS] > 0:
            total = np.float32(0)
            for value in slope[start:stop]:
                total += abs(value)
            means[count], count = total / (stop - start), count + 1
    return middle(means, count) if count else np.abs(slope).mean()


@kernel
def _soft(value: np.float32) -> np.float32:
    """About the value itself up to 1, and never beyond 5."""
    return value / np.sqrt(np.float32(1) + value * value * np.float32(1 / 25))


@kernel
def _fill(
    signals: tuple[Float32, Float32, Float32],
    known: tuple[Float32, Float32],
    anchor: Float64,
    gain: np.float32,
    weight: Float32,
    out: Float32,
) -> None:
    steps, reach = out.shape[1], LEVEL_POINTS
    points = np.zeros(POINTS * steps + 2 * reach, np.float32)
    level, sums = np.empty(len(points)), np.zeros(len(points) + 1)
    for kind in range(3):
        ticks = signals[kind][MARGIN - 2 * reach - 1 :]
        for i in range(len(points)):
            both = ticks[2 * i] + ticks[2 * i + 2]
            points[i] = (ticks[2 * i + 1] + np.float32(0.5) * both) * gain * np.float32(0.5)
        for n in range(POINTS):
            row, source = out[POINTS * kind + n], points[reach + n :]
            for step in range(steps):
                row[step] = _soft(source[POINTS * step])
        if kind < 2:
            height = 0.0
            for i in range(len(points)):
                height += points[i]
                level[i], sums[i + 1] = height, sums[i] + height
            for half in range(2):
                for step in range(steps):
                    at = POINTS * step + 2 * half
                    above = level[at + reach] - (sums[at + 2 * reach] - sums[at]) / (2 * reach)
                    out[_LEVEL + 2 * kind + half, step] = _soft(np.float32(above * 0.3))
    for tick in anchor:
        point = (tick - MARGIN) / 2
        for near in range(max(int(point) - 1, 0), min(int(point) + 3, POINTS * steps)):
            out[SIGNED_INPUTS + near % POINTS, near // POINTS] = 3 - 1.5 * abs(near - point)
    for step in range(steps):
        tick = MARGIN + STEP_TICKS * step + POINTS
        out[_CANCELLED, step], out[_AVERAGED, step] = known[0][tick], known[1][tick]
        out[_WEIGHT, step], out[LIVE, step] = weight[step], 1
    for row in out:  # a lost lead shows nothing
        for step in range(steps):
            row[step] *= weight[step] > 0
