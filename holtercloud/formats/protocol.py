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
    """How a lead's integers become millivolts: mV = (integer − baseline) / gain.

    Parameters
    ----------
    start : int
        The sample from which it holds, until the lead's next calibration.
    gain : float
        Steps per mV.
    baseline : float
        The integer at 0 mV.
    limits : (int, int), optional
        The converter's lowest and highest integers, where the file states them.

    Examples
    --------
    >>> eleven_bits = holtercloud.formats.Calibration(0, gain=200, baseline=1024, limits=(0, 2047))
    """

    start: int
    gain: float
    baseline: float
    limits: tuple[int, int] | None = None


@dataclass(frozen=True)
class Lead:
    """One lead of a `formats.Header`.

    Parameters
    ----------
    name : str
        Its name in the common vocabulary, such as "II" or "V5", unique in the recording.
    source_name : str
        What the file calls it.
    calibrations : tuple of formats.Calibration
        In order, the first at sample 0. Most leads have one.
    repeat : int
        A lead sampled at 1/repeat of the header's rate gives each of its samples this many times.

    Examples
    --------
    >>> from holtercloud.formats import Calibration, Lead
    >>> lead = Lead("II", "lead 2", (Calibration(start=0, gain=200, baseline=0),))
    """

    name: str
    source_name: str
    calibrations: tuple[Calibration, ...]
    repeat: int = 1


@dataclass(frozen=True)
class Header:
    """What a file says of its ECG.

    Parameters
    ----------
    rate_hz : float
        Samples per second.
    samples : int
        How many each lead has.
    leads : tuple of formats.Lead
        In the order of the samples' rows. There are none where a source holds annotations alone.
    dtype : "int16" or "int32"
        The samples' type. Its lowest value marks a missing sample, so it must never be a real one.
    start_date : datetime.date, optional
        The local date of the first sample.
    start_time : datetime.time, optional
        Its local time. Without one, there are no measures by clock hour, day or night.
    age_years : float, optional
        The subject's age.
    sex : "female" or "male", optional
        The subject's sex.
    identifiers : dict, optional
        Names, birth dates, patient ids and free text. Stored only on request, and never logged.
    checksums : dict, optional
        The 16-bit sums that the file claims, by a name fit for a message.
    warnings : tuple of str
        What is doubtful about the file. `status` shows them.

    Examples
    --------
    >>> header = holtercloud.probe("recordings/100.hea").header
    >>> header.samples / header.rate_hz, [lead.name for lead in header.leads]
    (120.0, ['I', 'II', 'V2', 'V5'])
    """

    rate_hz: float
    samples: int
    leads: tuple[Lead, ...]
    dtype: Literal["int16", "int32"]
    start_date: dt.date | None = None
    start_time: dt.time | None = None
    age_years: float | None = None
    sex: Literal["female", "male"] | None = None
    identifiers: Mapping[str, str] = field(default_factory=dict, repr=False)
    checksums: Mapping[str, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Slab:
    """A stretch of samples, as a reader's `read(start, stop)` gives it.

    Parameters
    ----------
    samples : numpy.ndarray
        The file's integers, shaped (lead, time), of the header's `dtype`.
    sums : dict, optional
        This stretch's share of each of the header's `checksums`.

    Examples
    --------
    >>> interleaved = np.array([1, 10, 2, 20, 3, 30], "int16")
    >>> holtercloud.formats.Slab(interleaved.reshape(-1, 2).T).samples.tolist()
    [[1, 2, 3], [10, 20, 30]]
    """

    samples: npt.NDArray[np.signedinteger[Any]]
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
