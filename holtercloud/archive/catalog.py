"""One small entry per recording names its current data. Writing it is what publishes."""

import datetime as dt
import json
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from holtercloud._version import __version__
from holtercloud.archive import journal_objects, layout
from holtercloud.archive.store import Store
from holtercloud.errors import ArchiveError

Stage = Literal["ingest", "analyze", "enhance", "derive"]

_DAMAGED = "its entry in the catalog is damaged"
_READ_AT_ONCE = 2000
_SHARED_SETTINGS = 16


class _Record(BaseModel):
    # Fields that a later version adds are carried along.
    model_config = ConfigDict(frozen=True, extra="allow")


class Stored(_Record):
    """A folder that was written whole."""

    folder: str
    checksum: str  # of the folder's list of checksums
    software: str = __version__


class Origin(_Record):
    url: str
    format: str
    stamp: str
    size_bytes: int


class StoredSignal(Stored):
    source: Origin
    fingerprint: str  # of the samples and their calibration, wherever they came from
    annotations_fingerprint: str
    annotators: tuple[str, ...]
    rate_hz: float
    samples: int
    leads: tuple[str, ...]
    start_date: dt.date | None
    start_time: dt.time | None
    age_years: float | None
    sex: str | None
    identifiers: dict[str, str] | None  # None unless they were asked for
    warnings: tuple[str, ...]


