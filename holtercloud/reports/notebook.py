"""Plots and an archive's summary, for Python and notebooks."""

import math
from collections.abc import Sequence

from matplotlib.figure import Figure

from holtercloud.archive import catalog
from holtercloud.archive.store import Store
from holtercloud.errors import ArchiveError, SettingsError
from holtercloud.formats.lead_names import find_lead
from holtercloud.reports.figures.drawing import styled
from holtercloud.reports.figures.strip import PULSE_MM, SPEED_MM_PER_S, draw_strip
from holtercloud.reports.figures.timeline import Timeline
from holtercloud.reports.overview import Overview
from holtercloud.reports.recording import Recording
from holtercloud.reports.shown import Shown
from holtercloud.reports.templating import render

LONGEST_STRIP_S = 60
_ROWS = 5
_COLUMNS = (
    *("duration_s", "analysable_pct", "beats", "hr_mean_bpm"),
    *("s_burden_pct", "v_burden_pct", "af_burden_pct", "sdnn_ms", "qtcf_ms"),
)


def plot_strip(
    store: Store,
    entry: catalog.Entry,
    start_s: float,
    duration_s: float,
    leads: str | Sequence[str] | None,
) -> Figure:
    return strip_of(Recording(store, entry), start_s, duration_s, leads)


def plot_trends(store: Store, entry: catalog.Entry) -> Figure:
    return trends_of(Recording(store, entry))


def strip_of(
    recording: Shown,
    start_s: float,
    duration_s: float,
    leads: str | Sequence[str] | None,
) -> Figure:
    if not 0 <= start_s < recording.duration_s:
        raise SettingsError(
            f"start_s: {recording.name} runs from 0 to {recording.duration_s:g} s, "
            f"so not {start_s:g}"
        )
    if not 0 < duration_s <= LONGEST_STRIP_S:
        raise SettingsError(f"duration_s: up to {LONGEST_STRIP_S} s are drawn, not {duration_s:g}")
    chosen = _chosen_leads(recording, leads)
    with styled():
        paper = draw_strip(recording, start_s, math.ceil(5 * duration_s) / 5, chosen).figure()
        # So that the caller can mark a time.
        axes = paper.panel(PULSE_MM, 0, paper.width_mm - PULSE_MM, paper.height_mm)
        axes.set_xlim(start_s, start_s + (paper.width_mm - PULSE_MM) / SPEED_MM_PER_S)
        axes.set_axis_off()
    return paper


def _chosen_leads(recording: Shown, leads: str | Sequence[str] | None) -> Sequence[str]:
    name, stored = recording.name, recording.recorded_leads
    if not stored:
        raise ArchiveError(f"{name} holds no ECG signal")
    wanted = leads.split(",") if isinstance(leads, str) else leads or stored
    chosen = []
    for lead in wanted:
        found = find_lead(lead.strip(), stored)
        if found is None:
            raise SettingsError(f"leads: {name} has {', '.join(stored)}, and no {lead!r}")
        chosen.append(found)
    return chosen


def trends_of(recording: Shown) -> Figure:
    with styled():
        return Timeline(recording).draw()


def archive_html(store: Store) -> str:
    """From the summary alone, since reading all entries of a large archive takes a while."""
    table = Overview(store).table
    return render("notebook.html", url=store.url, table=table, rows=_ROWS, columns=_COLUMNS)
