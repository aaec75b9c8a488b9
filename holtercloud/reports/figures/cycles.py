"""Averaged cycles on paper: the families of beats, and the normal beat over time."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from holtercloud.reports.figures.drawing import COLOURS, INK, MUTED, PAGE_MM, shortened
from holtercloud.reports.figures.paper import GAINS_MM_PER_MV, Paper, Shade, Text, Trace, fit_rows
from holtercloud.reports.figures.strip import HEAD_MM, PULSE_MM, SPEED_MM_PER_S, TALLEST_ROW_MM
from holtercloud.reports.recording import Recording

FAMILIES_SHOWN, FAMILY_MM = 6, 29.0
AVERAGE_SPEED_MM_PER_S, AVERAGE_MM = 50.0, 60.0
TALLEST_AVERAGE_MM = 55.0
FEW_LEADS = 3  # these have room for twice the gain
MOST_TRACES = 96  # of averages, over all leads: more only blot each other out
MOST_AVERAGES = 24
OWN_CYCLE = (-0.48, 0.75)  # in RR intervals from the QRS complex
CURRENT = COLOURS["S"]


def shown_families(recording: Recording) -> list[int]:
    """The largest of each label, and then the largest of the rest."""
    labels = recording.load(recording.averages["family_label"]).tolist()
    firsts = [labels.index(label) for label in dict.fromkeys(labels)]
    return sorted(list(dict.fromkeys([*firsts, *range(len(labels))]))[:FAMILIES_SHOWN])


def draw_families(recording: Recording) -> Paper | None:
    shown, leads, averages = shown_families(recording), recording.main_leads, recording.averages
    if not shown or not leads:
        return None
    cycles_mv = [recording.prototypes_mv[shown, recording.leads.index(name)] for name in leads]
    rows = fit_rows(cycles_mv, TALLEST_ROW_MM)
    paper = Paper(PAGE_MM, HEAD_MM + rows.height_mm, SPEED_MM_PER_S, rows.gain)
    x = _from_left(averages["cycle_ms"].values, SPEED_MM_PER_S)
    labels, counts = (recording.load(averages[name]) for name in ("family_label", "family_beats"))
    for column, family in enumerate(shown):
        left, colour = PULSE_MM + column * FAMILY_MM, COLOURS[labels[family]]
        title = f"{labels[family]} × {counts[family]:,}"
        paper.add(Text(left + 10, 3.4, title, align="center", colour=colour, weight="bold"))
        for lead_mv, zero_mm in zip(cycles_mv, rows.zeros_mm, strict=True):
            paper.add(Trace(left + x, HEAD_MM + zero_mm - rows.gain * lead_mv[column], colour, 0.8))
    for name, zero_mm in zip(leads, rows.zeros_mm, strict=True):
        paper.add(Text(0.6, HEAD_MM + zero_mm + 0.8, shortened(name, 6), weight="bold"))
    return paper


def reference_of(recording: Recording) -> int | None:
    marked = np.flatnonzero(recording.load(recording.averages["average_is_reference"]))
    return int(marked[0]) if marked.size else None


def draw_averages(recording: Recording) -> Paper | None:
    """Averages from all through the recording, from dark to light, under the reference."""
    averages, reference = recording.averages, reference_of(recording)
    if reference is None or not recording.leads:
        return None
    filled = np.flatnonzero(recording.load(averages["average_beats"]) > 0)
    count = min(len(filled), MOST_AVERAGES, MOST_TRACES // len(recording.leads))
    shown = filled[np.linspace(0, len(filled) - 1, count).round().astype(int)]
    # The most changed one would seldom be among those by chance.
    change_mv = np.nan_to_num(recording.load(averages["change_rms_mv"])).max(axis=1)
    shown = np.setdiff1d([*shown, change_mv.argmax()], reference)
    start_s = averages["interval_s"].values
    colours = _colours_at(start_s[shown] / recording.duration_s)
    paper = _superimpose(recording, [*shown, reference], [*colours, INK])
    foot_mm, times = paper.height_mm - 1.8, recording.times
    paper.add(Trace([0.5, 5], [foot_mm - 0.8] * 2, INK, 1.1))
    paper.add(Text(6.5, foot_mm, f"reference, {times.at(start_s[reference])}", colour=MUTED))
    if len(shown):
        paper.add(Text(72, foot_mm, times.at(0), align="right", colour=MUTED))
        for step, colour in enumerate(_colours_at(np.linspace(0, 1, 12))):
            paper.add(Shade(73.5 + 2.5 * step, foot_mm - 1.9, 2.6, 2, colour))
        paper.add(Text(105, foot_mm, times.at(recording.duration_s), colour=MUTED))
    return paper


def draw_comparison(recording: Recording, reference: int, current: int) -> Paper:
    return _superimpose(recording, [reference, current], [INK, CURRENT])


def _superimpose(recording: Recording, intervals: Sequence[int], colours: Sequence[str]) -> Paper:
    """A place for each lead. The last interval is drawn on top."""
    leads, columns = recording.leads, int(PAGE_MM // AVERAGE_MM)
    cycles_mv = recording.load(recording.averages["average_mv"].isel(interval_s=list(intervals)))
    # At a fast rate the stored cycle reaches into its neighbours, which would hide the others.
    rr_ms = recording.load(recording.averages["average_rr_ms"])[list(intervals), None, None]
    phase = recording.averages["cycle_ms"].values / rr_ms
    cycles_mv = np.where((phase < OWN_CYCLE[0]) | (phase > OWN_CYCLE[1]), np.nan, cycles_mv)
    gains = (20.0, *GAINS_MM_PER_MV) if len(leads) <= FEW_LEADS else GAINS_MM_PER_MV
    lines = [cycles_mv[:, first : first + columns] for first in range(0, len(leads), columns)]
    rows = fit_rows(lines, TALLEST_AVERAGE_MM, gains)
    paper = Paper(PAGE_MM, rows.height_mm, AVERAGE_SPEED_MM_PER_S, rows.gain)
    x = _from_left(recording.averages["cycle_ms"].values, AVERAGE_SPEED_MM_PER_S)
    weights = [*[0.5 if len(intervals) > 2 else 0.8] * (len(intervals) - 1), 0.9]
    for lead, name in enumerate(leads):
        left, zero_mm = 5 + lead % columns * AVERAGE_MM, rows.zeros_mm[lead // columns]
        paper.add(Text(left, zero_mm - 5, shortened(name, 9), weight="bold"))
        for cycle_mv, colour, weight in zip(cycles_mv[:, lead], colours, weights, strict=True):
            paper.add(Trace(left + x, zero_mm - rows.gain * cycle_mv, colour, weight))
    return paper


def _from_left(cycle_ms: np.ndarray, speed: float) -> np.ndarray:
    return np.asarray((cycle_ms - cycle_ms[0]) / 1000 * speed)


def _colours_at(shares: np.ndarray) -> list[str]:
    """The ends of viridis are left out, being too like ink and paper."""
    return [to_hex(tuple(rgba)) for rgba in colormaps["viridis"](0.15 + 0.75 * shares)]
