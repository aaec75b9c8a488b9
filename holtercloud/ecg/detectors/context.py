"""What the rest of a window says about a candidate: its templates, its rhythm, its neighbours."""

from typing import Any

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.ranks import running_mean, running_median
from holtercloud._primitives.vectors import (
    LANES,
    filled,
    highest,
    item,
    lane_numbers,
    larger,
    load,
    store,
    total,
)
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


def fill_template_features(shapes: Shapes, fit: Fit, rows: Int64, out: Float32, first: int) -> None:
    """The fit of the commonest template and of the best, as `out`'s features from `first` on."""
    _compare_with_templates(
        fit.shift,
        fit.likeness,
        fit.correlation,
        fit.scale,
        shapes.share,
        shapes.members,
        REACH,
        rows,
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
    reach: int,
    rows: Int64,
    out: Float32,
    first: int,
) -> None:
    for row, n in enumerate(rows[: len(rows) if len(members) else 0]):
        best = 0
        for shape in range(len(share)):
            best = shape if likeness[n, shape] > likeness[n, best] else best
        for slot in range(out.shape[1]):
            for at, shape in ((first, 0), (first + 6, best)):
                out[row, slot, at] = correlation[n, shape, slot] ** 3
                out[row, slot, at + 1] = (scale[n, shape, slot] - 1) / (scale[n, shape, slot] + 1)
                out[row, slot, at + 2] = likeness[n, shape] ** 3
                out[row, slot, at + 3] = abs(shift[n, shape]) / reach
                out[row, slot, at + 4], out[row, slot, at + 5] = (
                    share[shape],
                    1 - 2 / members[shape],
                )


def fill_neighbour_features(
    traces: Traces,
    candidates: Candidates,
    aligned: Float64,
    odds: Float32,
    by_lead: Float32,
    rows: Int64,
    out: Float32,
) -> None:
    """The last features of some candidates, given the last look's log odds and the ticks of all.

    `by_lead` (candidate, slot, feature) is compared with its mean over the beats nearby.
    """
    beats = winners(aligned, odds, 0.0)
    sides, usual, unrest = _place_among(aligned, rows, beats, _TICKS, RATE_HZ)
    chance, strength = (1 + np.tanh(odds / 2)) / 2, traces.activity[candidates.tick]
    _time_against_beats(
        aligned, odds, chance, strength, rows, beats, sides, usual, unrest, _TICKS, out
    )
    _average_nearby(by_lead, candidates.leads, rows, beats, sides, out)


@kernel
def _place_among(
    ticks: Float64, rows: Int64, beats: Int64, spans: Float64, second: float
) -> tuple[Int64, Float64, Float64]:
    """Which beats are too near each candidate; and by interval, the usual one and the unrest."""
    refractory, longest = spans[0], spans[2]
    sides, intervals = np.empty((2, len(rows)), np.int64), np.full(max(len(beats) - 1, 1), second)
    for side in range(2):
        rank = 0
        for row, n in enumerate(rows):
            edge = ticks[n] + (2 * side - 1) * refractory
            while rank < len(beats) and ticks[beats[rank]] < edge:
                rank += 1
            while rank and ticks[beats[rank - 1]] >= edge:
                rank -= 1
            sides[side, row] = rank
    for i in range(len(beats) - 1):
        intervals[i] = min(ticks[beats[i + 1]] - ticks[beats[i]], longest)
    usual = running_median(intervals, USUAL_BEATS)
    for i in range(len(intervals)):
        intervals[i] = min(abs(intervals[i] / usual[i] - 1), 0.3)
    return sides, usual, running_mean(intervals, USUAL_BEATS)


