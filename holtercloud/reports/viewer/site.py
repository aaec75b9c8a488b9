"""What the viewer answers. No address names a file: all is made from the archive's results."""

import json
import math
import shlex
import threading
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any
from urllib.parse import urlencode

import numpy as np

from holtercloud._settings import AnalysisSettings
from holtercloud.archive import catalog, layout
from holtercloud.archive.store import Store
from holtercloud.ecg.grid import Span
from holtercloud.errors import ArchiveError, SettingsError
from holtercloud.reports import examples
from holtercloud.reports.cohort_page import cohort_page
from holtercloud.reports.figures import timeline
from holtercloud.reports.figures.drawing import COLOURS, svg
from holtercloud.reports.overview import Overview
from holtercloud.reports.recording import Recording
from holtercloud.reports.recording_page import facts, listed_episodes, recording_page
from holtercloud.reports.shown import WAVE_BOUNDS
from holtercloud.reports.templating import asset, render
from holtercloud.reports.viewer.averages import averages_panel
from holtercloud.reports.viewer.strips import Strips

Query = Mapping[str, str]
Answer = tuple[str, str]  # the media type, and the text

OPEN_RECORDINGS = 4
LONGEST_STRIP_S = 300.0  # a chunk of the signal
LISTED_EPISODES = 200  # of each kind
TIMELINE_MM, RATE_MM = 300.0, 19.0
SAME_MOMENT_S = 0.002  # an address gives the time in milliseconds
_SCRIPTS = ("viewer.js", "strip.js")
_OPTIONS = {
    "detector": "--detector",
    "classifier": "--classifier",
    "beats_from": "--beats-from",
    "mains_hz": "--mains",
    "wavelet": "--wavelet",
}
_HTML, _JSON = "text/html", "application/json"


class NotFoundError(ArchiveError):
    """The address names nothing in the archive."""