class StoredResult(Stored):
    input: str  # the fingerprint of what it was computed from
    algorithm: int
    settings: dict[str, Any]
    warnings: tuple[str, ...] = ()

    @field_validator("settings")
    @classmethod
    def _share(cls, settings: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        """Entries that are read together share equal settings, which are most of their size."""
        if (recent := info.context) is None:
            return settings
        if settings not in recent:
            recent.append(settings)
        shared: dict[str, Any] = recent[recent.index(settings)]
        return shared


class Review(_Record):
    """The corrections that some measures follow, and how far the review had got then."""

    key: str | None = None  # of the journal
    decisions: int = 0
    applied: int = 0  # corrections
    unmet: int = 0
    reshaped: bool = False  # the corrections change the rows of beats, or the cells
    last_at: str | None = None
    reviewed_pct: float | None = None
    open: int | None = None  # rows of the queue
    priority: float | None = None  # of the first


class StoredMeasures(StoredResult):
    review: Review | None = None  # an earlier version has none, and no queue


class StoredEnhancement(StoredResult):
    targets: int
    # Of the first target and criterion, so that a summary need not open the folder.
    gain: float | None
    held_out_gain: float | None


class Failure(_Record):
    stage: Stage
    reason: str


class Entry(_Record):
    id: str
    metadata: dict[str, Any] = {}
    events: list[dict[str, Any]] = []
    signal: StoredSignal | None = None
    analysis: StoredResult | None = None
    measures: StoredMeasures | None = None
    enhancement: StoredEnhancement | None = None
    derived: StoredResult | None = None
    failure: Failure | None = None
    # The measures do not follow all corrections. A listing tells, so no kill or race can hide it.
    lags: bool = Field(default=False, exclude=True)

    @property
    def review(self) -> Review:
        return (self.measures and self.measures.review) or Review()

    @property
    def has_corrections(self) -> bool:
        return self.lags or self.review.key is not None

    @property
    def beats_home(self) -> StoredResult:
        """The folder whose beats and P waves are corrected, or need not be."""
        home = self.measures if self.review.applied else self.analysis
        assert home is not None
        return home

    @property
    def results_home(self) -> StoredResult:
        """The folder whose results.zarr goes with those beats."""
        home = self.measures if self.review.reshaped else self.analysis
        assert home is not None
        return home

    @property
    def folders(self) -> list[Stored]:
        parts = (self.signal, self.analysis, self.measures, self.enhancement, self.derived)
        return [part for part in parts if part is not None]

    @property
    def is_damaged(self) -> bool:
        """Whether this stands in for an entry that could not be read."""
        return self.failure is not None and self.failure.reason.startswith(_DAMAGED)

    @property
    def start(self) -> tuple[dt.date | None, dt.time | None]:
        """The local date and time of sample 0. A manifest overrules the file's header."""
        date, time = (
            (self.signal.start_date, self.signal.start_time) if self.signal else (None, None)
        )
        for part in str(self.metadata.get("start") or "").replace("T", " ").split():
            if ":" in part:
                time = dt.time.fromisoformat(part).replace(tzinfo=None)
            else:
                date = dt.date.fromisoformat(part)
        return date, time

    def analysis_input(self, beats_from: str | None) -> str:
        """The fingerprint of all that an analysis reads."""
        assert self.signal is not None
        if beats_from is None:
            return self.signal.fingerprint
        return layout.key_of(self.signal.fingerprint, self.signal.annotations_fingerprint)

    def measures_input(self) -> str:
        assert self.analysis is not None
        return layout.key_of(self.analysis.folder, *map(str, self.start))

    @property
    def is_analysed(self) -> bool:
        """Whether there are results, and they are those of the signal that is stored now."""
        return (
            self.signal is not None
            and self.analysis is not None
            and self.measures is not None
            and self.analysis.input == self.analysis_input(self.analysis.settings["beats_from"])
            and self.measures.input == self.measures_input()
        )

    def enhancement_input(self) -> str:
        assert self.analysis is not None
        return layout.key_of(self.analysis.folder)

    @property
    def is_enhanced(self) -> bool:
        stored = self.enhancement
        return stored is not None and self.is_analysed and stored.input == self.enhancement_input()

    def derived_input(self) -> str:
        assert self.signal is not None
        return layout.key_of(self.signal.fingerprint, self.signal.leads)

    @property
    def is_derived(self) -> bool:
        return self.derived is not None and self.derived.input == self.derived_input()

    @property
    def warnings(self) -> tuple[str, ...]:
        parts = (self.signal, self.analysis, self.measures)
        return tuple(warning for part in parts if part for warning in part.warnings)


def read_entry(store: Store, recording: str) -> Entry | None:
    if (entry := read_published(store, recording)) is None:
        return None
    folder = layout.corrections_folder(recording)
    return _with_lag(entry, journal_objects.listed_if_allowed(store, folder))


def _with_lag(entry: Entry, journals: Mapping[str, Sequence[str]] | None) -> Entry:
    if journals is None:
        return entry
    key = journal_objects.key_of(journals.get(layout.corrections_folder(entry.id), ()))
    return entry if key == entry.review.key else entry.model_copy(update={"lags": True})


def read_published(store: Store, recording: str) -> Entry | None:
    """Like `read_entry`, without the listing that tells whether it lags."""
    content = store.read_if_present(layout.entry_path(recording))
    return None if content is None else _parse(recording, content)


def read_entries(store: Store) -> dict[str, Entry]:
    """All entries, in the order of their ids."""
    paths = [path for path in store.sizes(layout.CATALOG) if path.endswith(".json")]
    recent: deque[dict[str, Any]] = deque(maxlen=_SHARED_SETTINGS)
    entries = [
        _parse(path, content, recent)
        for first in range(0, len(paths), _READ_AT_ONCE)
        for path, content in store.read_many(paths[first : first + _READ_AT_ONCE]).items()
    ]
    journals = journal_objects.listed_if_allowed(store, layout.CORRECTIONS)
    return {one.id: _with_lag(one, journals) for one in sorted(entries, key=lambda one: one.id)}


def read_known(store: Store) -> dict[str, Entry]:
    """All entries, and an empty one for each recording that was found and is yet to be ingested."""
    expected = {name: Entry(id=name) for names in read_expected(store).values() for name in names}
    return dict(sorted((expected | read_entries(store)).items()))


def read_analysed(store: Store) -> list[Entry]:
    return analysed_among(store, read_entries(store).values())


def read_current(store: Store) -> list[Entry]:
    """The entries that have results. It is an error if some lag behind their corrections."""
    entries = read_analysed(store)
    if lag := lag_of(store, [entry.id for entry in entries if entry.lags]):
        raise ArchiveError(lag)
    return entries


def lag_of(store: Store, recordings: Sequence[str], what: str = "results") -> str | None:
    """What to tell whoever reads these, if there are any."""
    if not recordings:
        return None
    others = f" and {len(recordings) - 1:,} more" * (len(recordings) > 1)
    return (
        f"{recordings[0]}{others}: the newest corrections are not in the {what} yet; "
        f"run `holtercloud correct {store.url}`"
    )


def analysed_among(store: Store, entries: Iterable[Entry]) -> list[Entry]:
    """The entries that have results. It is an error if there are none."""
    if analysed := [entry for entry in entries if entry.is_analysed]:
        return analysed
    raise ArchiveError(f"{store.url} has no analysed recordings: run `holtercloud analyze`")


def _parse(name: str, content: bytes, recent: deque[dict[str, Any]] | None = None) -> Entry:
    try:
        return Entry.model_validate_json(content, context=recent)
    except ValidationError:
        # One damaged entry fails alone, and ingesting its recording again replaces it.
        reason = f"{_DAMAGED}: ingest the recording again"
        return Entry(id=name, failure=Failure(stage="ingest", reason=reason))


def publish(store: Store, recording: str, changes: Callable[[Entry], dict[str, Any]]) -> Entry:
    """Change a recording's entry, starting from the newest one.

    Two runs can still write at the same moment. Then one entry wins whole, and the next run does
    again what the other had done.
    """
    current = read_published(store, recording) or Entry(id=recording)
    entry = current.model_copy(update=changes(current))
    store.write(layout.entry_path(recording), entry.model_dump_json(indent=1).encode())
    return entry


def expect(store: Store, source_url: str, recordings: Iterable[str]) -> None:
    """Note what a source holds, so that an interrupted ingest shows as pending."""
    path = f"{layout.EXPECTED}/{layout.key_of(source_url)}.json"
    content = layout.to_json(sorted(recordings))
    if store.read_if_present(path) != content:
        store.write(path, content)


def read_expected(store: Store) -> dict[str, list[str]]:
    """The recordings that each source held when it was last searched, by the note's path."""
    paths = [path for path in store.sizes(layout.EXPECTED) if path.endswith(".json")]
    try:
        return {path: json.loads(content) for path, content in store.read_many(paths).items()}
    except ValueError as error:
        raise ArchiveError(
            f"a file in {store.url_of(layout.EXPECTED)} is damaged: delete it, and ingest again"
        ) from error


def removal_path(recording: str) -> str:
    return f"{layout.REMOVED}/{layout.sha256(recording.encode())}"


def set_removed(store: Store, recording: str, removed: bool) -> None:
    """Keep a removed recording from coming back with the next ingest. Only its id's hash stays."""
    if removed:
        store.write(removal_path(recording), b"removed")
    else:
        store.delete([removal_path(recording)])


def removed_among(store: Store, recordings: Iterable[str]) -> set[str]:
    marks = store.sizes(layout.REMOVED)
    return {name for name in recordings if removal_path(name) in marks} if marks else set()
