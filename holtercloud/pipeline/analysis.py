"""The graph that analyses one recording.

    windows ─→ survey ─┬→ beats and labels ─┬→ averages ─┬→ publish
                       └→ leads ────────────┴→ measures ─┘

A task takes whole blocks of the fixed grid and reads its own halo, so results do not depend on how
many blocks that is.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import dask

from holtercloud._version import __version__
from holtercloud.archive import integrity, layout, results, tables, zarr_encoding
from holtercloud.archive.catalog import Entry, StoredResult, StoredSignal
from holtercloud.archive.schema import analysis as schema
from holtercloud.archive.signal import Sharding, SignalReader
from holtercloud.archive.store import Store
from holtercloud.archive.variables import build_dataset
from holtercloud.ecg import averaging, labelling, recording
from holtercloud.ecg.block import analyze_block
from holtercloud.ecg.given import GivenBeats
from holtercloud.ecg.grid import Grid, Span
from holtercloud.ecg.isoelectric import KNOTS_PER_CELL
from holtercloud.ecg.recording import Blocks, Survey
from holtercloud.ecg.types import Columns, Window
from holtercloud.errors import SettingsError
from holtercloud.formats.lead_names import canonical_lead
from holtercloud.pipeline import analysis_values
from holtercloud.pipeline.driver import Step, Steps, Submit
from holtercloud.pipeline.measuring import (
    is_measured,
    measure_and_publish,
    publish_results,
    write_measures,
)
from holtercloud.pipeline.memory import (
    Parked,
    keep_freed_memory,
    park_rows,
    parked_rows,
    release_memory,
)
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
        survey = submit(survey_windows, self, windows)
        labelled = submit(write_beats, self, windows, survey)
        leads = submit(write_leads, self, windows, survey)
        averages = submit(write_averages, self, windows, survey, labelled)
        measures = submit(measure_written, self, labelled, leads)
        published = submit(publish_analysis, self, [leads, averages], measures)
        return (yield Step(published, windows, share))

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


Windows = Sequence[Parked]  # each with the results of some blocks


@dataclass(frozen=True)
class _Written:
    checksums: integrity.Checksums
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Labelled:
    checksums: integrity.Checksums
    beats: Parked  # what averaging needs


def analyze_whole(analysis: Analysis, blocks: range) -> Entry:
    """The whole graph as one task."""
    windows = [analyze_windows(analysis, blocks)]
    survey = survey_windows(analysis, windows)
    labelled, leads = write_beats(analysis, windows, survey), write_leads(analysis, windows, survey)
    averages = write_averages(analysis, windows, survey, labelled)
    return publish_analysis(analysis, [leads, averages], measure_written(analysis))


def analyze_windows(analysis: Analysis, blocks: range) -> Parked:
    given = analysis.given()
    samples = None if given is None else given.sample
    return park_rows(
        [
            analyze_block(window, analysis.grid, block, analysis.settings, samples)
            for block, window in analysis.windows(blocks)
        ]
    )


def _blocks(windows: Windows) -> Blocks:
    return lambda: (block for part in windows for block in parked_rows(part))


def survey_windows(analysis: Analysis, windows: Windows) -> Survey:
    return recording.survey_blocks(_blocks(windows), analysis.grid, analysis.given())


def write_beats(analysis: Analysis, windows: Windows, survey: Survey) -> _Labelled:
    grid, given, blocks = analysis.grid, analysis.given(), _blocks(windows)
    beats, classifier = (
        recording.join_beats(blocks, survey, grid, given),
        analysis.settings.classifier,
    )

    def with_features(names: Sequence[str]) -> Columns:
        release_memory(analysis.entry)
        return beats | recording.join_features(blocks, survey, names)

    needed = labelling.needed_features(classifier, given)
    labels = labelling.label(with_features(needed), survey.families, classifier, given)
    values = analysis_values.beat_values(with_features(analysis_values.FEATURES), labels, grid)
    values["recording"] = [analysis.entry.id] * survey.beats
    table = tables.encode_table(values, schema.BEATS, analysis.provenance)
    checksums = analysis.write({results.BEATS: table})
    return _Labelled(checksums, Parked.of(beats | {"label": labels.label}))


def write_leads(analysis: Analysis, windows: Windows, survey: Survey) -> _Written:
    release_memory(analysis.entry)
    grid = analysis.grid
    cells, amplitudes = recording.join_leads(_blocks(windows), survey, grid, analysis.given())
    values = analysis_values.cell_values(cells) | amplitudes | {"lead": analysis.leads}
    spacing = {"cell_s": grid.cell_s, "knot_s": grid.cell_s / KNOTS_PER_CELL}
    dataset = build_dataset(schema.RESULTS, values, analysis.provenance | spacing)
    checksums = analysis.write(zarr_encoding.encode_dataset(dataset, results.RESULTS))
    return _Written(checksums, () if cells.analysable.any() else ("no part of it is analysable",))


def write_averages(
    analysis: Analysis, windows: Windows, survey: Survey, labelled: _Labelled
) -> _Written:
    grid, settings, beats = analysis.grid, analysis.settings, dict(labelled.beats)
    averages = averaging.average_cycles(
        _blocks(windows), beats, beats["label"], grid, analysis.leads, settings
    )
    values = analysis_values.average_values(averages, grid, settings.average_interval_s)
    values |= analysis_values.family_values(survey.families, beats["family"], beats["label"])
    dataset = build_dataset(schema.AVERAGES, values | {"lead": analysis.leads}, analysis.provenance)
    checksums = analysis.write(zarr_encoding.encode_dataset(dataset, results.AVERAGES))
    warnings: tuple[str, ...] = ()
    if averages.reference is None and settings.average_reference_s is not None:
        warnings = (f"it has no averaged beat at {settings.average_reference_s:g} s to refer to",)
    return _Written(labelled.checksums | checksums, warnings)


def measure_written(analysis: Analysis, *_awaited: object) -> StoredResult:
    return write_measures(analysis.store, analysis.with_results(""), analysis.settings.measures)


def publish_analysis(
    analysis: Analysis, parts: Sequence[_Written], measures: StoredResult
) -> Entry:
    checksums = {path: checksum for part in parts for path, checksum in part.checksums.items()}
    entry = analysis.with_results(
        integrity.seal(analysis.store, analysis.folder, checksums),
        tuple(warning for part in parts for warning in part.warnings),
    )
    return publish_results(analysis.store, entry, measures)
