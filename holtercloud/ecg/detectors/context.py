"""What the rest of a window says about a candidate: its templates, its rhythm, its neighbours."""

import numpy as np
from scipy.special import expit

from holtercloud._jit import kernel
from holtercloud._primitives.ranks import running_mean, running_median
from holtercloud._primitives.vectors import filled, item, load, store
from holtercloud.ecg.detectors.candidates import REFRACTORY, Candidates, winners
from holtercloud.ecg.detectors.shapes import REACH, Fit, Shapes
from holtercloud.ecg.detectors.traces import RATE_HZ, Traces
from holtercloud.ecg.types import Float32, Float64, Int64

ODDS_SCALE = 5.0  # brings log odds to about ±1
USUAL_BEATS = 15  # around a candidate, whose median interval is the usual one
LONGEST_RR_S = 4.0  # a longer interval says no more about the next beat
NEIGHBOURS = 3  # beats on each side that show how the leads fare just now
ON_TIME = 0.08  # of the usual interval: how far a sinus beat strays from where it is due
CROWD_S = 2.5  # on each side, in which other candidates show how confusing the signal is
TEMPLATE_FEATURES, RHYTHM = 12, 27
_TICKS = np.array([REFRACTORY, CROWD_S * RATE_HZ, LONGEST_RR_S * RATE_HZ])


def fill_template_features(shapes: Shapes, fit: Fit, out: Float32, first: int) -> None:
    """The fit of the commonest template and of the best, as `out`'s features from `first` on."""
    if len(shapes.members):
        _compare_with_templates(
            fit.shift / np.float32(REACH),
            fit.likeness,
            fit.correlation,
            fit.scale,
            shapes.share,
            shapes.members,
            out,
            first,
        )


@kernel
def _compare_with_templates(
    shift: Float32,
    likeness: Float32,
    correlation: Float32,
    scale: Float32,
    share: Float64,
    members: Int64,
    out: Float32,
    first: int,
) -> None:
    for n in range(len(out)):
        best = 0
        for shape in range(len(share)):
            best = shape if likeness[n, shape] > likeness[n, best] else best
        for slot in range(out.shape[1]):
            for at, shape in ((first, 0), (first + 6, best)):
                out[n, slot, at] = correlation[n, shape, slot] ** 3
                out[n, slot, at + 1] = (scale[n, shape, slot] - 1) / (scale[n, shape, slot] + 1)
                out[n, slot, at + 2] = likeness[n, shape] ** 3
                out[n, slot, at + 3] = abs(shift[n, shape])
                out[n, slot, at + 4], out[n, slot, at + 5] = share[shape], 1 - 2 / members[shape]


def fill_neighbour_features(
    traces: Traces,
    candidates: Candidates,
    aligned: Float64,
    odds: Float32,
    by_lead: Float32,
    out: Float32,
) -> None:
    """The last features of `out`, given the last look's log odds and the best ticks so far.

    `by_lead` (candidate, slot, feature) is compared with its mean over the beats nearby.
    """
    beats = winners(aligned, odds, 0.0)
    rhythm = np.zeros((len(odds), RHYTHM), np.float32)
    sides, usual, unrest = _place_among(aligned, beats, _TICKS, RATE_HZ)
    chance, strength = expit(odds), traces.activity[candidates.tick] + np.float32(1e-9)
    _time_against_beats(aligned, chance, strength, beats, sides, usual, unrest, _TICKS, rhythm)
    _average_nearby(by_lead, candidates.leads, beats, sides, out)
    rhythm[:, -1] = np.tanh(odds / ODDS_SCALE)
    out[..., -RHYTHM:] = rhythm[:, None]


