"""What the viewer answers. No address names a file: all is made from the archive's results."""

import shlex
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any
from urllib.parse import urlencode

from holtercloud._settings import AnalysisSettings
from holtercloud.archive import layout
from holtercloud.archive.store import Store
from holtercloud.errors import SettingsError
from holtercloud.reports import wording
from holtercloud.reports.cohort_page import cohort_page
from holtercloud.reports.figures import timeline
from holtercloud.reports.figures.drawing import COLOURS, svg
from holtercloud.reports.overview import Overview
from holtercloud.reports.recording import Recording
from holtercloud.reports.recording_page import facts, listed_episodes, recording_page
from holtercloud.reports.shown import WAVE_BOUNDS
from holtercloud.reports.templating import asset, assets_in, render
from holtercloud.reports.viewer import disclosure, rhythms
from holtercloud.reports.viewer.asking import HTML, Answer, NotFoundError, Query, as_json, number
from holtercloud.reports.viewer.averages import averages_panel
from holtercloud.reports.viewer.finding import find
from holtercloud.reports.viewer.shelf import Shelf
from holtercloud.reports.viewer.strips import LONGEST_STRIP_S, Strips

LISTED_EPISODES = 200  # of each kind
TIMELINE_MM, RATE_MM = 300.0, 19.0
_OPTIONS = {
    "detector": "--detector",
    "classifier": "--classifier",
    "beats_from": "--beats-from",
    "mains_hz": "--mains",
    "wavelet": "--wavelet",
}


class Site:
    """It only reads."""

    token: str | None = None  # which a page must give to write
    writes: Mapping[str, Callable[[bytes], Answer]] = {}

    def __init__(self, store: Store) -> None:
        self._store, self._shelf = store, Shelf(store)
        self._cohort_of = lru_cache(1)(self._draw_cohort)
        self._overview = Overview(store)
        self._scripts = {f"/{name}" for name in assets_in("viewer") if name.endswith(".js")}
        self._routes: dict[str, Callable[[Query], Answer]] = {
            "/": self._cohort,
            "/recording": self._recording,
            "/disclosure": self._disclosure,
            "/report": self._report,
            "/strip": self._strip,
            "/minutes": self._minutes,
            "/rhythms": lambda query: as_json(rhythms.lanes(self._strips(query).recording)),
            "/find": self._find,
            "/averages": self._averages,
        }

    def answer(self, path: str, query: Query) -> Answer:
        if path in self._scripts:
            return "text/javascript", asset(f"viewer{path}")
        if path not in self._routes:
            raise NotFoundError("there is no such page")
        return self._routes[path](query)

    def close(self) -> None:
        """Called when the last request has been answered."""

    def _current_overview(self) -> Overview:
        if (overview := Overview(self._store)).summary != self._overview.summary:
            self._overview = overview
        return self._overview

    def _cohort(self, _: Query) -> Answer:
        """Thousands of entries are read again only when something was stored since."""
        folders = (layout.RUNS, layout.CATALOG, layout.CORRECTIONS, layout.AUDITS)
        listed = (tuple(self._store.sizes(folder).items()) for folder in folders)
        return HTML, self._cohort_of(*listed, self._current_overview())

    def _draw_cohort(self, *_: object) -> str:
        overview = Overview(self._store)
        links = {
            name: f"recording?{urlencode({'id': name})}"
            for name, entry in overview.entries.items()
            if entry.signal is not None
        }
        return cohort_page(overview, links, {}, is_editable=bool(self.writes))

    def _strips(self, query: Query, *, anew: bool = False) -> Strips:
        return self._shelf.strips(query.get("id", ""), anew=anew)

    def _about(self, recording: Recording) -> Mapping[str, Any]:
        return self._current_overview().about.get(recording.entry.id, {})

    def _setup(self, strips: Strips | None) -> dict[str, Any]:
        """What a page's scripts start from."""
        setup: dict[str, Any] = {"colours": COLOURS, "labels": wording.LABELS}
        setup["rhythms"] = rhythms.NAMING
        if strips is None:
            return setup
        recording = strips.recording
        return setup | {
            "id": recording.entry.id,
            "duration_s": recording.duration_s,
            "clock_s": None if recording.times.start is None else recording.times.offset_s,
            "traces": strips.traces,
            "main": strips.main,
            "waves": WAVE_BOUNDS,
        }

    def _page(self, name: str, strips: Strips, setup: Mapping[str, Any], **values: Any) -> Answer:
        recording = strips.recording
        return HTML, render(
            f"viewer/{name}.html",
            recording=recording,
            facts=facts(recording, self._about(recording)),
            lags=self._shelf.lagging[recording.entry.id],
            setup={**self._setup(strips), **setup},
            **values,
        )

    def _recording(self, query: Query) -> Answer:
        strips = self._strips(query, anew=True)
        recording, overview = strips.recording, None
        settings = recording.analysis.settings if recording.is_analysed else {}
        if recording.is_analysed:
            overview = timeline.Timeline(recording, ("rate", "timing"), TIMELINE_MM, RATE_MM)
        setup = {
            "interval_s": settings.get("average_interval_s"),
            "command": _analysing_command(self._store.url, settings),
        }
        return self._page(
            "recording",
            strips,
            setup,
            timeline=overview,
            figure=svg(overview.draw) if overview else "",
            margins_mm=(timeline.LEFT_MM, timeline.RIGHT_MM),
            episodes=listed_episodes(recording, LISTED_EPISODES),
        )

    def _disclosure(self, query: Query) -> Answer:
        return self._page("disclosure", self._strips(query, anew=True), {})

    def _report(self, query: Query) -> Answer:
        recording = self._shelf.strips(query.get("id", ""), anew=True).recording
        return HTML, recording_page(recording, self._about(recording), "./")

    def _strip(self, query: Query) -> Answer:
        strips = self._strips(query)
        start_s = number(query, "start", strips.recording.duration_s)
        length_s = number(query, "length", LONGEST_STRIP_S)
        return as_json(strips.strip(start_s, length_s, "activity" in query))

    def _minutes(self, query: Query) -> Answer:
        strips, lead = self._strips(query), query.get("lead", "0")
        start_s = number(query, "start", strips.recording.duration_s)
        length_s = number(query, "length", disclosure.LONGEST_PAGE_S)
        if not lead.isdecimal():
            raise SettingsError("lead must be a lead's place, from 0")
        return as_json(disclosure.minutes(strips, int(lead), start_s, length_s))

    def _find(self, query: Query) -> Answer:
        recording = self._strips(query).recording
        time_s = number(query, "t", recording.duration_s)
        return as_json({"time_s": find(recording, query.get("what", ""), query.get("way"), time_s)})

    def _averages(self, query: Query) -> Answer:
        recording = self._strips(query).recording
        time_s, reference_s = number(query, "t", recording.duration_s), None
        if "reference" in query:
            reference_s = number(query, "reference", recording.duration_s)
        return HTML, averages_panel(recording, time_s, reference_s)


def _analysing_command(url: str, settings: Mapping[str, Any]) -> str:
    """The command that gave these results, but for the choice of leads."""
    words, defaults = ["holtercloud", "analyze", url], AnalysisSettings()
    for name, option in _OPTIONS.items():
        if name in settings and settings[name] != getattr(defaults, name):
            words += [option, str(settings[name])]
    return shlex.join(words)
