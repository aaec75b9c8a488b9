"""The graph that analyses one recording.

    windows ─→ survey ─┬→ labels ─┬─→ measures ───────────┬→ publish
                       └→ waves ──┴─→ beats and averages ─┘

A task takes whole blocks of the fixed grid and reads its own halo, so results do not depend on how
many blocks that is.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import dask
import pandas as pd

from holtercloud.archive import integrity, results, tables, zarr_encoding
from holtercloud.archive.catalog import Entry, StoredMeasures
from holtercloud.archive.schema import analysis as schema
from holtercloud.archive.signal import Sharding
from holtercloud.archive.variables import build_dataset
from holtercloud.ecg import recording
from holtercloud.ecg.averaging import intervals
from holtercloud.ecg.block import analyze_block
from holtercloud.ecg.recording import Blocks, Survey
from holtercloud.pipeline.analyze import beat_values
from holtercloud.pipeline.analyze.analysis import Analysis
from holtercloud.pipeline.analyze.joining import Joining, warnings_of
from holtercloud.pipeline.analyze.measuring import (
    measure_and_publish,
    publish_results,
    write_measures,
)
from holtercloud.pipeline.runtime.memory import Parked, park_rows, parked_rows, release_memory
from holtercloud.pipeline.runtime.work import Step, Steps, Submit, at_once

BLOCKS_PER_TASK = "holtercloud.blocks-per-task"  # in Dask's configuration

Windows = Sequence[Parked]  # each with the results of some blocks


@dataclass(frozen=True)
class _Labelled:
    values: Parked  # columns of the table of beats
    p_waves: Parked
    beats: Parked  # as they were joined


@dataclass(frozen=True)
class _Written:
    checksums: integrity.Checksums
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Waves:
    values: Parked  # the table's other columns
    written: _Written


def analysis_steps(analysis: Analysis, submit: Submit, share: float) -> Steps:
    """Give the published entry."""
    yield from analysis.measuring.losses(analysis.entry)
    if analysis.has_beats:
        measured = submit(measure_and_publish, analysis.store, analysis.entry, analysis.measuring)
        return (yield Step(measured, share=share))
    analysis.check()
    blocks = range(analysis.grid.blocks if analysis.leads else 0)
    if len(tasks := _cut(analysis, blocks)) <= 1:
        return (yield Step(submit(analyze_whole, analysis, blocks), share=share))
    windows = [submit(analyze_windows, analysis, task) for task in tasks]
    return (yield Step(conclude(analysis, submit, windows), windows, share))


def _cut(analysis: Analysis, blocks: range) -> list[range]:
    shard = Sharding(analysis.grid, len(analysis.signal.leads)).blocks_per_shard
    size = dask.config.get(BLOCKS_PER_TASK, shard)
    return [blocks[first : first + size] for first in range(0, len(blocks), size)]


def conclude(analysis: Analysis, submit: Submit, windows: Sequence[Any]) -> Any:
    """All that follows the windows. The longer of two tasks side by side is the urgent one."""
    survey = submit(survey_windows, analysis, windows)
    labelled = submit(label_beats, analysis, windows, survey, urgent=True)
    waves = submit(write_waves, analysis, windows, survey)
    measures = submit(measure_beats, analysis, labelled, waves, urgent=True)
    written = submit(write_beats, analysis, windows, survey, labelled, waves)
    return submit(publish_analysis, analysis, written, measures)


def analyze_whole(analysis: Analysis, blocks: range) -> Entry:
    """The whole graph as one task."""
    windows = [analyze_windows(analysis, part) for part in _cut(analysis, blocks) or [blocks]]
    entry: Entry = conclude(analysis, at_once, windows)
    return entry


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


def _joining(analysis: Analysis, windows: Windows, survey: Survey) -> Joining:
    release_memory(analysis.entry)
    return Joining(_blocks(windows), survey, analysis.grid, analysis.given())


def label_beats(analysis: Analysis, windows: Windows, survey: Survey) -> _Labelled:
    parts = _joining(analysis, windows, survey).labels(analysis.settings.classifier)
    return _Labelled(*map(Parked.of, parts))


def write_waves(analysis: Analysis, windows: Windows, survey: Survey) -> _Waves:
    """All that is known of the beats and the leads without labels."""
    written = _write_leads(analysis, windows, survey)
    return _Waves(Parked.of(_joining(analysis, windows, survey).waves()), written)


def _write_leads(analysis: Analysis, windows: Windows, survey: Survey) -> _Written:
    dataset = _joining(analysis, windows, survey).results(analysis.leads, analysis.provenance)
    checksums = analysis.write(zarr_encoding.encode_zipped(dataset, results.RESULTS))
    return _Written(checksums, warnings_of(dataset))


def measure_beats(analysis: Analysis, labelled: _Labelled, waves: _Waves) -> StoredMeasures:
    release_memory(analysis.entry)

    def read_beats(wanted: Sequence[str] | None) -> pd.DataFrame:
        parts, names = (labelled.values, waves.values), wanted or [one.name for one in schema.BEATS]
        columns = {name: part[name] for part in parts for name in part.keys() & names}
        return pd.DataFrame(columns, copy=False)

    entry = analysis.with_results("")
    p_waves = pd.DataFrame(dict(labelled.p_waves), copy=False)
    return write_measures(analysis.store, entry, analysis.measuring, read_beats, p_waves)


def write_beats(
    analysis: Analysis, windows: Windows, survey: Survey, labelled: _Labelled, waves: _Waves
) -> _Written:
    """The tables of beats and P waves, and the averages. Gives all that the folder then holds."""
    averages = _write_averages(analysis, windows, survey, labelled)
    release_memory(analysis.entry)
    values = {**labelled.values, **waves.values, "recording": [analysis.entry.id] * survey.beats}
    files = {results.BEATS: tables.encode_table(values, schema.BEATS, analysis.provenance)}
    values = tables.of_recording(analysis.entry.id, dict(labelled.p_waves))
    files[results.P_WAVES] = tables.encode_table(values, schema.P_WAVES, analysis.provenance)
    checksums = waves.written.checksums | averages.checksums | analysis.write(files)
    return _Written(checksums, waves.written.warnings + averages.warnings)


def _write_averages(
    analysis: Analysis, windows: Windows, survey: Survey, labelled: _Labelled
) -> _Written:
    grid, settings = analysis.grid, analysis.settings
    beats, label = dict(labelled.beats), labelled.values["label"]
    averages = intervals.average_cycles(
        _blocks(windows), beats, label, grid, analysis.leads, settings
    )
    values = beat_values.average_values(averages, grid, settings.average_interval_s)
    values |= beat_values.family_values(survey.families, beats["family"], label)
    dataset = build_dataset(
        schema.AVERAGES, values | {"lead": analysis.leads}, analysis.provenance, indexed=False
    )
    checksums = analysis.write(zarr_encoding.encode_zipped(dataset, results.AVERAGES))
    warnings: tuple[str, ...] = ()
    if averages.reference is None and settings.average_reference_s is not None:
        warnings = (f"it has no averaged beat at {settings.average_reference_s:g} s to refer to",)
    return _Written(checksums, warnings)


def publish_analysis(analysis: Analysis, written: _Written, measures: StoredMeasures) -> Entry:
    checksum = integrity.seal(analysis.store, analysis.folder, written.checksums)
    entry = analysis.with_results(checksum, written.warnings)
    return publish_results(analysis.store, entry, measures)
