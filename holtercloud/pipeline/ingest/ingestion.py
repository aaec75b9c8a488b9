"""The graph that ingests one recording: a task per shard, and one that publishes."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from holtercloud._version import __version__
from holtercloud.archive import catalog, integrity, layout, signal, tables
from holtercloud.archive.catalog import Entry, Origin, StoredSignal
from holtercloud.archive.schema import signal as schema
from holtercloud.archive.signal import Sharding
from holtercloud.archive.store import Store
from holtercloud.ecg.grid import Grid
from holtercloud.errors import SourceError
from holtercloud.formats import scale
from holtercloud.formats.discovery.groups import are_of_same_files
from holtercloud.formats.protocol import Header, Reader, Source
from holtercloud.formats.readers import format_of, open_reader
from holtercloud.pipeline.runtime.work import Step, Steps, Submit, at_once

_CHECKSUM_MODULUS = 2**16


@dataclass(frozen=True)
class Ingestion:
    store: Store
    source: Source
    replace: bool = False
    keep_identifiers: bool = False

    @property
    def folder(self) -> str:
        key = layout.key_of(self.source.url, self.source.stamp)
        return layout.stage_folder(self.source.id, "signal", key)

    def has_signal(self, entry: Entry | None) -> bool:
        """Whether the entry already holds this version of the source, as it was asked for."""
        return (
            not self.replace
            and self.source.problem is None
            and entry is not None
            and entry.signal is not None
            and entry.signal.source.url == self.source.url
            and entry.signal.source.stamp == self.source.stamp
            and (entry.signal.identifiers is not None or not self.keep_identifiers)
        )

    def is_done(self, entry: Entry | None) -> bool:
        return (
            entry is not None
            and self.has_signal(entry)
            and entry.metadata == self.metadata(entry)
            and not (entry.failure and entry.failure.stage == "ingest")
        )

    def metadata(self, entry: Entry) -> dict[str, Any]:
        """Ingesting from a folder keeps what a manifest once said."""
        return dict(self.source.metadata) or entry.metadata

    def steps(self, submit: Submit, entry: Entry | None, share: float) -> Steps:
        """Give the published entry."""
        if self.has_signal(entry):
            return (yield Step(submit(update_metadata, self)))
        # Most sources are opened twice, since only their header tells how many tasks they need.
        result = yield Step(submit(ingest_if_short, self, submit is at_once))
        if not isinstance(result, Entry):
            shards = [submit(ingest_shard, self, shard) for shard in range(result)]
            result = yield Step(submit(publish_signal, self, shards), shards, share)
        yield from result.signal.warnings
        return result


@dataclass(frozen=True)
class _Shard:
    checksums: integrity.Checksums
    fingerprint: str
    sums: Mapping[str, int]
    sizes: scale.Sizes


def update_metadata(ingestion: Ingestion) -> Entry:
    return catalog.publish(
        ingestion.store,
        ingestion.source.id,
        lambda entry: {"metadata": ingestion.metadata(entry), "failure": None},
    )


def ingest_if_short(ingestion: Ingestion, in_any_case: bool = False) -> Entry | int:
    """Ingest at once what is short, or must be read in order. Else give the number of shards."""
    reader = open_reader(ingestion.source)
    shards = _sharding(reader.header).shards
    if shards > 1 and not (in_any_case or format_of(ingestion.source).sequential):
        return shards
    written = [ingest_shard(ingestion, shard, reader) for shard in range(shards)]
    return publish_signal(ingestion, written, reader)


def ingest_shard(ingestion: Ingestion, shard: int, reader: Reader | None = None) -> _Shard:
    reader = reader or open_reader(ingestion.source)
    sharding = _sharding(reader.header)
    span = sharding.span(shard)
    slab = reader.read(span.start, span.stop)
    samples = np.ascontiguousarray(slab.samples)
    files = signal.encode_shard(sharding, shard, samples)
    checksums = integrity.write_files(ingestion.store, ingestion.folder, files)
    sizes = scale.sample_sizes(reader.header, span.start, samples)
    return _Shard(checksums, hashlib.sha256(samples.data).hexdigest(), slab.sums, sizes)


def publish_signal(
    ingestion: Ingestion, shards: Sequence[_Shard], reader: Reader | None = None
) -> Entry:
    store, source = ingestion.store, ingestion.source
    reader = reader or open_reader(source)
    header, annotations = reader.header, reader.annotations()
    if len(shards) != _sharding(header).shards:
        raise SourceError(f"{source.url} changed while it was read: ingest it again")
    is_given = bool({"ecg_unit", "layout"} & source.options["reading"].keys())
    header = scale.with_plausible_scale(header, [one.sizes for one in shards], is_given=is_given)
    annotations_fingerprint = layout.sha256(annotations.table.to_csv(index=False).encode())
    fingerprint = layout.key_of(
        header.rate_hz,
        header.samples,
        [asdict(lead) for lead in header.leads],
        # Without samples, only the annotations tell one recording from another.
        [shard.fingerprint for shard in shards] or annotations_fingerprint,
    )
    provenance = {"recording": source.id, "fingerprint": fingerprint, "software": __version__}
    files = signal.encode_description(
        _sharding(header), header.dtype, _describe(header), provenance | {"rate_hz": header.rate_hz}
    )
    files[signal.ANNOTATIONS] = tables.encode_table(
        annotations.table, schema.ANNOTATIONS, provenance
    )
    checksums = integrity.write_files(store, ingestion.folder, files)
    for shard in shards:
        checksums |= shard.checksums
    stored = StoredSignal(
        folder=ingestion.folder,
        checksum=integrity.seal(store, ingestion.folder, checksums),
        source=Origin(
            url=source.url, format=source.format, stamp=source.stamp, size_bytes=source.size_bytes
        ),
        fingerprint=fingerprint,
        annotations_fingerprint=annotations_fingerprint,
        annotators=tuple(sorted(annotations.table["annotator"].unique())),
        rate_hz=header.rate_hz,
        samples=header.samples,
        leads=tuple(lead.name for lead in header.leads),
        start_date=header.start_date,
        start_time=header.start_time,
        age_years=header.age_years,
        sex=header.sex,
        identifiers=dict(header.identifiers) if ingestion.keep_identifiers else None,
        warnings=(*header.warnings, *annotations.warnings, *_checksum_warnings(header, shards)),
    )
    return catalog.publish(store, source.id, lambda entry: _adopt(ingestion, stored, entry))


def _adopt(ingestion: Ingestion, new: StoredSignal, entry: Entry) -> dict[str, Any]:
    """The changes that make `new` the entry's signal, unless it is another recording."""
    old = entry.signal
    if old is not None and old.fingerprint != new.fingerprint and not ingestion.replace:
        if objection := _objection(entry.id, old, new):
            if new.folder != old.folder:
                ingestion.store.delete_folder(new.folder)
            raise SourceError(f"{new.source.url}: {objection}, or pass --replace")
        changed = "the source's samples changed, and replaced those ingested before"
        if are_of_same_files(old.source.stamp, new.source.stamp):
            changed = "read with other options or another reader, it replaced the earlier signal"
        new = new.model_copy(update={"warnings": (*new.warnings, changed)})
    changes = {"signal": new, "metadata": ingestion.metadata(entry), "failure": None}
    return changes | ({"analysis": None, "measures": None} if ingestion.replace else {})


