"""A stretch of ECG on paper, with its beats, P waves and rhythms."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from holtercloud.reports import rhythm_colours, wording
from holtercloud.reports.figures.drawing import COLOURS, INK, MUTED, shortened
from holtercloud.reports.figures.paper import Paper, Shade, Text, Trace, fit_rows
from holtercloud.reports.shown import Shown, resting_level

SPEED_MM_PER_S = 25.0
PULSE_MM = 10.0  # room for the calibration pulse
HEAD_MM = 10.0  # room for the labels of the beats, and under them those of the P waves
BAND_MM = 5.0  # room for the rhythms, under the last lead
TALLEST_ROW_MM = 40.0
USUAL_HALF_QRS_MS = 60.0  # coloured where the complex was not delineated
ROOM_FOR_RR_MM = 7.0  # between two labels
MM_PER_LETTER = 1.45
P_COLOUR, UNCONDUCTED_COLOUR = "#2e7d5b", "#c2185b"


def draw_strip(
    recording: Shown,
    start_s: float,
    length_s: float,
    leads: Sequence[str],
    speed: float = SPEED_MM_PER_S,
) -> Paper:
    """The samples as recorded, less each lead's median."""
    span = recording.span(start_s, length_s)
    signal_mv = recording.millivolts(span)[list(map(recording.recorded_leads.index, leads))]
    signal_mv -= resting_level(signal_mv)[:, None]
    rows = fit_rows(list(signal_mv), TALLEST_ROW_MM)
    ruled_mm = HEAD_MM + rows.height_mm + BAND_MM * recording.is_analysed
    paper = Paper(PULSE_MM + length_s * speed, ruled_mm, speed, rows.gain)

    def x_of(time_s: Any) -> Any:
        return PULSE_MM + (np.clip(time_s, start_s, start_s + length_s) - start_s) * speed

    times = recording.times
    note = f"from {times.at(start_s)}"
    if noisy := recording.stretches(recording.noise, span):
        note += "; grey is not analysable"
    p_waves = recording.p_waves_within(start_s, start_s + length_s)
    if (p_waves["beat"] < 0).any():
        note += "; P× is not conducted"
    for left, right in x_of(np.array(noisy)):
        paper.add(Shade(left, 0, right - left, ruled_mm, MUTED, 0.18))
    paper.add(Text(PULSE_MM, ruled_mm + 3.2, note, MUTED))

    time_s = np.arange(span.start, span.stop) / recording.grid.rate_hz
    x, beats = x_of(time_s), recording.beats_within(start_s, start_s + length_s)
    complexes = _complexes(beats, time_s)
    for name, lead_mv, zero_mm in zip(leads, signal_mv, rows.zeros_mm, strict=True):
        zero_mm += HEAD_MM
        y = np.clip(zero_mm - rows.gain * lead_mv, 0, ruled_mm)
        paper.add(Trace(x, y, label=name))
        for label, inside in complexes.items():
            paper.add(Trace(x, np.where(inside, y, np.nan), COLOURS[label], 0.9))
        paper.add(Text(0.6, zero_mm + 3, shortened(name, 6), weight="bold"))
    # 1 mV for 200 ms at the standard speed
    pulse_mm = HEAD_MM + rows.zeros_mm[0] - rows.gain * np.array([0, 0, 1, 1, 0, 0])
    paper.add(Trace([1, 2.5, 2.5, 7.5, 7.5, 9], pulse_mm))
    _label_beats(paper, beats, x_of)
    _mark_p_waves(paper, p_waves, x_of, ruled_mm - BAND_MM)
    _name_rhythms(paper, recording.rhythms_within(start_s, start_s + length_s), x_of, ruled_mm)
    return paper


def _complexes(beats: pd.DataFrame, time_s: np.ndarray) -> dict[str, np.ndarray]:
    """By label, the samples within a QRS complex that is not normal."""
    found: dict[str, np.ndarray] = {}
    columns = (beats[name].to_numpy() for name in ("time_s", "qrs_onset_ms", "qrs_offset_ms"))
    for label, at_s, onset_ms, offset_ms in zip(beats["label"], *columns, strict=True):
        if label != "N":
            from_ms = (time_s - at_s) * 1000
            inside = from_ms >= np.nan_to_num(onset_ms, nan=-USUAL_HALF_QRS_MS)
            inside &= from_ms <= np.nan_to_num(offset_ms, nan=USUAL_HALF_QRS_MS)
            found[label] = inside | found.get(label, False)
    return found


def _mark_p_waves(
    paper: Paper, p_waves: pd.DataFrame, x_of: Callable[[Any], Any], bottom_mm: float
) -> None:
    """One that is not conducted gets a line through all leads, since no beat shows its place."""
    for x, beat in zip(x_of(p_waves["time_s"].to_numpy()), p_waves["beat"], strict=True):
        at = min(x, paper.width_mm - 1.6)
        if beat >= 0:
            paper.add(Text(at, 7.4, "P", P_COLOUR, "center", size=6))
        else:
            paper.add(Text(at, 7.4, "P×", UNCONDUCTED_COLOUR, "center", "bold", 6))
            paper.add(Trace([x, x], [8.2, bottom_mm], UNCONDUCTED_COLOUR, 0.4, (1, 2)))


def _name_rhythms(
    paper: Paper, rhythms: pd.DataFrame, x_of: Callable[[Any], Any], bottom_mm: float
) -> None:
    """The title where there is room, or else the name."""
    edges = (x_of(rhythms[name].to_numpy()) for name in ("start_s", "end_s"))
    for name, left, right in zip(rhythms["rhythm"], *edges, strict=True):
        paper.add(Shade(left, bottom_mm - 1.2, right - left, 1.2, rhythm_colours.colour_of(name)))
        room = (right - left - 1) / MM_PER_LETTER
        texts = [
            text for text in (wording.RHYTHM_TITLES.get(name, name), name) if len(text) <= room
        ]
        if texts:
            paper.add(Text(left + 0.6, bottom_mm - 2, texts[0], INK))


def _label_beats(paper: Paper, beats: pd.DataFrame, x_of: Callable[[Any], Any]) -> None:
    x = x_of(beats["time_s"].to_numpy())
    gaps_mm = np.diff(x, prepend=np.nan)
    for at, gap_mm, label, rr_ms in zip(x, gaps_mm, beats["label"], beats["rr_ms"], strict=True):
        paper.add(Text(min(at, paper.width_mm - 1.2), 3.4, label, COLOURS[label], "center", "bold"))
        if gap_mm >= ROOM_FOR_RR_MM and np.isfinite(rr_ms):
            paper.add(Text(at - gap_mm / 2, 3.4, f"{rr_ms:.0f}", MUTED, "center", size=6))
