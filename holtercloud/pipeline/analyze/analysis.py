"""One recording's analysis: what determines it, where it goes, and the signal that it reads."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from holtercloud._version import __version__
from holtercloud.archive import integrity, layout, results
from holtercloud.archive.catalog import Entry, StoredResult, StoredSignal
from holtercloud.archive.signal import SignalReader
from holtercloud.archive.store import Store
from holtercloud.ecg import recording
from holtercloud.ecg.given import GivenBeats
from holtercloud.ecg.grid import Grid, Span
from holtercloud.ecg.types import Window
from holtercloud.errors import SettingsError
from holtercloud.pipeline.analyze.limits import (
    HIGHEST_RATE_HZ,
    LOWEST_RATE_HZ,
    MOST_LEADS,
    chosen_leads,
)
from holtercloud.pipeline.analyze.measuring import Measuring
from holtercloud.pipeline.analyze.reference import given_beats
from holtercloud.pipeline.analyze.settings import Settings
from holtercloud.pipeline.runtime.memory import keep_freed_memory


@dataclass(frozen=True)
class Analysis:
    store: Store
    entry: Entry
    settings: Settings
    measuring: Measuring = field(init=False)

    def __post_init__(self) -> None:
        # Here and not when it is used, so that the plugins are the client's.
        object.__setattr__(self, "measuring", Measuring.of(self.settings.measures))

    @property
    def signal(self) -> StoredSignal:
        assert self.entry.signal is not None
        return self.entry.signal

    @property
    def grid(self) -> Grid:
        return Grid(self.signal.rate_hz, self.signal.samples)

    @property
    def identity(self) -> dict[str, Any]:
        """All that determines the results."""
        return {
            "input": self.entry.analysis_input(self.settings.beats_from),
            "algorithm": recording.ALGORITHM,
            "settings": self.settings.model_dump(mode="json", exclude={"measures"}),
        }

    @property
    def provenance(self) -> dict[str, Any]:
        return {"recording": self.entry.id, "software": __version__, **self.identity}

    @property
    def folder(self) -> str:
        return layout.stage_folder(self.entry.id, "analysis", layout.key_of(self.identity))

    @property
    def has_beats(self) -> bool:
        return self.entry.analysis is not None and self.entry.analysis.folder == self.folder

    @property
    def is_done(self) -> bool:
        return (
            self.has_beats
            and self.measuring.is_done(self.entry)
            and not (self.entry.failure and self.entry.failure.stage == "analyze")
        )

    @property
    def leads(self) -> tuple[str, ...]:
        """The chosen leads, in the recording's order."""
        return chosen_leads(self.signal.leads, self.settings.leads)

    def check(self) -> None:
        """Refuse what cannot be analysed."""
        signal, beats_from = self.signal, self.settings.beats_from
        annotators = ", ".join(f".{name}" for name in signal.annotators) or "none"
        if beats_from is not None and beats_from not in signal.annotators:
            raise SettingsError(f"it has no .{beats_from} annotations; it has {annotators}")
        if not signal.samples:
            raise SettingsError("it holds no samples")
        if not self.leads:
            if beats_from is None:
                remarks = ["it holds no ECG signal", *signal.warnings]
                if signal.annotators:
                    remarks.append(f"--beats-from takes its annotations: {annotators}")
                raise SettingsError("; ".join(remarks))
        elif len(self.leads) > MOST_LEADS:
            raise SettingsError(
                f"it has {len(self.leads)} leads; choose up to {MOST_LEADS} with --leads"
            )
        elif not LOWEST_RATE_HZ <= signal.rate_hz <= HIGHEST_RATE_HZ:
            raise SettingsError(
                f"it is sampled at {signal.rate_hz:g} Hz, and the analysis is made for "
                f"{LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ} Hz"
            )

    def write(self, files: integrity.Files) -> integrity.Checksums:
        return integrity.write_files(self.store, self.folder, files)

    def with_results(self, checksum: str, warnings: tuple[str, ...] = ()) -> Entry:
        stored = StoredResult(
            folder=self.folder, checksum=checksum, warnings=warnings, **self.identity
        )
        return self.entry.model_copy(update={"analysis": stored})

    def given(self) -> GivenBeats | None:
        if self.settings.beats_from is None:
            return None
        annotations = results.read_annotations(self.store, self.signal)
        return given_beats(annotations, self.settings.beats_from, self.signal.samples)

    def windows(self, blocks: range) -> Iterator[tuple[int, Window]]:
        if not blocks:
            return
        grid, leads = self.grid, self.leads
        keep_freed_memory()
        reader = _reader(self.store, self.signal.folder, self.signal.checksum)
        rows = [self.signal.leads.index(name) for name in leads]
        start, stop = grid.window(blocks[0]).start, grid.window(blocks[-1]).stop
        integers = reader.integers(Span(start, stop))
        for block in blocks:
            span = grid.window(block)
            signal = reader.calibrate(
                integers[:, span.start - start : span.stop - start], span.start
            )
            yield (
                block,
                Window(
                    signal[rows] if self.settings.leads else signal,
                    grid.rate_hz,
                    leads,
                    reader.limits_mv(span)[rows],
                ),
            )


@lru_cache(maxsize=8)
def _reader(store: Store, folder: str, _checksum: str) -> SignalReader:
    """Opening one takes five requests, and a worker gets many tasks of a recording."""
    return SignalReader(store, folder)
