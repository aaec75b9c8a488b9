"""Begum's feature extraction in one lead: Q, S, the zero crossings, P and T."""

import numpy as np

from holtercloud.ecg.begum.bands import (
    PAPER_RATE_HZ,
    at_paper_rate,
    check_wavelet,
    choose_leads,
    details,
    resampling_ratio,
)
from holtercloud.ecg.types import Columns, Conditioned, Float32, Float64, Int64

POINTS = (
    *("p_onset", "p_peak", "p_offset"),
    *("qrs_onset", "q_peak", "r_peak", "s_peak", "qrs_offset"),
    *("t_onset", "t_peak", "t_offset"),
)
PEAK_REACH_S = 0.04  # from a detection to this lead's main peak
FLANK_S = 0.14  # from the main peak to Q or S
FOOT_HEIGHT = 0.3  # of the main peak: a turn above this is a notch
FOOT_SLOPE = 0.1  # of the flank's steepest: the flank has ended
LEVEL_S = (0.025, 0.06)  # beyond Q or S, where the local zero level is read
SMALLEST_Q_OR_S = 0.05  # of the main peak
RETURNED = 0.25  # of its depth: a Q or S this near to the level has crossed it
P_PEAK_S = (0.28, 0.03)  # before the QRS onset
T_PEAK_S = (0.06, 0.42)  # after the QRS offset
LATEST_T_PEAK = 0.6  # share of the time to the next beat
SMALLEST_WAVE_MV = 0.025  # a lower P or T cannot be told from the wavelet's ringing


def begum_waves(
    conditioned: Conditioned, position: Float64, *, wavelet: str = "db6", levels: int = 7
) -> Columns:
    """The `POINTS` of the beats at ascending `position`, in working samples; NaN if absent.

    Unlike the paper, Q and S are sought in the band that R is, their zero is the local level, and
    the QRS complexes are bridged before P and T are sought. docs/methods/wavelet.md says why.
    """
    check_wavelet(wavelet, levels)
    waves = {name: np.full(len(position), np.nan) for name in POINTS}
    cell = position.astype(np.int64) // conditioned.cell
    lead_of_beat = choose_leads(conditioned)[cell] if len(cell) else cell
    live = conditioned.quality.weight[lead_of_beat, cell] > 0
    ratio = float(resampling_ratio(conditioned.rate_hz))
    for lead in np.unique(lead_of_beat[live]):
        signal = at_paper_rate(conditioned, lead)
        beats = np.rint(position * ratio).astype(np.int64)
        found = _qrs(details(signal, wavelet, levels), beats)
        bridged = _bridge(signal, found["qrs_onset"], found["qrs_offset"])
        found |= _p_and_t(details(bridged, wavelet, levels - 1), beats, found)
        own = live & (lead_of_beat == lead)
        for name, at in found.items():
            waves[name][own] = at[own] / ratio
    last = conditioned.wide_mv.shape[1] - 1
    return {name: np.where((at >= 0) & (at <= last), at, np.nan) for name, at in waves.items()}


def _samples(duration_s: float) -> int:
    return round(duration_s * PAPER_RATE_HZ)


def _strips(band: Float32, origin: Int64, steps: Int64) -> Float32:
    return band.take(origin[:, None] + steps, mode="clip")


def _qrs(band: Float32, beats: Int64) -> Columns:
    near = np.arange(-_samples(PEAK_REACH_S), _samples(PEAK_REACH_S) + 1)
    main = beats + near[np.abs(_strips(band, beats, near)).argmax(axis=1)]
    sign = np.sign(band.take(main, mode="clip"))
    outward = np.arange(_samples(FLANK_S) + _samples(LEVEL_S[1]) + 1)
    before, onset = main - _flank(sign[:, None] * _strips(band, main, -outward))
    after, offset = main + _flank(sign[:, None] * _strips(band, main, outward))
    # A main peak that points down is an S after an R, and otherwise a Q.
    cases = [sign > 0, np.isfinite(before)]
    return {
        "qrs_onset": onset,
        "q_peak": np.select(cases, [before, np.nan], main),
        "r_peak": np.select(cases, [main, before], after),
        "s_peak": np.select(cases, [after, main], np.nan),
        "qrs_offset": offset,
    }


