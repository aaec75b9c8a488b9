"""Model-labelled beats for strips that have only a diagnosis, and the artefact around them.

A detector proposes, and the diagnosis and the rhythm decide. What stays in doubt is left unknown.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import binary_dilation, find_objects, uniform_filter1d
from scipy.ndimage import label as label_runs
from scipy.signal import butter, find_peaks, sosfiltfilt

from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.detectors.fused import placed_beats
from holtercloud.ecg.detectors.reading import odds_at, read
from holtercloud.ecg.detectors.traces import trace
from training.material.artefact import artefact_level
from training.material.strips import (
    RATE_HZ,
    UNKNOWN,
    Strip,
    add_wave,
    around,
    levelled,
    qrs_size,
    window_of,
)

HALF_QRS = 20  # samples
SURE_ODDS = 2.0
SURE_SCORE = 1.5  # of a complex's fit to the strip's usual one
ALIKE = 0.88  # the correlation of two complexes of one origin
ON_TIME = 0.2  # the logarithm of an interval over the usual one
ODD_INTERVAL_COST = 3.0
LONGEST_UNSURE_RUN = 2  # beats that the rhythm alone may place
NOTABLE, SWAMPING = 0.1, 0.35  # levels of artefact
_BAND = butter(2, (3, 30), "bandpass", fs=RATE_HZ, output="sos")
_STEADY = butter(2, 0.5, "highpass", fs=RATE_HZ, output="sos")


class Proposal:
    """What the detector finds in a signal, and how the usual complex fits at each sample."""

    def __init__(self, signal, network):
        traces = trace(condition(window_of(signal)))
        seen = read(traces, network)
        peak, self.odds = placed_beats(traces, seen, -SURE_ODDS)
        self.signal, self.reading = signal, seen.reading
        self.beats = np.rint(traces.samples(peak)).astype(int)
        _, self.ventricular, self.noise = odds_at(seen.reading, self.beats / RATE_HZ)
        self.band = sosfiltfilt(_BAND, signal)
        usual = self.beats[(self.odds > SURE_ODDS) & (self.ventricular < 0)]
        self.is_readable = len(usual) >= 4
        if self.is_readable:
            template = np.median(around(self.band, usual, HALF_QRS, HALF_QRS + 1), axis=1)
            self.likeness, self.size = self.fit(template)

    def fit(self, template):
        dots = sum(np.correlate(*pair, "same") for pair in zip(self.band, template, strict=True))
        energy = uniform_filter1d((self.band**2).sum(axis=0), template.shape[1]) * template.shape[1]
        own = (template**2).sum() + 1e-12
        return dots / np.sqrt(own * np.maximum(energy, 1e-9)), dots / own

    def best_near(self, likeness, beats):
        return around(likeness[None], beats, 10, 11)[0].max(axis=1)


def sinus_strip(signal, network):
    """A strip that was diagnosed as normal: its complexes are alike, and march on through noise."""
    proposal = Proposal(signal, network)
    if not proposal.is_readable:
        return None
    at, _ = find_peaks(proposal.likeness, 0.4, distance=HALF_QRS)
    score = 8 * (proposal.likeness[at] - 0.7) - 2 * np.abs(np.log(proposal.size[at]))
    score += 0.25 * odds_at(proposal.reading, at / RATE_HZ)[0].clip(-6, 6)
    apart = np.diff(at[score > SURE_SCORE])
    if len(apart) < 4:
        return None
    usual = np.median(apart[apart < 1.5 * np.quantile(apart, 0.3)])
    path = _marching(at, score, usual)
    beats, sure = at[path], score[path] > SURE_SCORE

    known, without_v = np.zeros(signal.shape[1], bool), np.ones(signal.shape[1], bool)
    placed, (anchors,) = sure.copy(), sure.nonzero()
    strange = proposal.beats[(proposal.ventricular > -1) & (proposal.odds > 0)]
    for first, last in pairwise(anchors):
        start, stop, rr = beats[first], beats[last], np.diff(beats[first : last + 1])
        early = (strange > start + 0.35 * usual) & (strange < start + 1.05 * usual)
        hidden = len(rr) == 1 or proposal.likeness[beats[first + 1]] < 0.8
        if 1.4 * usual < stop - start < 2.4 * usual and early.any() and hidden:
            without_v[start:stop] = False  # an early wave and a pause: it may be an extrasystole
        elif (len(rr) == 1 and rr[0] < 1.45 * usual) or (
            len(rr) <= LONGEST_UNSURE_RUN + 1 and (np.abs(np.log(rr / usual)) < ON_TIME).all()
        ):
            known[start:stop] = placed[first:last] = True
    for beat in beats[placed]:
        known[max(beat - 30, 0) : beat + 30] = True
    if known.mean() < 0.3:
        return None
    strip = Strip.of(signal, beats[placed], ["N"] * placed.sum(), known)
    artefact = _without_beats(signal, beats[placed], beats[sure], usual) * without_v
    return replace(strip, without_v=without_v, artefact=artefact.astype(np.float32))


def _marching(at, score, usual):
    """The sequence of candidates that best joins a good fit with intervals near the usual one."""
    best, before = score.copy(), np.full(len(at), -1)
    for n in range(1, len(at)):
        ratio = (at[n] - at[:n]) / usual
        cost = np.minimum((np.log(ratio) / 0.12) ** 2 / 2, ODD_INTERVAL_COST) + 1e3 * (ratio < 0.5)
        earlier = (best[:n] - cost).argmax()
        if best[earlier] > cost[earlier]:
            best[n], before[n] = score[n] + best[earlier] - cost[earlier], earlier
    path = [best.argmax()]
    while before[path[-1]] >= 0:
        path.append(before[path[-1]])
    return np.array(path[::-1])


def _without_beats(signal, beats, sure, usual):
    before, after = min(75, int(0.38 * usual)), min(125, int(0.62 * usual))
    cycle = levelled(np.median(around(sosfiltfilt(_STEADY, signal), sure, before, after), axis=1))
    left = signal.copy()
    for beat in beats:
        add_wave(left, -cycle, beat - before)
    for beat in sure[(sure >= 10) & (sure < signal.shape[1] - 10)]:  # no QRS cancels exactly
        left[:, beat - 10 : beat + 10] = np.linspace(left[:, beat - 10], left[:, beat + 10], 20).T
    return left


def handling_artefact(strip):
    """The notable stretches of a sinus strip's artefact, in units of its QRS complex."""
    level, size = artefact_level(strip)[0], qrs_size(strip)[0, 0]
    # Beats that could not be placed are still in it, and do no harm only where they are swamped.
    free = strip.without_v & (strip.known | (level > SWAMPING))
    notable = binary_dilation(free & (level > NOTABLE), np.ones(RATE_HZ // 2 + 1)) & free
    spans = [span for (span,) in find_objects(label_runs(notable)[0])]
    return [
        (levelled(strip.artefact[:, span])[0] / size).astype(np.float32)
        for span in spans
        if span.stop - span.start > 0.7 * RATE_HZ and level[span].max() > 1.5 * NOTABLE
    ]


def sure_strip(signal, network, ventricular):
    """A strip of any rhythm. `ventricular` is whether it has such beats, or None if unknown."""
    proposal = Proposal(signal, network)
    if not proposal.is_readable:
        return None
    beats, clear = proposal.beats, (proposal.odds > SURE_ODDS) & (proposal.noise < -1)
    usual = proposal.best_near(proposal.likeness, beats) > ALIKE
    label = np.where(usual & (proposal.ventricular < -1) | (ventricular is False), "N", UNKNOWN)
    strange = clear & ~usual & (proposal.ventricular > 0) & (ventricular is not False)
    for n in np.flatnonzero(strange):
        # A real focus repeats its shape, and artefact does not.
        likeness, _ = proposal.fit(around(proposal.band, beats[[n]], HALF_QRS, 3 * HALF_QRS)[:, 0])
        repeats = proposal.best_near(likeness, beats[strange] + HALF_QRS) > ALIKE
        if ventricular or repeats.sum() > 1:
            label[n] = "V"
    real = (usual & (proposal.odds > 0)) | (label == "V") | (clear & (len(signal) > 1))
    known = np.zeros(signal.shape[1], bool)
    bounds, sound = [0, *beats, len(known)], [True, *real, True]
    for n in range(len(beats) + 1):
        plain = bounds[n + 1] - bounds[n] < (1.6 if 0 < n < len(beats) else 0.5) * RATE_HZ
        known[bounds[n] : bounds[n + 1]] = sound[n] and sound[n + 1] and plain
    frames = (np.arange(len(known)) * proposal.reading.rate_hz / RATE_HZ).astype(int)
    known &= proposal.reading.noise.take(frames, mode="clip") < -1
    strip = Strip.of(signal, beats[real], label[real], known)
    return replace(strip, without_v=np.full(len(known), ventricular is False))
