"""The reader of ISHNE 1.0 Holter files, and of the .ann files beside them."""

import binascii
import datetime as dt
from typing import Any, Literal

import numpy as np

from holtercloud.errors import SourceError
from holtercloud.formats import dates
from holtercloud.formats.annotations import Marks, gather
from holtercloud.formats.channels import choose_among_leads, uncalibrated, unique_leads
from holtercloud.formats.declaration import KnownFormat, RecordingFiles
from holtercloud.formats.limits import MAX_HEADER_BYTES, check_size, length_warnings
from holtercloud.formats.packing import INT16
from holtercloud.formats.protocol import Annotations, Calibration, Header, Lead, Slab
from holtercloud.formats.text import decode_field

_MAGIC = b"ISHNE1.0"
_MAX_LEADS = 12
_FIXED_BLOCK = np.dtype(
    [
        ("magic", "S8"),
        ("crc", "<u2"),
        ("variable_bytes", "<i4"),
        ("count", "<u4"),
        ("variable_offset", "<i4"),
        ("ecg_offset", "<i4"),
        ("version", "<i2"),
        ("first_name", "S40"),
        ("last_name", "S40"),
        ("patient_id", "S20"),
        ("sex", "<i2"),
        ("race", "<i2"),
        ("birth_date", "<i2", 3),
        ("start_date", "<i2", 3),
        ("file_date", "<i2", 3),
        ("start_time", "<i2", 3),
        ("leads", "<i2"),
        ("lead_code", "<i2", _MAX_LEADS),
        ("lead_quality", "<i2", _MAX_LEADS),
        ("resolution_nv", "<i2", _MAX_LEADS),
        ("pacemaker", "<i2"),
        ("recorder", "S40"),
        ("rate_hz", "<i2"),
        ("proprietary", "S80"),
        ("copyright", "S80"),
        ("reserved", "S88"),
    ]
)
_CRC_FROM = 10
_NAMES = "X Y Z I II III aVR aVL aVF V1 V2 V3 V4 V5 V6 ES AS AI"
_LEAD_BY_CODE = dict(enumerate(_NAMES.split(), start=2))
_SEX_BY_CODE: dict[int, Literal["female", "male"]] = {1: "male", 2: "female"}
_USUAL_RESOLUTION_NV = 5000

_ANNOTATION_MAGIC = b"ANN  1.0"
_ENTRY = np.dtype([("label", "u1"), ("internal", "u1"), ("step", "<u2")])
# A calibration pulse becomes a measurement mark, and an artefact WFDB's: neither is a beat.
_SYMBOL_BY_LABEL = dict(zip(b"NVSBPUCX", "NVSB/Q=|", strict=True))
_TIMEOUT = ord("!")