@kernel
def _place_among(
    ticks: Float64, beats: Int64, spans: Float64, second: float
) -> tuple[Int64, Float64, Float64]:
    """Which beats are too near each candidate; and by interval, the usual one and the unrest."""
    refractory, longest = spans[0], spans[2]
    sides, intervals = np.empty((2, len(ticks)), np.int64), np.full(max(len(beats) - 1, 1), second)
    for side in range(2):
        rank = 0
        for n in range(len(ticks)):
            edge = ticks[n] + (2 * side - 1) * refractory
            while rank < len(beats) and ticks[beats[rank]] < edge:
                rank += 1
            while rank and ticks[beats[rank - 1]] >= edge:
                rank -= 1
            sides[side, n] = rank
    for i in range(len(beats) - 1):
        intervals[i] = min(ticks[beats[i + 1]] - ticks[beats[i]], longest)
    usual = running_median(intervals, USUAL_BEATS)
    for i in range(len(intervals)):
        intervals[i] = min(abs(intervals[i] / usual[i] - 1), 0.3)
    return sides, usual, running_mean(intervals, USUAL_BEATS)


@kernel
def _time_against_beats(
    ticks: Float64,
    chance: Float32,
    strength: Float32,
    beats: Int64,
    sides: Int64,
    usual: Float64,
    unrest: Float64,
    spans: Float64,
    out: Float32,
) -> None:
    """Eleven features for each side, and four for both. `sides` brackets the beats too near."""
    refractory, crowd, longest = spans
    for n in range(len(ticks)):
        here = min(max(sides[0, n] - 1, 0), len(usual) - 1)
        rr, both = usual[here], 0.0
        for side in range(2):
            direction, row = 2 * side - 1, out[n, 11 * side :]
            rank = sides[side, n] - 1 + side
            gap = beyond = longest
            if 0 <= rank < len(beats):
                beat = beats[rank]
                gap = min(abs(ticks[beat] - ticks[n]), longest)
                row[0] = chance[beat]
                row[1] = (strength[n] - strength[beat]) / (strength[n] + strength[beat])
                if 0 <= rank + direction < len(beats):
                    beyond = min(abs(ticks[beats[rank + direction]] - ticks[beat]), longest)
            row[2] = 2 * refractory / gap
            row[3] = 2 * (gap - rr) / (gap + rr)
            row[4] = 2 * (gap - beyond) / (gap + beyond)
            row[5] = 1 / (1 + ((gap / rr - 1) / ON_TIME) ** 2)
            both += gap

            other = n + direction
            while 0 <= other < len(ticks):
                distance = abs(ticks[other] - ticks[n])
                if distance > max(crowd, 2.3 * rr):
                    break
                if distance < refractory:
                    row[6] = max(row[6], chance[other])
                else:
                    for steps in (1, 2):
                        due = 1 / (1 + ((distance / rr - steps) / ON_TIME) ** 2)
                        row[6 + steps] = max(row[6 + steps], chance[other] * due)
                    row[9] += chance[other] * (1 - chance[other])
                    row[10] += 0.2 * (1 - chance[other])
                other += direction
        out[n, 22] = 2 * (both - 2 * rr) / (both + 2 * rr)
        out[n, 23] = 1 / (1 + ((both / rr - 1) / ON_TIME) ** 2)
        out[n, 24] = 2 * refractory / rr
        out[n, 25] = 5 * unrest[here]


@kernel
def _average_nearby(
    by_lead: Float32, leads: Int64, beats: Int64, sides: Int64, out: Float32
) -> None:
    slots, kinds = leads.shape[1], by_lead.shape[2]
    for n in range(len(leads)):
        first, stop = max(sides[0, n] - NEIGHBOURS, 0), min(sides[1, n] + NEIGHBOURS, len(beats))
        for slot in range(slots):
            sums, seen = filled(np.float32(0)), 0
            for rank in range(first, stop):
                beat = item(beats, rank)
                counts = not sides[0, n] <= rank < sides[1, n]
                for other in range(slots):
                    same = counts & (item(leads, (beat, other)) == leads[n, slot])
                    sums += load(by_lead, (beat, other, 0), kinds * same)
                    seen += same
            store(out, (n, slot, out.shape[2] - RHYTHM - kinds), kinds, sums / max(seen, 1))
