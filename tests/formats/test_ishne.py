import datetime as dt

import numpy as np
import pytest

from holtercloud.errors import SourceError
from tests.formats.writers import (
    edit,
    ishne_annotations,
    ishne_header,
    open_one,
    random_samples,
    read_all,
    write_ishne,
)

SAMPLES = random_samples(3)


@pytest.mark.parametrize(
    ("count", "warnings"), [(1000, 0), (3000, 0), (3001, 0), (0, 0), (2**31, 1)]
)
def test_counts_that_real_files_have(tmp_path, count, warnings):
    path = write_ishne(tmp_path / "a.ecg", SAMPLES, count, crc=False, comment=b"odd")
    path.write_bytes(path.read_bytes() + b"\1\2\3")
    reader = open_one(path)
    np.testing.assert_array_equal(read_all(reader), SAMPLES)
    assert len(reader.header.warnings) == warnings


def test_header(tmp_path):
    header = open_one(write_ishne(tmp_path / "a.ecg", SAMPLES, codes=[2, 1, 17])).header
    assert [lead.name for lead in header.leads] == ["X", "ECG2", "ES"]
    assert (header.start_date, header.start_time) == (dt.date(2024, 3, 1), dt.time(8, 30))
    assert (header.age_years, header.sex, header.warnings) == (59, "female", ())
    assert header.identifiers["last_name"] == "Mustermann"
    assert not any(word in repr(header) for word in ("Erika", "4711", "1964"))


@pytest.mark.parametrize("blank", [(0, 0, 0), (-9, -9, -9)])
def test_blank_dates_are_unknown(tmp_path, blank):
    path = write_ishne(tmp_path / "a.ecg", SAMPLES, date=blank, time=blank, birth=blank)
    header = open_one(path).header
    assert (header.start_date, header.start_time, header.age_years) == (None, None, None)
    assert not header.warnings


def test_warnings(tmp_path):
    path = write_ishne(tmp_path / "a.ecg", SAMPLES, date=(31, 2, 2024), resolution=0)
    edit(path, "Erika", "XXXXX")
    checksum, date, gain = open_one(path).header.warnings
    assert ("checksum" in checksum, "date" in date, "gain of II" in gain) == (True, True, True)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (ishne_header(2, 10), "no samples"),
        (ishne_header(2, 10)[:300], "ends inside its header"),
        (ishne_header(13, 10) + bytes(99), "number of leads"),
        (ishne_header(2, 10, rate=0) + bytes(99), "outside the limits"),
        (ishne_header(2, 10, comment=bytes(99))[:600], "where it cannot be"),
        (b"another vendor's file", "not an ISHNE file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(tmp_path, content, cause):
    (tmp_path / "a.ecg").write_bytes(content)
    with pytest.raises(SourceError, match=f"a.ecg: .*{cause}"):
        open_one(tmp_path)


def test_annotations(tmp_path):
    write_ishne(tmp_path / "a.ecg", SAMPLES)
    entries = [(label, 10) for label in "NV!SBPUCXz"]
    (tmp_path / "a.ANN").write_bytes(ishne_annotations(5, entries))
    found = open_one(tmp_path).annotations()
    assert "".join(found.table["symbol"]) == "NVSB/Q=|"
    assert found.table["sample"].tolist() == [15, 25, 45, 55, 65, 75, 85, 95]
    assert found.warnings == ("a.ANN: 1 marks with unknown labels are left out",)
