"""The graph that analyses one recording.

    windows ─→ label ─→ sums of normal cycles ─→ publish

A task takes whole blocks of the fixed grid and reads its own halo, so results do not depend on how
many blocks that is.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import dask
import numpy as np

from holtercloud._version import __version__
from holtercloud.archive import integrity, layout, results, tables, zarr_io
from holtercloud.archive.catalog import Entry, StoredResult, StoredSignal
from holtercloud.archive.schema import analysis as schema
from holtercloud.archive.signal import Sharding, SignalReader
from holtercloud.archive.store import Store
from holtercloud.archive.variables import build_dataset
from holtercloud.ecg import averaging, labelling, recording
from holtercloud.ecg.averaging import Cycles, CycleSums
from holtercloud.ecg.block import BlockResult, analyze_block
from holtercloud.ecg.given import GivenBeats
from holtercloud.ecg.grid import Grid, Span
from holtercloud.ecg.isoelectric import KNOTS_PER_CELL
from holtercloud.ecg.labels.result import Labels
from holtercloud.ecg.recording import Blocks, Joined
from holtercloud.ecg.types import Window
from holtercloud.errors import SettingsError
from holtercloud.formats.lead_names import canonical_lead
from holtercloud.pipeline import analysis_values
from holtercloud.pipeline.driver import Step, Steps, Submit
from holtercloud.pipeline.measuring import is_measured, measure_and_publish
from holtercloud.pipeline.memory import Parked, keep_freed_memory
from holtercloud.pipeline.reference import given_beats
from holtercloud.pipeline.settings import Settings

BLOCKS_PER_TASK = "holtercloud.blocks-per-task"  # in Dask's configuration
MOST_LEADS = 15
LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 100, 2000


@dataclass(frozen=True)
class Analysis:
    store: Store
    entry: Entry
    settings: Settings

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
            and is_measured(self.entry, self.settings.measures)
            and not (self.entry.failure and self.entry.failure.stage == "analyze")
        )

    @property
    def leads(self) -> tuple[str, ...]:
        """The chosen leads, in the recording's order."""
        stored = self.signal.leads
        if self.settings.leads is None:
            return stored
        wanted = {canonical_lead(name).casefold(): name for name in self.settings.leads}
        if absent := wanted.keys() - {name.casefold() for name in stored}:
            raise SettingsError(
                f"it has no lead {', '.join(sorted(wanted[name] for name in absent))}; "
                f"its leads are {', '.join(stored) or 'none'}"
            )
        return tuple(name for name in stored if name.casefold() in wanted)

    def steps(self, submit: Submit, share: float) -> Steps:
        """Give the published entry."""
        if self.has_beats:
            measured = submit(measure_and_publish, self.store, self.entry, self.settings.measures)
            return (yield Step(measured, share=share))
        self._check()
        blocks = range(self.grid.blocks if self.leads else 0)
        shard = Sharding(self.grid, len(self.signal.leads)).blocks_per_shard
        size = dask.config.get(BLOCKS_PER_TASK, shard)
        tasks = [blocks[first : first + size] for first in range(0, len(blocks), size)]
        if len(tasks) <= 1:
            return (yield Step(submit(analyze_whole, self, blocks), share=share))
        windows = [submit(analyze_windows, self, task) for task in tasks]
        labelled = submit(label_recording, self, windows)
        sums = [submit(sum_windows, self, task, labelled) for task in tasks]
        return (yield Step(submit(publish_analysis, self, labelled, sums), windows, share))

    def _check(self) -> None:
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
        # The core is read by itself, since a whole shard comes in one request.
        edges = [start, grid.core(blocks[0]).start, grid.core(blocks[-1]).stop, stop]
        integers = np.hstack([reader.integers(Span(*edges[part : part + 2])) for part in range(3)])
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


@dataclass(frozen=True)
class _Labelled:
    checksums: integrity.Checksums
    cycles: Cycles
    warnings: tuple[str, ...]


def analyze_whole(analysis: Analysis, blocks: range) -> Entry:
    windows = list(analysis.windows(blocks))
    found = _analyze(analysis, windows)
    labelled = _label(analysis, (lambda: found) if found else None)
    return publish_analysis(analysis, labelled, [_sum(analysis, windows, labelled)])


