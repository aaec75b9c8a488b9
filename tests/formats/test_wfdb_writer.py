import numpy as np
import pytest
import wfdb

from holtercloud.archive.store import Store
from holtercloud.formats.wfdb.writer import write_record
from tests.formats.writers import open_one, random_samples


@pytest.mark.parametrize(("last_mv", "bits"), [(1.0, "16"), (40.0, "32")])
def test_wfdb_python_reads_what_was_written_in_pieces(tmp_path, last_mv, bits):
    signal_mv = random_samples() / 1000
    signal_mv[0, 5], signal_mv[1, -1] = np.nan, last_mv
    target = Store(str(tmp_path / "out[1]"))

    write_record(
        lambda extension: target.writing(f"r.{extension}"),
        "r",
        250,
        ["II", "V5"],
        lambda: np.array_split(signal_mv, 3, axis=1),
        ["Made up."],
    )

    record = wfdb.rdrecord(str(tmp_path / "out[1]" / "r"))
    np.testing.assert_allclose(record.p_signal.T, signal_mv)
    assert (record.fmt, record.comments) == ([bits] * 2, ["Made up."])
    assert sorted(path.name for path in (tmp_path / "out[1]").iterdir()) == ["r.dat", "r.hea"]
    reader = open_one(tmp_path)
    assert reader.read(0, 1000).sums == reader.header.checksums != {}