def _flank(walk: Float32) -> Float64:
    """How far out the opposite wave and the complex's end lie, on (beat, step) from a main peak."""
    rows, steps = np.arange(len(walk)), np.arange(walk.shape[1])
    fall = -np.diff(walk[:, : _samples(FLANK_S) + 1])
    steepest = np.maximum.accumulate(fall, axis=1)
    low = walk[:, : fall.shape[1]] < FOOT_HEIGHT * walk[:, :1]
    ended = low & (fall < FOOT_SLOPE * steepest)
    foot = ended.argmax(axis=1)

    beyond = foot[:, None] + np.arange(*map(_samples, LEVEL_S))
    level = np.median(walk[rows[:, None], beyond], axis=1)
    depth = level - walk[rows, foot]
    is_wave = depth > SMALLEST_Q_OR_S * walk[:, 0]
    crossed = (steps > foot[:, None]) & (walk >= (level - RETURNED * depth)[:, None])
    found = [np.where(is_wave, foot, np.nan), np.where(is_wave, crossed.argmax(axis=1), foot)]
    return np.where(ended.any(axis=1), found, np.nan)


def _bridge(signal: Float32, onset: Float64, offset: Float64) -> Float32:
    """The signal with a straight line in place of each QRS complex."""
    bridged = signal.copy()
    spans = np.clip(np.column_stack([onset, offset]), 0, len(signal) - 1)
    for first, last in spans[np.isfinite(spans).all(axis=1)].astype(int).tolist():
        bridged[first : last + 1] = np.linspace(signal[first], signal[last], last + 1 - first)
    return bridged


def _p_and_t(band: Float32, beats: Int64, qrs: Columns) -> Columns:
    onset, offset = qrs["qrs_onset"], qrs["qrs_offset"]
    latest = beats + LATEST_T_PEAK * np.diff(beats, append=np.inf)
    t_first, t_last = (offset + _samples(reach_s) for reach_s in T_PEAK_S)
    t_onset, t_peak, t_offset = _lobe(band, t_first, np.minimum(t_last, latest))
    t_offset = np.minimum(t_offset, np.append(np.fmin(onset, beats)[1:], np.inf))

    free_from = np.append(-np.inf, np.fmax(np.fmax(t_offset, offset), beats)[:-1])
    p_first, p_last = (onset - _samples(reach_s) for reach_s in P_PEAK_S)
    p_onset, p_peak, p_offset = _lobe(band, np.maximum(p_first, free_from), p_last)
    return {
        "p_onset": np.maximum(p_onset, free_from),
        "p_peak": p_peak,
        "p_offset": np.minimum(p_offset, onset),
        "t_onset": np.maximum(t_onset, offset),
        "t_peak": t_peak,
        "t_offset": t_offset,
    }


def _lobe(band: Float32, first: Float64, last: Float64) -> Float64:
    """The largest extremum from `first` to `last`, between the zero crossings on either side."""
    size = np.abs(band)
    is_peak = np.zeros(len(band), bool)
    is_peak[1:-1] = (size[1:-1] > size[:-2]) & (size[1:-1] >= size[2:])
    origin = np.nan_to_num(first).astype(np.int64) + 1
    steps = np.arange(_samples(T_PEAK_S[1]))
    heights = _strips(size * is_peak, origin, steps) * (origin[:, None] + steps < last[:, None])
    peak = origin + heights.argmax(axis=1)

    before = np.flatnonzero(np.diff(band > 0))
    crossings = before + band[before] / (band[before] - band[before + 1])
    following = np.searchsorted(crossings, peak)
    around = np.concatenate([[np.nan], crossings, [np.nan]])
    found = [around[following], peak, around[following + 1]]
    return np.where(heights.max(axis=1) >= SMALLEST_WAVE_MV, found, np.nan)
