"""What every file format provides: a header, a ranged read, and the annotations beside it."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

import numpy as np
import numpy.typing as npt
import pandas as pd

ANNOTATION_COLUMNS = {
    "annotator": "str",  # the file's extension, such as "atr"
    "sample": "int64",  # at the header's rate
    "symbol": "str",  # WFDB's code, such as "N" or "+"
    "subtype": "int16",
    "channel": "int16",
    "number": "int16",
    "note": "str",  # a rhythm such as "(AFIB", or ""
}


@dataclass(frozen=True)
class Source:
    """A recording that was found and not yet opened. Small, since it travels to the workers."""

    id: str
    url: str  # absolute, of the main file
    format: str
    size_bytes: int
    # Changes when any file of the recording does, or an option that bears on reading it.
    stamp: str
    # Plain data that the format's reader needs, such as its files' sizes and its options.
    options: Mapping[str, Any] = field(default_factory=dict)
    # What a manifest says: subject, start and covariates, as JSON values.
    metadata: Mapping[str, Any] = field(default_factory=dict)
    # Why it cannot be read, where the search could tell. Opening it raises this.
    problem: str | None = None


@dataclass(frozen=True)
class Calibration:
    """From sample `start` on, mV = (stored integer − baseline) / gain."""

    start: int
    gain: float
    baseline: float
    # The converter's limits as stored integers, where the source states them.
    limits: tuple[int, int] | None = None


@dataclass(frozen=True)
class Lead:
    name: str  # in the common vocabulary, and unique in the recording
    source_name: str
    calibrations: tuple[Calibration, ...]  # in order, the first at sample 0
    # A lead sampled at 1/repeat of the header's rate gives each of its samples this many times.
    repeat: int = 1


@dataclass(frozen=True)
class Header:
    """The ECG of a recording. It has no leads where the source holds annotations alone."""

    rate_hz: float
    samples: int
    leads: tuple[Lead, ...]
    # The type's lowest value marks a missing sample, so it must never be a real one.
    dtype: Literal["int16", "int32"]
    start_date: dt.date | None = None
    start_time: dt.time | None = None
    age_years: float | None = None
    sex: Literal["female", "male"] | None = None
    # Names, birth dates, patient ids and free text. Stored only on request, and never logged.
    identifiers: Mapping[str, str] = field(default_factory=dict, repr=False)
    # The 16-bit sums that the source claims, by a name fit for a message.
    checksums: Mapping[str, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Slab:
    samples: npt.NDArray[np.signedinteger[Any]]  # (lead, time), of the header's dtype
    # This stretch's share of each of the header's checksums.
    sums: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Annotations:
    table: pd.DataFrame  # with ANNOTATION_COLUMNS
    warnings: tuple[str, ...] = ()


class Reader(Protocol):
    """An open recording. Whatever is wrong with its files is raised as SourceError."""

    @property
    def header(self) -> Header: ...

    def read(self, start: int, stop: int) -> Slab:
        """Give the source's integers for 0 <= start <= stop <= samples, fetching little else."""

    def annotations(self) -> Annotations:
        """Give all reference annotations. A damaged annotation file is a warning."""
