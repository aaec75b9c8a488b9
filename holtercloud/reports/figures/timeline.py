"""Trends and timing diagrams, one below the other on one axis of time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator

from holtercloud.ecg.types import Fault
from holtercloud.measures.clock import DAY_S, HOUR_S
from holtercloud.reports import wording
from holtercloud.reports.figures.drawing import (
    ACCENT,
    COLOURS,
    INK,
    MUTED,
    NIGHT,
    PAGE_MM,
    RULE,
    Sheet,
    broken,
    shortened,
)
from holtercloud.reports.rhythm_colours import colour_of
from holtercloud.reports.shown import Shown

PANELS = ("rate", "rhythm", "timing", "qt", "st")
LEFT_MM, RIGHT_MM, TITLE_MM, FOOT_MM, LANE_MM = 25.0, 13.0, 6.0, 9.0, 4.2
BINS = 720  # a fifth of a millimetre each
STEPPED = 120  # fewer values than this are drawn as steps
BEAT_BY_BEAT_S = 600  # in a recording this short, the trend has too few steps to show much
NOISE = "noise"
_TICKS_S = (
    *(1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800),
    *(hours * HOUR_S for hours in (1, 2, 3, 6, 12)),
    *(days * DAY_S for days in (1, 2, 7, 14, 28, 56)),
)
_MM_PER_TICK = 12
# Of the rhythms whose own titles are too long for the margin.
_LANE_TITLES = {
    "svt": "SVT",
    "ectopic_atrial": "Ectopic atrial",
    "junctional": "Junctional",
    "idioventricular": "Idioventricular",
    "vt": "VT",
    "v_bigeminy": "V bigeminy",
    "v_trigeminy": "V trigeminy",
    "av_block_2_type_1": "2° block, type 1",
    "av_block_2_type_2": "2° block, type 2",
}


@dataclass(frozen=True)
class Timeline:
    recording: Shown
    panels: Sequence[str] = PANELS
    width_mm: float = PAGE_MM
    rate_mm: float = 32.0

    @cached_property
    def lanes(self) -> list[str]:
        """The timing diagrams: labels, noise, and kinds of episode."""
        recording = self.recording
        rare = [label for label in "F/Q" if len(recording.times_of(label))]
        kinds = [name for name in recording.episodes if recording.kind(name).lane]
        return [*"NSV", *rare, NOISE, *kinds]

    @cached_property
    def rhythms(self) -> list[str]:
        """Those that were found, each of which has a lane."""
        found = self.recording.rhythms["rhythm"].unique()
        return [name for name in dict.fromkeys([*wording.RHYTHM_TITLES, *found]) if name in found]

    @cached_property
    def places_mm(self) -> dict[str, tuple[float, float]]:
        """The top and height of each panel."""
        leads = len(self.recording.leads)
        heights = {"rate": self.rate_mm, "timing": LANE_MM * len(self.lanes), "qt": 18.0}
        heights["st"] = leads * (12.0 if leads <= 4 else 7.0)
        heights["rhythm"] = LANE_MM * len(self.rhythms) if "rhythm" in self.panels else 0
        places, top = {}, 0.0
        for name in self.panels:
            if heights[name]:
                top += 2 if name in ("rhythm", "timing") else TITLE_MM
                places[name] = (top, heights[name])
                top += heights[name]
        return places

    @property
    def height_mm(self) -> float:
        return max(top + height for top, height in self.places_mm.values()) + FOOT_MM

    def draw(self) -> Sheet:
        recording, sheet = self.recording, Sheet(self.width_mm, self.height_mm)
        inner_mm = self.width_mm - LEFT_MM - RIGHT_MM
        ticks_s, labels = _ticks(recording, inner_mm / _MM_PER_TICK)
        nights = recording.clock.daily(*recording.limits["night_hours"])
        for name, (top, height) in self.places_mm.items():
            if name == "rhythm" and sheet.axes:
                # An inset, since programs count on the other panels' places in `figure.axes`.
                bounds = sheet.bounds(LEFT_MM, top, inner_mm, height)
                axes = sheet.axes[0].inset_axes(bounds, transform=sheet.transFigure)
            else:
                axes = sheet.panel(LEFT_MM, top, inner_mm, height)
            axes.set(xlim=(0, recording.duration_s), xticks=[], label=name)
            for night in nights:
                axes.axvspan(*night, color=NIGHT, linewidth=0, zorder=0)
            rules = (broken(ticks_s, ticks_s), broken(0 * ticks_s, 1))
            axes.plot(*rules, color=RULE, lw=0.4, zorder=0.5, transform=axes.get_xaxis_transform())
            if name == "timing":
                _timing(axes, recording, self.lanes)
            elif name == "rhythm":
                _rhythms(axes, recording, self.rhythms)
            else:
                title = {"rate": _rate, "qt": _qt, "st": _st}[name](axes, recording)
                sheet.write(LEFT_MM, top - 1.5, title, color=MUTED)
            _mark_events(axes, recording, named=top <= TITLE_MM)
        axes.set_xticks(ticks_s, labels)
        note = f"{recording.times.meaning} ({'h:min:s' if labels[0].count(':') > 1 else 'h:min'})"
        note += "; night is shaded" * bool(nights)
        sheet.write(LEFT_MM + inner_mm / 2, self.height_mm - 1.2, note, ha="center", color=MUTED)
        return sheet


def _ticks(recording: Shown, most: float) -> tuple[np.ndarray, list[str]]:
    times, duration_s = recording.times, recording.duration_s
    step_s = next((step for step in _TICKS_S if duration_s / step <= most), _TICKS_S[-1])
    if step_s < 60:  # these labels are longer
        step_s = next(step for step in _TICKS_S if duration_s / step <= most * 0.75)
    ticks_s = np.arange(-times.offset_s % min(step_s, DAY_S), duration_s + 1e-6, step_s)
    labels = [times.at(at_s, seconds=step_s < 60, day=False) for at_s in ticks_s]
    if times.start is not None and duration_s > DAY_S:
        days = ((ticks_s + times.offset_s) // DAY_S).astype(int) + 1
        labels = [f"day {d}" if at == "00:00" else at for at, d in zip(labels, days, strict=True)]
    return ticks_s, labels


def _mark_events(axes: Axes, recording: Shown, named: bool) -> None:
    if "event" in recording.measures.dims:
        events = recording.measures["event_s"]
        for name, at_s in zip(events["event"].values, recording.load(events), strict=True):
            if 0 <= at_s <= recording.duration_s:
                axes.axvline(at_s, color=INK, linewidth=0.5, linestyle=(0, (3, 2)))
                if named:
                    across = axes.get_xaxis_transform()
                    axes.text(at_s, 0.9, f" {shortened(name, 16)}", size=6, transform=across)


def _together(recording: Shown) -> int:
    """How many steps of the trend make a point, since the paper could not tell more apart."""
    return max(1, round(len(recording.trend) / (2 * BINS)))


def _curve(recording: Shown, values: np.ndarray, how: str = "mean") -> tuple[np.ndarray, ...]:
    together = _together(recording)
    edges_s = np.append(recording.trend.index[::together], recording.duration_s)
    if together > 1:
        values = pd.Series(values).groupby(np.arange(len(values)) // together).agg(how).to_numpy()
    if len(values) < STEPPED:
        return np.repeat(edges_s, 2)[1:-1], np.repeat(values, 2)
    return (edges_s[:-1] + edges_s[1:]) / 2, values


def _scale(axes: Axes, values: np.ndarray, least_range: float, ticks: int) -> None:
    """Round limits, far enough apart that a steady value looks steady."""
    known = values[np.isfinite(values)]
    if not known.size:
        axes.set_yticks([])
        axes.text(0.5, 0.4, "unknown", ha="center", color=MUTED, transform=axes.transAxes)
        return
    spare = max(least_range - np.ptp(known), 2) / 2
    levels = MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10], integer=True).tick_values(
        max(known.min() - spare, 0), known.max() + spare
    )
    axes.set(ylim=(levels[0], levels[-1]), yticks=levels, axisbelow=True)
    axes.grid(axis="y")


def _step(recording: Shown) -> str:
    step_s = recording.limits["trend_interval_s"] * _together(recording)
    return "minute" if step_s == 60 else wording.duration(step_s)


def _rate(axes: Axes, recording: Shown) -> str:
    trend = recording.trend
    mean = _curve(recording, trend["hr_mean_bpm"].to_numpy())
    axes.plot(*mean, color=ACCENT, label="hr_mean_bpm", zorder=3)
    if recording.duration_s <= BEAT_BY_BEAT_S:
        spread = 60_000 / recording.beats["rr_ms"].to_numpy()
        axes.plot(recording.beats["time_s"], spread, ".", color=MUTED, markersize=2)
        what = "and the rate of each beat"
    else:
        time_s, low = _curve(recording, trend["hr_min_bpm"].to_numpy(), "min")
        _, high = _curve(recording, trend["hr_max_bpm"].to_numpy(), "max")
        axes.fill_between(time_s, low, high, color="#b5d0e3", linewidth=0, zorder=2)
        spread, what = np.append(low, high), "within its lowest and highest"
    _scale(axes, np.append(spread, mean[1]), 40, 5)
    return f"Heart rate (bpm): mean of each {_step(recording)}, {what}"


def _qt(axes: Axes, recording: Shown) -> str:
    curves = [_curve(recording, recording.trend[name].to_numpy()) for name in ("qt_ms", "qtcf_ms")]
    axes.plot(*curves[0], color="#a9b1bc", linewidth=0.6, label="qt_ms")
    axes.plot(*curves[1], color=ACCENT, label="qtcf_ms")
    _scale(axes, np.append(curves[0][1], curves[1][1]), 60, 3)
    return f"QTcF (ms, dark) and QT (ms, pale): mean of each {_step(recording)}"


def _st(axes: Axes, recording: Shown) -> str:
    levels_mv = recording.load(recording.measures["trend_leads"].sel(lead_measure="st_mv"))
    reach_mv = max(0.2, np.ceil(10 * np.abs(np.nan_to_num(levels_mv)).max()) / 10)
    zeros = -2 * reach_mv * np.arange(len(recording.leads))
    for name, level_mv, zero in zip(recording.leads, levels_mv.T, zeros, strict=True):
        time_s, curve_mv = _curve(recording, level_mv)
        axes.plot(time_s, zero + curve_mv, color=ACCENT, linewidth=0.7, label=name, zorder=3)
    means_mv = recording.load(recording.measures["total_leads"].sel(lead_measure="st_mv"))
    for mean_mv, zero in zip(means_mv, zeros, strict=True):
        _at_the_right(axes, zero, wording.signed(mean_mv, 2))
    edges = (broken(0 * zeros, recording.duration_s), broken(zeros, zeros))
    axes.plot(*edges, color=MUTED, linewidth=0.3, linestyle=(0, (1.5, 1.5)))
    axes.plot(edges[0], edges[1] + reach_mv, color=RULE, linewidth=0.4)
    axes.set_yticks(zeros, [shortened(name, 12) for name in recording.leads])
    axes.set_ylim(zeros[-1] - reach_mv, reach_mv)
    scale = f"a row spans ±{reach_mv:g} mV; at the right, the mean of all"
    return f"ST level (mV): mean of each {_step(recording)}; {scale}"


def _timing(axes: Axes, recording: Shown, lanes: list[str]) -> None:
    edges_s = np.linspace(0, recording.duration_s, BINS + 1)
    for row, lane in enumerate(lanes):
        if lane in COLOURS:
            counts = np.histogram(recording.times_of(lane), edges_s)[0]
            _bars(axes, row, edges_s, counts / counts.max(initial=1), COLOURS[lane])
            title, total = (
                lane.replace("/", "Paced"),
                wording.number(counts.sum() if recording.total["analysable_s"] else None),
            )
        elif lane == NOISE:
            lost = (recording.faults & (Fault.MISSING | Fault.FLAT)).any(axis=0)
            _bars(axes, row, edges_s, _share(recording, lost, edges_s), "#c9ced6")
            _bars(axes, row, edges_s, _share(recording, recording.noise, edges_s), MUTED)
            title, total = "Noise", f"{wording.number(100 * recording.noise.mean(), 1)} %"
        else:
            episodes = recording.episodes[lane]
            begun = np.searchsorted(np.sort(episodes["start_s"]), edges_s[1:], "right")
            ended = np.searchsorted(np.sort(episodes["end_s"]), edges_s[:-1])
            _bars(axes, row, edges_s, 0.7 * (begun > ended), "#5d4a8c")
            kind = recording.kind(lane)
            title, total = (
                kind.title,
                wording.number(recording.total.get(kind.count, len(episodes))),
            )
        _name_lane(axes, row, title, total)
    _rule_lanes(axes, len(lanes), recording.duration_s)


def _rhythms(axes: Axes, recording: Shown, lanes: list[str]) -> None:
    edges_s, rows = np.linspace(0, recording.duration_s, BINS + 1), recording.rhythms
    turns_s = np.append(0, rows["end_s"])
    for row, name in enumerate(lanes):
        until_s = np.append(0, np.cumsum(np.diff(turns_s) * (rows["rhythm"] == name).to_numpy()))
        shares = np.diff(np.interp(edges_s, turns_s, until_s)) / np.diff(edges_s)
        _bars(axes, row, edges_s, shares, colour_of(name))
        share_pct = recording.total.get(f"rhythm_{name}_pct")
        total = "" if share_pct is None else f"{wording.number(share_pct, 1)} %"
        _name_lane(
            axes, row, _LANE_TITLES.get(name) or wording.RHYTHM_TITLES.get(name, name), total
        )
    _rule_lanes(axes, len(lanes), recording.duration_s)


def _name_lane(axes: Axes, row: int, title: str, total: str) -> None:
    axes.text(-0.01, row + 0.8, title, ha="right", transform=axes.get_yaxis_transform())
    _at_the_right(axes, row + 0.62, total)


def _rule_lanes(axes: Axes, lanes: int, duration_s: float) -> None:
    floors = np.arange(1, lanes)
    axes.plot(broken(0 * floors, duration_s), broken(floors, floors), color=RULE, linewidth=0.4)
    axes.set(ylim=(lanes, 0), yticks=[])


def _at_the_right(axes: Axes, y: float, text: str) -> None:
    axes.text(1.008, y, text, va="center", color=MUTED, transform=axes.get_yaxis_transform())


def _share(recording: Shown, cells: np.ndarray, edges_s: np.ndarray) -> np.ndarray:
    until = np.append(0, np.cumsum(cells))
    at = edges_s / recording.grid.cell_s
    return np.asarray(np.diff(np.interp(at, np.arange(len(until)), until)) / np.diff(at))


def _bars(axes: Axes, row: int, edges_s: np.ndarray, shares: np.ndarray, colour: str) -> None:
    """One beat is enough for a bar that can be seen."""
    heights = np.where(shares > 0, 0.3 + 0.55 * shares, 0).round(2)
    changes = np.flatnonzero(np.diff(heights, prepend=0, append=0))
    if changes.size:
        tops = np.concatenate([[0], np.repeat(heights[changes[:-1]], 2), [0]])
        outline = np.repeat(edges_s[changes], 2), row + 1 - tops
        axes.add_artist(Polygon(np.column_stack(outline), color=colour, linewidth=0, snap=False))