class IshneReader:
    def __init__(self, files: RecordingFiles) -> None:
        file = files.main
        fields = _fixed_block(files.head, _MAGIC, f"{file.url}: ")
        count, offset = int(fields["leads"]), int(fields["ecg_offset"])
        if not 1 <= count <= _MAX_LEADS:
            raise SourceError(f"{file.url}: its number of leads is not from 1 to {_MAX_LEADS}")
        if not _FIXED_BLOCK.itemsize <= offset <= min(file.size, MAX_HEADER_BYTES):
            raise SourceError(f"{file.url}: its header puts the ECG where it cannot be")
        self._file, self._offset, self._count = file, offset, count
        self._annotation_files = list(filter(None, [files.beside("ann")]))

        rate_hz, values = float(fields["rate_hz"]), INT16.count(file.size - offset)
        held, claimed = values // count, int(fields["count"])
        if claimed // count == held:  # the count is of all leads' samples together
            claimed = held
        samples = min(held, claimed or held)
        check_size(file.url, leads=count, rate_hz=rate_hz, samples=samples)
        if not samples:
            raise SourceError(f"{file.url}: there are no samples after its header")
        warnings = length_warnings(file.name, held, claimed, rate_hz)
        content = file.read(0, offset)
        crc = binascii.crc_hqx(content[_CRC_FROM:], 0xFFFF).to_bytes(2, "little")
        if content[_CRC_FROM - 2 : _CRC_FROM] not in (bytes(2), crc, crc[::-1]):
            warnings.append("the header does not match its checksum, so it may be damaged")

        start_date, birth_date = _date(fields["start_date"]), _date(fields["birth_date"])
        start_time = dates.time_or_none(*fields["start_time"].tolist())
        if start_date is None and fields["start_date"].max() > 0:
            warnings.append(dates.BAD_DATE)
        if start_time is None and fields["start_time"].max() > 0:
            warnings.append(dates.BAD_TIME)
        if start_date is None and start_time == dt.time(0):  # all was left blank
            start_time = None
        texts = ("first_name", "last_name", "patient_id", "recorder", "proprietary", "copyright")
        identifiers = {name: decode_field(fields[name]) for name in texts}
        identifiers["birth_date"] = birth_date.isoformat() if birth_date else ""
        identifiers["comments"] = decode_field(content[_FIXED_BLOCK.itemsize :])
        stated = _leads(fields, count, warnings)
        leads = choose_among_leads(file.url, stated, "nV", warnings, files.reading)
        self._rows = list(leads)
        self.header = Header(
            rate_hz=rate_hz,
            samples=samples,
            leads=tuple(leads.values()),
            dtype="int16",  # whose lowest value is the format's own mark of a lead fault
            start_date=start_date,
            start_time=start_time,
            age_years=dates.age_years(birth_date, start_date),
            sex=_SEX_BY_CODE.get(int(fields["sex"])),
            identifiers={name: text for name, text in identifiers.items() if text},
            warnings=tuple(warnings),
        )

    def read(self, start: int, stop: int) -> Slab:
        count = self._count
        values = INT16.read(self._file, self._offset, start * count, stop * count)
        return Slab(values.reshape(-1, count).T[self._rows].astype(np.int16, order="C", copy=False))

    def annotations(self) -> Annotations:
        return gather(self._annotation_files, parse_annotations, self.header.samples)


def parse_annotations(content: bytes, warnings: list[str]) -> Marks:
    fields = _fixed_block(content, _ANNOTATION_MAGIC, "")
    body = content[_FIXED_BLOCK.itemsize + int(fields["variable_bytes"]) :]
    if fields["variable_bytes"] < 0 or len(body) < 4:
        raise SourceError("it ends before its first mark")
    if len(body) % _ENTRY.itemsize:
        warnings.append("it is cut short, so later marks may be missing")
    entries = np.frombuffer(body, _ENTRY, len(body) // _ENTRY.itemsize - 1, offset=4)
    sample = int.from_bytes(body[:4], "little") + np.cumsum(entries["step"], dtype=np.int64)
    symbol = np.array([_SYMBOL_BY_LABEL.get(code, "") for code in range(256)], object)
    symbol = symbol[entries["label"]]
    known = symbol != ""
    if unknown := np.count_nonzero(~known & (entries["label"] != _TIMEOUT)):
        warnings.append(f"{unknown} marks with unknown labels are left out")
    return {"sample": sample[known], "symbol": symbol[known]}


def _fixed_block(content: bytes, magic: bytes, place: str) -> Any:
    if not content.startswith(magic):
        raise SourceError(
            f"{place}it is not an ISHNE file: it does not start with {magic.decode()}"
        )
    if len(content) < _FIXED_BLOCK.itemsize:
        raise SourceError(f"{place}it ends inside its header")
    return np.frombuffer(content, _FIXED_BLOCK, 1)[0]


def _leads(fields: Any, count: int, warnings: list[str]) -> tuple[Lead, ...]:
    stated = [_LEAD_BY_CODE.get(code, "") for code in fields["lead_code"][:count].tolist()]
    resolutions = dict(zip(unique_leads(stated), fields["resolution_nv"].tolist(), strict=False))
    if unscaled := [name for name, resolution in resolutions.items() if resolution <= 0]:
        warnings.append(uncalibrated(unscaled))
        resolutions |= dict.fromkeys(unscaled, _USUAL_RESOLUTION_NV)
    return tuple(
        Lead(name, source_name, (Calibration(0, 1e6 / resolution, 0.0, (-32767, 32767)),))
        for (name, resolution), source_name in zip(resolutions.items(), stated, strict=True)
    )


def _date(day_month_year: Any) -> dt.date | None:
    day, month, year = day_month_year.tolist()
    return dates.date_or_none(year, month, day) if year >= 1000 else None


ISHNE = KnownFormat(
    "ishne",
    IshneReader,
    title="ISHNE",
    extensions=("ecg",),
    recognise=lambda files: files.head.startswith(_MAGIC),
    companions=("ann",),
)