class Site:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._entries: dict[str, str] = {}  # as each recording's page last found them
        self._lock = threading.Lock()
        self._opened = lru_cache(OPEN_RECORDINGS)(self._open)
        self._cohort_of = lru_cache(1)(self._draw_cohort)
        self._overview = Overview(store)
        self._routes: dict[str, Callable[[Query], Answer]] = {
            "/": self._cohort,
            "/recording": self._recording,
            "/report": self._report,
            "/strip": self._strip,
            "/find": self._find,
            "/averages": self._averages,
        }

    def answer(self, path: str, query: Query) -> Answer:
        if path.removeprefix("/") in _SCRIPTS:
            return "text/javascript", asset(path.removeprefix("/"))
        if path not in self._routes:
            raise NotFoundError("there is no such page")
        return self._routes[path](query)

    def _current_overview(self) -> Overview:
        if (overview := Overview(self._store)).summary != self._overview.summary:
            self._overview = overview
        return self._overview

    def _cohort(self, _: Query) -> Answer:
        """Thousands of entries are read again only when a command has run since."""
        runs = tuple(self._store.sizes(layout.RUNS).items())
        entries = tuple(self._store.sizes(layout.CATALOG).items())
        return _HTML, self._cohort_of(runs, entries, self._current_overview())

    def _draw_cohort(self, *_: object) -> str:
        overview = Overview(self._store)
        links = {
            name: f"recording?{urlencode({'id': name})}"
            for name, entry in overview.entries.items()
            if entry.signal is not None
        }
        return cohort_page(overview, links, {})

    def _strips(self, query: Query, *, anew: bool = False) -> Strips:
        """A page reads the entry anew, and its strips then stay with those results."""
        name = query.get("id", "")
        if anew or name not in self._entries:
            self._entries.pop(name, None)
            if (entry := catalog.read_entry(self._store, name)) is None:
                raise NotFoundError(f"{self._store.url} has no recording {name!r}")
            for stored in entry.folders:
                if stored.folder.rpartition("/")[0] != layout.data_folder(name) or (
                    ".." in stored.folder or "\\" in stored.folder
                ):
                    raise ArchiveError(f"the entry of {name} points outside its own folder")
            self._entries[name] = entry.model_dump_json()
        with self._lock:
            return self._opened(self._entries[name])

    def _open(self, entry: str) -> Strips:
        return Strips(Recording(self._store, catalog.Entry.model_validate_json(entry)))

    def _about(self, recording: Recording) -> Mapping[str, Any]:
        return self._current_overview().about.get(recording.entry.id, {})

    def _recording(self, query: Query) -> Answer:
        strips = self._strips(query, anew=True)
        recording, overview = strips.recording, None
        settings = recording.analysis.settings if recording.is_analysed else {}
        if recording.is_analysed:
            overview = timeline.Timeline(recording, ("rate", "timing"), TIMELINE_MM, RATE_MM)
        return _HTML, render(
            "viewer.html",
            recording=recording,
            facts=facts(recording, self._about(recording)),
            timeline=overview,
            figure=svg(overview.draw) if overview else "",
            margins_mm=(timeline.LEFT_MM, timeline.RIGHT_MM),
            episodes=listed_episodes(recording, LISTED_EPISODES),
            colours=COLOURS,
            setup={
                "id": recording.entry.id,
                "duration_s": recording.duration_s,
                "clock_s": None if recording.times.start is None else recording.times.offset_s,
                "interval_s": settings.get("average_interval_s"),
                "traces": strips.traces,
                "waves": WAVE_BOUNDS,
                "colours": COLOURS,
                "command": _analysing_command(self._store.url, settings),
            },
        )

    def _report(self, query: Query) -> Answer:
        recording = self._strips(query, anew=True).recording
        return _HTML, recording_page(recording, self._about(recording), "./")

    def _strip(self, query: Query) -> Answer:
        strips = self._strips(query)
        start_s = _number(query, "start", strips.recording.duration_s)
        length_s = _number(query, "length", LONGEST_STRIP_S)
        return _JSON, json.dumps(strips.strip(start_s, length_s, "activity" in query))

    def _find(self, query: Query) -> Answer:
        """The time of the next, previous or nearest beat of a label, noise, or episode."""
        recording, what = self._strips(query).recording, query.get("what", "")
        time_s = _number(query, "t", recording.duration_s)
        if what in recording.episodes:
            kind, episodes = recording.kind(what), recording.episodes[what].itertuples()
            moments_s = np.array([examples.moment_of(one, kind) for one in episodes])
            lasting_s = recording.episodes[what][["start_s", "end_s"]].to_numpy()
        elif what == timeline.NOISE:
            whole = Span(0, recording.grid.samples)
            lasting_s = np.reshape(recording.stretches(recording.noise, whole), (-1, 2))
            moments_s = lasting_s[:, 0]
        else:
            moments_s, lasting_s = recording.times_of(what), np.empty((0, 2))
        ahead_s = moments_s - time_s
        match query.get("way"):
            case "next":
                ahead_s = ahead_s[ahead_s > SAME_MOMENT_S]
            case "previous":
                ahead_s = ahead_s[ahead_s < -SAME_MOMENT_S]
            case _ if ((lasting_s[:, 0] <= time_s) & (time_s <= lasting_s[:, 1])).any():
                ahead_s = np.zeros(1)
        found_s = time_s + ahead_s[np.abs(ahead_s).argmin()] if ahead_s.size else None
        return _JSON, json.dumps({"time_s": found_s})

    def _averages(self, query: Query) -> Answer:
        recording = self._strips(query).recording
        time_s, reference_s = _number(query, "t", recording.duration_s), None
        if "reference" in query:
            reference_s = _number(query, "reference", recording.duration_s)
        return _HTML, averages_panel(recording, time_s, reference_s)


def _number(query: Query, name: str, most: float) -> float:
    try:
        value = float(query.get(name, ""))
    except ValueError:
        value = math.nan
    if not 0 <= value <= most + SAME_MOMENT_S:
        raise SettingsError(f"{name} must be from 0 to {most:g} s")
    return value


def _analysing_command(url: str, settings: Mapping[str, Any]) -> str:
    """The command that gave these results, but for the choice of leads."""
    words, defaults = ["holtercloud", "analyze", url], AnalysisSettings()
    for name, option in _OPTIONS.items():
        if name in settings and settings[name] != getattr(defaults, name):
            words += [option, str(settings[name])]
    return shlex.join(words)