def _objection(recording: str, old: StoredSignal, new: StoredSignal) -> str | None:
    if old.source.url != new.source.url:
        return (
            f"the archive already holds a different recording with the id {recording!r}, from "
            f"{old.source.url}. Give this one another id in a manifest"
        )
    if are_of_same_files(old.source.stamp, new.source.stamp):
        return None  # fewer leads were asked for
    damage = [warning for warning in new.warnings if warning not in old.warnings]
    if damage and new.samples * len(new.leads) < old.samples * len(old.leads):
        return f"it holds less than the archive's copy, which is kept ({damage[0]}). Restore it"
    return None


def _sharding(header: Header) -> Sharding:
    return Sharding(Grid(header.rate_hz, header.samples), len(header.leads))


def _describe(header: Header) -> dict[str, Any]:
    """The leads' calibrations, on the spans within which none of them changes."""
    starts = sorted({0, *(one.start for lead in header.leads for one in lead.calibrations)})
    shape = (len(header.leads), len(starts))
    gain, baseline, limits = np.empty(shape), np.empty(shape), np.empty((*shape, 2))
    for row, lead in enumerate(header.leads):
        for one in lead.calibrations:
            later = np.s_[row, np.searchsorted(starts, one.start) :]
            gain[later], baseline[later] = one.gain, one.baseline
            limits[later] = one.limits or np.nan
    return {
        "lead": [lead.name for lead in header.leads],
        "source_name": [lead.source_name for lead in header.leads],
        "repeat": [lead.repeat for lead in header.leads],
        "span_start": starts,
        "gain": gain,
        "baseline": baseline,
        "adc_limits": limits,
    }


def _checksum_warnings(header: Header, shards: Sequence[_Shard]) -> list[str]:
    return [
        f"{name} does not match the checksum in its header, so its samples may be damaged"
        for name, claimed in header.checksums.items()
        if (sum(shard.sums.get(name, 0) for shard in shards) - claimed) % _CHECKSUM_MODULUS
    ]