def analyze_windows(analysis: Analysis, blocks: range) -> Parked[list[BlockResult]]:
    return Parked.of(_analyze(analysis, analysis.windows(blocks)))


def label_recording(analysis: Analysis, parts: Sequence[Parked[list[BlockResult]]]) -> _Labelled:
    return _label(analysis, lambda: (block for part in parts for block in part.load()))


def sum_windows(analysis: Analysis, blocks: range, labelled: _Labelled) -> list[CycleSums]:
    return _sum(analysis, analysis.windows(blocks), labelled)


def _analyze(analysis: Analysis, windows: Iterable[tuple[int, Window]]) -> list[BlockResult]:
    given = analysis.given()
    samples = None if given is None else given.sample
    return [
        analyze_block(window, analysis.grid, block, analysis.settings, samples)
        for block, window in windows
    ]


def _sum(
    analysis: Analysis, windows: Iterable[tuple[int, Window]], labelled: _Labelled
) -> list[CycleSums]:
    return [
        averaging.sum_cycles(window, analysis.grid, block, labelled.cycles, analysis.settings)
        for block, window in windows
    ]


def _label(analysis: Analysis, blocks: Blocks | None) -> _Labelled:
    """Join the blocks, label the beats, and write them aside."""
    grid, settings, given = analysis.grid, analysis.settings, analysis.given()
    if blocks is not None:
        joined = recording.join_blocks(blocks, grid, given)
    else:
        assert given is not None
        joined = recording.without_signal(given, grid)
    labels = labelling.label(joined, settings.classifier, given)
    for name in joined.beats.keys() - analysis_values.LASTING_COLUMNS:
        del joined.beats[name]
    checksums = _write_beats(analysis, joined, labels)

    cells = joined.read_cells()
    values = analysis_values.result_values(joined, cells, labels, grid) | {"lead": analysis.leads}
    spacing = {"cell_s": grid.cell_s, "knot_s": grid.cell_s / KNOTS_PER_CELL}
    dataset = build_dataset(schema.RESULTS, values, analysis.provenance | spacing)
    files = zarr_io.encode_dataset(dataset, results.RESULTS)
    return _Labelled(
        checksums | integrity.write_files(analysis.store, analysis.folder, files),
        averaging.choose_cycles(joined, cells, labels.label, grid, settings.average_interval_s),
        () if cells.analysable.any() else ("no part of it is analysable",),
    )


def _write_beats(analysis: Analysis, joined: Joined, labels: Labels) -> integrity.Checksums:
    beats = analysis_values.beat_values(joined, labels, analysis.grid)
    beats["recording"] = tables.repeated(analysis.entry.id, len(labels.label))
    table = tables.encode_table(beats, schema.BEATS, analysis.provenance)
    return integrity.write_files(analysis.store, analysis.folder, {results.BEATS: table})


def publish_analysis(
    analysis: Analysis, labelled: _Labelled, parts: Sequence[list[CycleSums]]
) -> Entry:
    store, grid, settings = analysis.store, analysis.grid, analysis.settings
    sums = [block for part in parts for block in part]
    averages = averaging.average_cycles(sums, labelled.cycles, grid, analysis.leads, settings)
    values = analysis_values.average_values(averages, grid, settings.average_interval_s)
    dataset = build_dataset(schema.AVERAGES, values | {"lead": analysis.leads}, analysis.provenance)
    files = zarr_io.encode_dataset(dataset, results.AVERAGES)
    checksums = labelled.checksums | integrity.write_files(store, analysis.folder, files)
    warnings = labelled.warnings
    if averages.reference is None and settings.average_reference_s is not None:
        warnings += (f"it has no averaged beat at {settings.average_reference_s:g} s to refer to",)
    stored = StoredResult(
        folder=analysis.folder,
        checksum=integrity.seal(store, analysis.folder, checksums),
        warnings=warnings,
        **analysis.identity,
    )
    entry = analysis.entry.model_copy(update={"analysis": stored})
    return measure_and_publish(store, entry, settings.measures)
