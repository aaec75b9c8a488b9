"""Drawing an audit's sample, and storing its verdicts."""

import datetime as dt
import logging
import threading
from dataclasses import replace

import numpy as np
import pandas as pd

from holtercloud._docstrings import documented
from holtercloud._storage import Location, StorageOptions, uses_storage_options
from holtercloud._version import __version__
from holtercloud.archive import audits, catalog, layout, results
from holtercloud.archive.audits import Audit
from holtercloud.archive.catalog import Entry
from holtercloud.archive.journal import new_name
from holtercloud.archive.store import Store
from holtercloud.archive.stored_analysis import read_timeline
from holtercloud.errors import ArchiveError, SettingsError
from holtercloud.pipeline.cohort.summary import summarize_store
from holtercloud.pipeline.runtime.calls import drive_calls, is_few
from holtercloud.pipeline.runtime.cluster import Cluster
from holtercloud.pipeline.runtime.run_record import recorded
from holtercloud.review import audit

_BLIND = ["item", "recording", "kind", "start_s", "end_s", "seen", "reviewer"]

log = logging.getLogger(__name__)


@documented
@uses_storage_options
def draw_audit(
    archive: Location,
    size: int = 100,
    *,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    storage_options: StorageOptions | None = None,
) -> pd.DataFrame:
    """Draw a random sample of the cohort's findings, to be judged in `view(archive, edit=True)`.

    Draw it when the corrections are done: it is about the results as they are now. Verdicts change
    no result. `Archive.audit` and the cohort report give each finding's positive predictivity.

    Parameters
    ----------
    {archive}
    size : int
        How many to draw of each finding: V beats, S beats, pauses, and episodes of AF, VT, SVT,
        flutter, each AV block and VF. Normal beats and sinus rhythm are mixed in, as decoys.
    seed : int
        The same results and seed give the same sample, and to ask again keeps its verdicts. Any
        other draw becomes the archive's audit; the earlier ones stay stored.
    {workers, scheduler, storage_options}

    Returns
    -------
    pandas.DataFrame
        As `Archive.audit` gives it: a row per finding, with how many were `found` and `drawn`.

    Examples
    --------
    >>> sample = holtercloud.draw_audit("study", 5, seed=1).set_index("finding")
    >>> print(sample.loc["V", "drawn"])
    5
    """
    for name, value, least in (("size", size, 1), ("seed", seed, 0)):
        if not isinstance(value, int | np.integer) or value < least:
            raise SettingsError(f"{name} must be a whole number from {least}, not {value!r}")
    store, how = layout.open_store(archive), {"size": int(size), "seed": int(seed)}
    with Cluster(workers, scheduler):
        subjects = summarize_store(store, None, None).set_index("recording")["subject"]
        with recorded(store, "audit", **how):
            entries = [one for one in catalog.read_current(store) if one.id in subjects]
            _draw(store, entries, subjects, **how)
    newest = audits.read_newest(store)
    assert newest is not None
    return newest.results


def _draw(store: Store, entries: list[Entry], subjects: pd.Series, size: int, seed: int) -> None:
    # Any change to the results changes every lot. Otherwise a judge could correct the wrong items
    # of a sample, draw again, and meet the right ones once more.
    how = {"size": size, "seed": seed, "input": audits.cohort_key(entries)}
    earlier = audits.folders(store)
    if earlier and how.items() <= audits.read_audit(store, earlier[-1]).sample.attrs.items():
        log.info("This sample has been drawn already, and keeps its verdicts")
        return
    draw = layout.key_of(how)
    calls = {one.id: (_candidates, store, one, size, draw) for one in entries}
    finished = drive_calls("Drawing", calls, store, here=is_few(calls))
    for name, reason in finished.failures.items():
        raise ArchiveError(f"no sample was drawn, since it could not include {name}: {reason}")
    sample, found = audit.draw(finished.results, size, _generator(draw))
    signals = {entry.id: entry.signal.fingerprint for entry in entries if entry.signal}
    own = {"subject": subjects, "signal": signals}
    sample = sample.assign(**{name: sample["recording"].map(own[name]) for name in own})
    sample.attrs = how | {"found": found, "recordings": len(entries), "software": __version__}
    sample.attrs["drawn_at"] = dt.datetime.now(dt.UTC).isoformat(timespec="seconds")
    sample.attrs["number"] = number = len(earlier) + 1
    audits.write_sample(store, f"{layout.AUDITS}/{number:04d}-{draw}", sample)


def _candidates(store: Store, entry: Entry, size: int, draw: str) -> pd.DataFrame:
    assert entry.measures is not None
    beats = results.read_beats(store, entry.beats_home, ["time_s", "label"])
    episodes, rhythms = results.read_episodes(store, entry.measures), read_timeline(store, entry)
    return audit.candidates(beats, episodes, rhythms, size, _generator(draw, entry.id))


def _generator(*names: str) -> np.random.Generator:
    return np.random.default_rng(int(layout.key_of(*names), 16))


class Judging:
    """The newest audit, for the editor. Threads may share one."""

    def __init__(self, store: Store) -> None:
        self._store, self._lock = store, threading.RLock()
        self._shown: Audit | None = None

    def _newest(self) -> Audit | None:
        with self._lock:
            shown = self._shown
            if shown is None or [shown.folder] != audits.folders(self._store)[-1:]:
                self._shown = audits.read_newest(self._store)
            else:
                self._shown = replace(shown, verdicts=shown.verdicts.refreshed())
            return self._shown

    def items(self) -> pd.DataFrame:
        """In the order of judging, and without the findings. `seen` is None while one is open."""
        if (newest := self._newest()) is None:
            return pd.DataFrame(columns=_BLIND)
        items = newest.items[_BLIND].astype({"seen": object, "reviewer": object})
        return items.where(items.notna(), None)

    def results(self) -> pd.DataFrame:
        newest = self._newest()
        return newest.results if newest else audit.predictivity(pd.DataFrame({"finding": []}), {})

    def judge(self, item: int, reviewer: str, seen: str | None) -> None:
        with self._lock:
            shown, newest = self._shown, self._newest()
            if newest is None or (rows := newest.sample[newest.sample["item"] == item]).empty:
                raise SettingsError(f"the audit has no item {item}")
            if shown is not None and shown.folder != newest.folder:
                raise ArchiveError("a new sample has been drawn: open the audit again")
            if seen is not None and seen not in (answers := audit.ANSWERS[rows["kind"].item()]):
                raise SettingsError(f"choose one of {' '.join(answers)}, not {seen!r}")
            entry = catalog.read_published(self._store, rows["recording"].item())
            signal = entry.signal.fingerprint if entry and entry.signal else None
            if signal != rows["signal"].item() and seen not in (None, audit.UNSURE):
                raise ArchiveError(
                    f"the signal of {rows['recording'].item()} has been replaced since the sample "
                    "was drawn: answer that you are unsure, or draw a new one"
                )
            verdict = pd.DataFrame({"item": [item], "reviewer": [reviewer], "seen": [seen]})
            self._store.write_for_good(dict([newest.verdicts.encode(verdict, new_name())]))

    def tidy(self) -> None:
        if self._shown is not None:
            self._shown.verdicts.refreshed().merged()
