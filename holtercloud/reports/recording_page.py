"""The Holter report of one recording."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from holtercloud.reports import examples, rhythm_tables, wording
from holtercloud.reports.figures import cycles
from holtercloud.reports.figures.drawing import styled, svg
from holtercloud.reports.figures.paper import Paper
from holtercloud.reports.figures.scatter import draw_scatters
from holtercloud.reports.figures.strip import SPEED_MM_PER_S, draw_strip
from holtercloud.reports.figures.timeline import Timeline
from holtercloud.reports.overview import About
from holtercloud.reports.recording import Recording
from holtercloud.reports.templating import render
from holtercloud.reports.totals import Totals

LISTED_EPISODES = 3  # of each kind
MOST_HOURS = 7 * 24  # beyond this, the table has a row per day
_PERIOD_COLUMNS = (
    *("analysable_pct", "beats", "hr_min_bpm", "hr_mean_bpm", "hr_max_bpm"),
    *("beats_v", "v_couplets", "v_runs", "beats_s", "s_couplets", "s_runs"),
    *("pauses", "af_burden_pct", "sdnn_ms", "rmssd_ms", "qtcf_ms"),
)


@styled()
def recording_page(recording: Recording, about: About, home: str) -> str:
    """`home` is the address of the cohort's page."""
    is_hourly = recording.measures.sizes["hour_s"] <= MOST_HOURS
    return render(
        "recording.html",
        recording=recording,
        home=home,
        totals=Totals(recording),
        facts=facts(recording, about),
        rhythm=svg(Timeline(recording, ("rate", "rhythm", "timing")).draw),
        rhythm_table=rhythm_tables.of_recording(recording.total),
        is_hourly=is_hourly,
        periods=list(_periods(recording, "hourly" if is_hourly else "daily")),
        episodes=listed_episodes(recording, LISTED_EPISODES),
        families=cycles.draw_families(recording),
        family_count=recording.averages.sizes["family"],
        families_shown=cycles.FAMILIES_SHOWN,
        scatters=svg(draw_scatters, recording),
        waves=svg(Timeline(recording, ("qt", "st")).draw) if recording.leads else "",
        averages=cycles.draw_averages(recording),
        strips=[(shared, _strip(recording, shared[0])) for shared in examples.examples(recording)],
    )


def facts(recording: Recording, about: About) -> dict[str, str]:
    """What heads every page about a recording."""
    signal, subject = recording.signal, about.get("subject")
    age = about.get("age_years", signal.age_years)
    date, time = recording.entry.start
    start = [date and date.isoformat(), time and time.isoformat("seconds")]
    leads = ", ".join(signal.leads) or "none"
    if recording.is_analysed and recording.leads != signal.leads:
        leads += f" (analysed: {', '.join(recording.leads)})"
    return {
        **({"Subject": subject} if subject not in (None, recording.entry.id) else {}),
        "Age": "unknown" if age is None else f"{age:g} years",
        "Sex": about.get("sex", signal.sex) or "unknown",
        "Start": " ".join(part for part in start if part) or "unknown",
        "Duration": wording.duration(recording.duration_s),
        "Leads": leads,
        "Sampled at": f"{signal.rate_hz:g} Hz",
    }


def listed_episodes(recording: Recording, most: int) -> list[dict[str, Any]]:
    """The most notable of each kind, in the order of time."""
    found = {recording.kind(name): episodes for name, episodes in recording.episodes.items()}
    return [
        {
            "kind": kind.name,
            "title": kind.title,
            "count": len(episodes),
            "chosen": examples.superlative(kind),
            "rows": [
                {
                    "at": recording.times.at(one.start_s),
                    "text": examples.describe(one),
                    "moment_s": examples.moment_of(one, kind),
                }
                for one in sorted(
                    examples.notable(episodes, kind, most), key=lambda one: one.start_s
                )
            ],
        }
        for kind, episodes in found.items()
    ]


def _periods(recording: Recording, kind: str) -> Iterator[tuple[str, list[str]]]:
    def cells(values: Any) -> list[str]:
        return [wording.bare(values[name], name) for name in _PERIOD_COLUMNS]

    for start_s, row in recording.table(kind).to_dict("index").items():
        yield recording.times.at(start_s, seconds=False), cells(row)
    parts = recording.table("day_night")
    if (np.nan_to_num(parts["duration_s"]) > 0).all():
        for part, row in parts.iterrows():
            yield str(part).capitalize(), cells(row)
    yield "All", cells(recording.total)


def _strip(recording: Recording, example: examples.Example) -> Paper:
    speed = SPEED_MM_PER_S * examples.STRIP_S / example.length_s
    return draw_strip(recording, example.start_s, example.length_s, example.leads, speed)
