"""The isoelectric curve beside a 0.5 Hz high-pass and a median filter. All figures are in µV.

python -m benchmarks.isoelectric
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter
from scipy.signal import butter, sosfiltfilt

from holtercloud.ecg.conditioning.signals import condition
from holtercloud.validation.simulator import STShift
from training.datasets import DATA, read_window
from training.waves.scoring import excerpt, find_beats, marked_records, read_marks, simulated

# The records of DS1 that are in sinus rhythm with little noise, at 50 to 110 bpm.
CLEAN_RECORDS = ("101", "106", "109", "112", "115", "119", "122", "124", "209", "220", "230")
WANDER_MV = 0.5
WANDER_HZ = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5)
HEART_RATES_BPM = (40, 60, 90, 120, 150, 170)
ST_SHIFT_MV = 0.1
EDGE_S = 5  # left out at each end, as a block's halo is


def fuzzy_curve(window):
    return find_beats(window).corrected_mv


def high_pass(window):
    """Second-order Butterworth, run both ways."""
    conditioned = condition(window)
    sections = butter(2, 0.5, "highpass", fs=conditioned.rate_hz, output="sos")
    return sosfiltfilt(sections, conditioned.wide_mv)


def medians(window):
    """Subtract a median of 200 ms followed by one of 600 ms."""
    conditioned = condition(window)
    short, long = (round(seconds * conditioned.rate_hz) | 1 for seconds in (0.2, 0.6))
    baseline = [median_filter(median_filter(lead, short), long) for lead in conditioned.wide_mv]
    return conditioned.wide_mv - baseline


METHODS = {"fuzzy curve": fuzzy_curve, "0.5 Hz high-pass": high_pass, "median filter": medians}


def with_wander(window, frequency_hz):
    leads, samples = window.signal_mv.shape
    angle = 2 * np.pi * frequency_hz * np.arange(samples) / window.rate_hz
    wander = WANDER_MV * np.sin(angle + 1 + 2 * np.arange(leads)[:, None])
    return replace(window, signal_mv=window.signal_mv + wander.astype(np.float32))


def rms_uv(error_mv, rate_hz):
    edge = round(EDGE_S * rate_hz)
    return 1000 * float(np.sqrt(np.mean(error_mv[:, edge:-edge] ** 2)))


def wander_left_uv(method, frequencies_hz=WANDER_HZ):
    """(record, frequency): how much added wander changes a real record's corrected signal."""
    rows = {}
    for name in CLEAN_RECORDS:
        window = excerpt(read_window(DATA / "mitdb" / name), 330, 120)
        clean = method(window)
        rows[name] = {
            hz: rms_uv(method(with_wander(window, hz)) - clean, window.rate_hz)
            for hz in frequencies_hz
        }
    return pd.DataFrame(rows).T


def pq_level_uv(method):
    """By QTDB record: the size of the level left in the 20 ms before the annotated QRS onsets."""
    levels = {}
    for record in marked_records("qtdb"):
        window = read_window(record)
        onset = read_marks(record, "q1c", window.rate_hz).qrs_onset.dropna().to_numpy(np.int64)
        before = onset[:, None] - np.arange(round(0.02 * window.rate_hz))
        level = method(with_wander(window, 0.3))[:, before].mean(axis=2)
        levels[record.name] = 1000 * np.abs(np.median(level, axis=1)).mean()
    return pd.Series(levels)


def simulated_errors_uv(method, bpm):
    """Against the truth, under wander of 0.5 Hz: the RMS error, and how a shifted ST is read."""
    plan = {"duration_s": 150, "heart_rate_bpm": bpm, "wander_mv": 0, "muscle_mv": 0.004}
    plan |= {"vlf_ms": 1000 / bpm, "lf_ms": 1000 / bpm, "hf_ms": 1000 / bpm}
    truth, shifted = simulated(events=(STShift(40, 70, ST_SHIFT_MV),), **plan)
    _, plain = simulated(**plan)
    rate_hz, beats = plain.rate_hz, truth.beats[truth.beats.time_s.between(55, 95)]
    st = np.rint(beats.qrs_offset.to_numpy() + (0.06 if bpm > 120 else 0.08) * rate_hz).astype(int)
    corrected = method(with_wander(shifted, 0.5))
    error = corrected - shifted.signal_mv
    return {
        "RMS error": rms_uv(error, rate_hz),
        "ST level error": 1000 * error[0, st].mean(),
        "ST shift read": 1000 * (corrected - method(with_wander(plain, 0.5)))[0, st].mean(),
    }


def main():
    for name, method in METHODS.items():
        left = wander_left_uv(method)
        table = pd.DataFrame({"all records": (left**2).mean() ** 0.5, "worst record": left.max()})
        print(f"\n== {name}\nRMS error with {WANDER_MV} mV of wander, by its frequency in Hz")
        print(table.T.round(1))
        print(f"Level left in the PQ segment, mean over QTDB: {pq_level_uv(method).mean():.1f}")
        print(f"Simulated, with an ST shift of {1000 * ST_SHIFT_MV:.0f}, by heart rate in bpm")
        by_rate = {bpm: simulated_errors_uv(method, bpm) for bpm in HEART_RATES_BPM}
        print(pd.DataFrame(by_rate).round(1))


if __name__ == "__main__":
    main()
