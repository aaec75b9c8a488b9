"""The averaged beat of a moment beside the reference, with their measurements."""

import numpy as np

from holtercloud.reports.figures.cycles import draw_comparison, reference_of
from holtercloud.reports.recording import Recording
from holtercloud.reports.templating import render

_DURATIONS = {"PR": "pr", "QRS": "qrs", "QT": "qt"}
_WAVES = {"P": "p", "Q": "q", "R": "r", "S": "s", "J": "st_j", "ST": "st", "T": "t"}


def averages_panel(recording: Recording, time_s: float, reference_s: float | None) -> str:
    """Without `reference_s`, the reference is the one that the analysis chose."""
    averages, load = recording.averages, recording.load
    starts_s = averages["interval_s"].values

    def interval_at(at_s: float) -> int:
        return max(int(np.searchsorted(starts_s, at_s, "right")) - 1, 0)

    reference = reference_of(recording) if reference_s is None else interval_at(reference_s)
    if reference is None or not recording.leads:
        return "<p>This recording has no averaged beats.</p>"
    both = [reference, interval_at(time_s)]
    pair = averages.isel(interval_s=both)
    timings_ms = load(pair["average_timing_ms"].sel(timing=list(_DURATIONS.values())))
    waves_mv = load(pair["average_wave_mv"].sel(wave=list(_WAVES.values())))
    return render(
        "viewer/averages.html",
        figure=draw_comparison(recording, *both),
        starts=[recording.times.at(at_s) for at_s in starts_s[both]],
        beats=load(pair["average_beats"]),
        durations={
            "RR": load(pair["average_rr_ms"]),
            **dict(zip(_DURATIONS, timings_ms.T, strict=True)),
        },
        waves=list(_WAVES),
        leads=dict(zip(recording.leads, waves_mv.transpose(1, 2, 0), strict=True)),
    )
