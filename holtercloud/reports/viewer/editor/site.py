"""The viewer's answers with --edit: its pages show each decision at once, and can make more."""

import logging
import secrets
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from holtercloud.archive.store import Store
from holtercloud.errors import ArchiveError, SettingsError
from holtercloud.reports.templating import render
from holtercloud.reports.viewer.asking import HTML, Answer, Query, as_json, number
from holtercloud.reports.viewer.editor import clashes, state, steps
from holtercloud.reports.viewer.editor.audit import Audit
from holtercloud.reports.viewer.editor.corrected import CorrectedRecording
from holtercloud.reports.viewer.editor.cycles import WINDOWS_S, Cycles, usual_cycle
from holtercloud.reports.viewer.editor.desk import Desk
from holtercloud.reports.viewer.site import Site
from holtercloud.reports.viewer.strips import Strips
from holtercloud.review.sheet import Sheet

MOST_CYCLES = 500  # in one answer

log = logging.getLogger(__name__)


class EditingSite(Site):
    def __init__(self, store: Store, desk: Desk, reviewer: str | None) -> None:
        super().__init__(store)
        self._desk, self._reviewer, self.token = desk, reviewer, secrets.token_urlsafe()
        self._audit = audit = Audit(desk, self._shelf)
        self._deciding, self._opening = threading.Lock(), threading.Lock()
        self._corrected: tuple[Strips, Sheet, Strips] | None = None
        self._held: tuple[str, Cycles] | None = None
        self._routes |= {
            "/queue": self._queue,
            "/review": self._review,
            "/audit": lambda _: (HTML, render("viewer/audit.html", setup=self._setup(None))),
            "/editor/token": lambda _: as_json({"token": self.token}),
            "/editor/state": self._state,
            "/editor/group": lambda query: as_json(
                state.times_of(self._sheet(query), query.get("key", ""))
            ),
            "/editor/cycles": self._draw_cycles,
            "/editor/audit/items": audit.items,
            "/editor/audit/leads": audit.leads,
            "/editor/audit/strip": audit.strip,
        }
        self.writes = {
            "/editor/decide": self._taking(steps.Decision, self._decide),
            "/editor/undo": self._taking(steps.Step, partial(self._turn, desk.undo)),
            "/editor/redo": self._taking(steps.Step, partial(self._turn, desk.redo)),
            "/editor/next": self._taking(steps.Round, self._next),
            "/editor/through": self._taking(steps.Box, self._through),
            "/editor/audit/judge": self._taking(steps.Verdict, audit.judge),
        }

    def close(self) -> None:
        with self._deciding:
            self._desk.close()

    def _taking(
        self, kind: type[steps.Sent], act: Callable[[Any], Answer]
    ) -> Callable[[bytes], Answer]:
        return lambda body: act(steps.read(kind, body, self._store.url))

    def _decide(self, decision: steps.Decision) -> Answer:
        name, corrections = decision.id, [said.correction for said in decision.corrections]
        with self._deciding:
            sheet = self._sheet({"id": name}, anew=True)
            if decision.signal != sheet.found.signal:
                raise SettingsError(f"the signal of {name} has been replaced since it was shown")
            clashes.check(decision, sheet)
            self._desk.decide(
                name, decision.reviewer, corrections, note=decision.note, key=decision.key
            )
        return as_json({})

    def _turn(self, turn: Callable[..., Sheet], step: steps.Step) -> Answer:
        with self._deciding:
            self._shelf.strips(step.id)
            turn(step.id, step.reviewer, key=step.key)
        return as_json({})

    def _sheet(self, query: Query, *, anew: bool = False) -> Sheet:
        name = self._shelf.strips(query.get("id", "")).recording.entry.id
        return self._desk.open(name) if anew else self._desk.sheet(name)

    def _strips(self, query: Query, *, anew: bool = False) -> Strips:
        stored = super()._strips(query, anew=anew)
        if not stored.recording.is_analysed:
            return stored
        sheet = self._sheet(query, anew=anew)
        with self._opening:
            last = self._corrected
            if last is None or last[0] is not stored or last[1] is not sheet:
                last = stored, sheet, stored.of(CorrectedRecording(stored.recording, sheet))
            self._corrected = last
        return last[2]

    def _setup(self, strips: Strips | None) -> dict[str, Any]:
        setup = super()._setup(strips)
        if strips is None or strips.recording.is_analysed:
            editor = {"archive": self._store.url, "token": self.token, "reviewer": self._reviewer}
            setup["editor"] = editor | {"signal": strips and strips.recording.signal.fingerprint}
        return setup

    def _catch_up(self) -> None:
        """A page of results that lag says so itself."""
        try:
            self._desk.catch_up()
        except ArchiveError as error:
            log.warning("The results do not follow the corrections yet: %s", error)

    def _cohort(self, query: Query) -> Answer:
        self._catch_up()
        return super()._cohort(query)

    def _report(self, query: Query) -> Answer:
        self._catch_up()
        return super()._report(query)

    def _queue(self, _: Query) -> Answer:
        work = self._desk.recordings()
        return HTML, render(
            "viewer/queue.html",
            name=self._store.url.rpartition("/")[2],
            work=work,
            listed=state.work_list(work),
            audit=self._audit.progress(),
            setup=self._setup(None),
        )

    def _next(self, round_: steps.Round) -> Answer:
        work = self._desk.recordings()
        waiting = work[(work["open"] != 0) & ~work["recording"].isin(round_.visited)]
        # Groups are judged by their signal, which a recording of beat times lacks.
        names = (one for one in waiting["recording"] if self._shelf.strips(one).recording.leads)
        return as_json({"id": next(names, None)})

    def _review(self, query: Query) -> Answer:
        strips = self._strips(query, anew=True)
        if not (recording := strips.recording).is_analysed or not recording.leads:
            return self._recording(query)
        setup = {"windows_s": WINDOWS_S, "usual": usual_cycle(recording)}
        return self._page("review", strips, setup)

    def _state(self, query: Query) -> Answer:
        sheet = self._sheet(query, anew="anew" in query)
        return as_json(state.state_of(sheet, query.get("reviewer", "")))

    def _cycles(self, strips: Strips) -> Cycles:
        """One recording's signal is held at a time."""
        recording = strips.recording
        with self._opening:
            if self._held is None or self._held[0] != recording.signal.folder:
                self._held = recording.signal.folder, Cycles(recording.reader)
            return self._held[1]

    def _draw_cycles(self, query: Query) -> Answer:
        strips, window = self._shelf.strips(query.get("id", "")), query.get("window")
        times, end_s = query.get("times", "").split(","), strips.recording.duration_s
        if window not in WINDOWS_S or len(times) > MOST_CYCLES:
            raise SettingsError(f"give up to {MOST_CYCLES} times, and {' or '.join(WINDOWS_S)}")
        times_s = np.array([number({"times": one}, "times", end_s) for one in times])
        return as_json(self._cycles(strips).drawn(times_s, strips.main, window))

    def _through(self, box: steps.Box) -> Answer:
        strips, times_s = self._shelf.strips(box.id), np.array(box.times_s)
        if box.lead >= len(strips.main):
            raise SettingsError(f"lead must be under {len(strips.main)}")
        lead = strips.main[box.lead]
        touches = self._cycles(strips).through(times_s, lead, box.within_s, box.between_mv)
        return as_json(times_s[touches].tolist())