@kernel
def _time_against_beats(
    ticks: Float64,
    odds: Float32,
    chance: Float32,
    strength: Float32,
    rows: Int64,
    beats: Int64,
    sides: Int64,
    usual: Float64,
    unrest: Float64,
    spans: Float64,
    out: Float32,
) -> None:
    """Eleven features for each side, and five for both. `sides` brackets the beats too near."""
    refractory, _, longest = spans
    rhythm, ticks32 = np.empty(RHYTHM, np.float32), ticks.astype(np.float32)
    for place, n in enumerate(rows):
        rhythm[:] = 0
        here = min(max(sides[0, place] - 1, 0), len(usual) - 1)
        rr, both = usual[here], 0.0
        for side in range(2):
            direction, row = 2 * side - 1, rhythm[11 * side :]
            rank = sides[side, place] - 1 + side
            gap = beyond = longest
            if 0 <= rank < len(beats):
                beat = beats[rank]
                gap = min(abs(ticks[beat] - ticks[n]), longest)
                row[0] = chance[beat]
                row[1] = (strength[n] - strength[beat]) / (strength[n] + strength[beat] + 2e-9)
                if 0 <= rank + direction < len(beats):
                    beyond = min(abs(ticks[beats[rank + direction]] - ticks[beat]), longest)
            row[2] = 2 * refractory / gap
            row[3] = 2 * (gap - rr) / (gap + rr)
            row[4] = 2 * (gap - beyond) / (gap + beyond)
            row[5] = 1 / (1 + ((gap / rr - 1) / ON_TIME) ** 2)
            both += gap

            for kind, value in enumerate(_crowd(ticks32, chance, n, direction, rr, spans)):
                row[6 + kind] = value
        rhythm[22] = 2 * (both - 2 * rr) / (both + 2 * rr)
        rhythm[23] = 1 / (1 + ((both / rr - 1) / ON_TIME) ** 2)
        rhythm[24] = 2 * refractory / rr
        rhythm[25] = 5 * unrest[here]
        rhythm[26] = np.tanh(odds[n] / ODDS_SCALE)
        for slot in range(out.shape[1]):
            for k in range(RHYTHM):
                out[place, slot, out.shape[2] - RHYTHM + k] = rhythm[k]


@kernel
def _crowd(
    ticks: Float32, chance: Float32, own: int, direction: int, rr: float, spans: Float64
) -> tuple[Any, ...]:
    """Of the candidates on one side: the best rival, the best one and two intervals away, how
    doubtful they are, and how many are no beats.
    """
    refractory, reach = spans[0], max(spans[1], 2.3 * rr)
    rival = first = second = doubt = others = filled(np.float32(0))
    for done in range(0, len(ticks) - 1 - own if direction > 0 else own, LANES):
        start = own + 1 + done if direction > 0 else max(own - done - LANES, 0)
        count = len(ticks) - start if direction > 0 else own - done - start
        distance, chances = abs(load(ticks, start, count) - ticks[own]), load(chance, start, count)
        inside = (1 - (distance > reach)) * (lane_numbers() < count)
        near = distance < refractory
        rival, apart = larger(rival, chances * inside * near), inside * (1 - near)
        late = (distance * (1 / rr) - 1) * (1 / ON_TIME)
        later = late - 1 / ON_TIME
        first = larger(first, chances * apart / (1 + late * late))
        second = larger(second, chances * apart / (1 + later * later))
        doubt, others = doubt + apart * chances * (1 - chances), others + apart * (1 - chances)
        if total(inside) < LANES:
            break
    return highest(rival), highest(first), highest(second), total(doubt), total(others * 0.2)


@kernel
def _average_nearby(
    by_lead: Float32, leads: Int64, rows: Int64, beats: Int64, sides: Int64, out: Float32
) -> None:
    slots, kinds = leads.shape[1], by_lead.shape[2]
    for row, n in enumerate(rows):
        first, stop = (
            max(sides[0, row] - NEIGHBOURS, 0),
            min(sides[1, row] + NEIGHBOURS, len(beats)),
        )
        for slot in range(slots):
            sums, seen = filled(np.float32(0)), 0
            for rank in range(first, stop):
                beat = item(beats, rank)
                counts = not sides[0, row] <= rank < sides[1, row]
                for other in range(slots):
                    same = counts & (item(leads, (beat, other)) == leads[n, slot])
                    sums += load(by_lead, (beat, other, 0), kinds * same)
                    seen += same
            store(out, (row, slot, out.shape[2] - RHYTHM - kinds), kinds, sums / max(seen, 1))
