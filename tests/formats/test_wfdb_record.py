import datetime as dt
import tracemalloc

import numpy as np
import pytest
import wfdb

from holtercloud.errors import SourceError
from holtercloud.formats.discovery.sources import find_sources
from holtercloud.formats.readers import open_reader
from tests.formats.writers import (
    cut,
    edit,
    millivolts,
    open_one,
    random_samples,
    read_all,
    write_wfdb,
)

SAMPLES = random_samples()
PUBLIC = """
    03700181 100_3chan 3000003_0003 310derive 310derive_2 310derive_3 311derive 311derive_2
    311derive_3 311derive_4 a103l a103l-no-len binformats flacformats mixedsignals test01_00s
    test01_00s_frame test01_00s_skew test01_00s_skewframe v102s multi-segment/041s/041s
    multi-segment/fixed1/v102s multi-segment/s25047/s25047-2704-05-04-10-44
    ../mitdb/101 ../cudb/cu08 ../ludb/10 ../svdb/801 ../nstdb/118e_6 ../ptbdb/patient005/s0031lre
"""


@pytest.mark.parametrize("name", PUBLIC.split())
def test_public_records_equal_wfdb_pythons(data, name):
    record = data / "wfdb-formats" / name
    reader, oracle = open_one(record), wfdb.rdrecord(str(record), smooth_frames=False)
    header = reader.header
    for lead, signal in zip(header.leads, millivolts(reader), strict=True):
        index = oracle.sig_name.index(lead.source_name)
        np.testing.assert_allclose(signal, oracle.e_p_signal[index].repeat(lead.repeat))
        assert header.rate_hz == oracle.fs * oracle.samps_per_frame[index] * lead.repeat
    assert (header.start_date, header.start_time) == (oracle.base_date, oracle.base_time)

    cuts = np.sort(np.random.default_rng(0).integers(0, header.samples, 9)).tolist()
    slabs = [reader.read(*span) for span in zip([0, *cuts], [*cuts, header.samples], strict=True)]
    np.testing.assert_array_equal(np.hstack([slab.samples for slab in slabs]), read_all(reader))
    assert header.checksums or name.endswith("no-len")
    for key, claimed in header.checksums.items():
        assert sum(slab.sums.get(key, 0) for slab in slabs) % 65536 == claimed


def test_segments_are_no_recordings_and_missing_ones_are_gaps(data):
    sources = find_sources(data / "wfdb-formats" / "multi-segment").sources
    assert [source.id.partition("/")[0] for source in sources] == [
        *("041s", "fixed1", "p000878", "s25047", "s25047")
    ]
    reader = open_reader(sources[2])
    assert "3269321_0003.hea" in reader.header.warnings[0]
    expected = np.full(20_000, -32768)
    held = wfdb.rdrecord(sources[2].url.rpartition("/")[0] + "/3269321_0002", physical=False)
    expected[5750:7500] = np.where(held.d_signal[:, 0] == -128, -32768, held.d_signal[:, 0])
    np.testing.assert_array_equal(reader.read(0, 20_000).samples, [expected])
    with pytest.raises(SourceError, match=r"44n\.hea: it holds no ECG, only HR, PULSE"):
        open_reader(sources[4])


@pytest.mark.parametrize(
    ("name", "samples"), [("afdb-beats/03665", 0), ("nsrdb-beats/16272", 11520000)]
)
def test_records_of_annotations_alone(data, name, samples):
    reader = open_one(data / name)
    last = reader.annotations().table["sample"].max()
    assert (reader.header.leads, reader.header.samples) == ((), samples or last + 1)
    assert reader.read(5, 10).samples.shape == (0, 5)


def test_leads_and_gains_change_between_segments(tmp_path):
    write_wfdb(tmp_path, "a", SAMPLES, names=["II", "V5"])
    write_wfdb(tmp_path, "b", SAMPLES, names=["v1", "ii"], gain="0.1(5)/uV")
    write_wfdb(tmp_path, "c", SAMPLES)
    (tmp_path / "c.dat").unlink()
    (tmp_path / "rec.hea").write_text("rec/4 3 250\nlayout 0\na 1000\nb 1000\nc 1000\n")
    reader = open_one(tmp_path)
    expected = np.full((3, 3000), np.nan)
    expected[[0, 1], :1000], expected[[2, 0], 1000:2000] = SAMPLES / 200, (SAMPLES - 5) / 100
    assert [lead.name for lead in reader.header.leads] == ["II", "V5", "V1"]
    np.testing.assert_allclose(millivolts(reader), expected)
    assert reader.header.warnings == ("data files are missing: c.dat",)


@pytest.mark.parametrize(
    "gain", ["200", "200000/V", "0.2/uV", "0.2/µV", "0,2/μV", "2e2(0)/mv", "200.0(0.0)/mV"]
)
def test_units(tmp_path, gain):
    reader = open_one(write_wfdb(tmp_path, gain=gain))
    np.testing.assert_allclose(millivolts(reader), SAMPLES / 200)
    assert not reader.header.warnings


@pytest.mark.parametrize("gain", ["0", "0/uV", "200/NU"])
def test_uncalibrated_gain_is_the_default_with_a_warning(tmp_path, gain):
    reader = open_one(write_wfdb(tmp_path, gain=gain))
    np.testing.assert_allclose(millivolts(reader), SAMPLES / 200)
    assert "gain of II, V5" in reader.header.warnings[0]


def test_baseline_beyond_16_bits(tmp_path):
    reader = open_one(write_wfdb(tmp_path, gain="200(-100000)/mV"))
    np.testing.assert_array_equal(read_all(reader), SAMPLES)
    np.testing.assert_allclose(millivolts(reader), (SAMPLES + 100_000) / 200)


def test_checksum_shows_a_changed_byte(tmp_path):
    header = write_wfdb(tmp_path)
    content = bytearray((tmp_path / "rec.dat").read_bytes())
    content[2] ^= 1
    (tmp_path / "rec.dat").write_bytes(content)
    reader = open_one(header)
    sums = reader.read(0, 1000).sums
    wrong = [name for name, claimed in reader.header.checksums.items() if sums[name] != claimed]
    assert wrong == ["V5 in rec.dat"]


def test_missing_data_file_is_named(tmp_path):
    header = write_wfdb(tmp_path)
    (tmp_path / "rec.dat").unlink()
    with pytest.raises(SourceError, match=r"rec\.hea: .*missing: rec\.dat"):
        open_one(header)
    (tmp_path / "rec.atr").touch()
    with pytest.raises(SourceError, match=r"rec\.hea: .*missing: rec\.dat"):
        open_one(header)


def test_data_beyond_the_stated_length_is_reported(tmp_path):
    header = write_wfdb(tmp_path)
    edit(header, "250 1000", "250 100")
    assert "only the 100 in its header" in open_one(header).header.warnings[0]


def test_renamed_record_reads_its_own_data_and_hides_its_old_name(tmp_path):
    write_wfdb(tmp_path, "Mustermann")
    (tmp_path / "Mustermann.hea").rename(tmp_path / "s 1.HEA")
    (tmp_path / "Mustermann.dat").rename(tmp_path / "s 1.DAT")
    write_wfdb(tmp_path, "Mustermann", random_samples(seed=1))
    np.testing.assert_array_equal(read_all(open_one(tmp_path / "s 1")), SAMPLES)
    for name in ("s 1.DAT", "Mustermann.dat"):
        (tmp_path / name).unlink()
    with pytest.raises(SourceError, match=r"missing: s 1\.dat$"):
        open_one(tmp_path / "s 1")


@pytest.mark.parametrize("name", ["né à Sète", "patient 01", "site 2 no. 7"])
def test_name_with_spaces_and_accents(tmp_path, name):
    np.testing.assert_array_equal(read_all(open_one(write_wfdb(tmp_path, name))), SAMPLES)


@pytest.mark.parametrize("prefix", ["../", "{root}/", "..\\"])
def test_header_reaches_no_other_folder(tmp_path, prefix):
    write_wfdb(tmp_path, "other")
    header = write_wfdb(tmp_path / "inner")
    (tmp_path / "inner" / "rec.dat").unlink()
    edit(header, "rec.dat", prefix.format(root=tmp_path) + "other.dat")
    with pytest.raises(SourceError, match="missing"):
        open_one(header)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("latin-1"),
        lambda text: ("\n" + text.replace("\n", " \n\n").replace(" 16 ", "\t16\t")).encode(),
    ],
)
def test_header_as_people_save_it(tmp_path, save):
    path = write_wfdb(tmp_path, gain="0.2/µV", tail="8:30:00.5 01/03/2024")
    text = path.read_text("utf-8") + "# Müller\n# Age: 61\n# Sex: Female\n"
    path.write_text(text, "utf-8")
    clean = open_one(path).header
    assert (clean.age_years, clean.sex, clean.warnings) == (61, "female", ())
    assert "Müller" in clean.identifiers["comments"]
    assert "Müller" not in repr(clean)
    path.write_bytes(save(text))
    assert open_one(path).header == clean


@pytest.mark.parametrize(
    ("tail", "date", "time", "warnings"),
    [
        ("0:0:0 0/0/0", None, None, 0),
        ("0:0:0", None, None, 0),
        ("0:0:0 01/03/2024", dt.date(2024, 3, 1), dt.time(0), 0),
        ("31:51 01/03/2024", dt.date(2024, 3, 1), dt.time(0, 31, 51), 0),
        ("10:30.250", None, dt.time(0, 10, 30, 250_000), 0),
        ("61:51", None, None, 1),
        ("8:30:00 2024-03-01", dt.date(2024, 3, 1), dt.time(8, 30), 0),
        ("01/03/2024 8:30:00", dt.date(2024, 3, 1), dt.time(8, 30), 0),
        ("01-Mar-2024 08:30:00", dt.date(2024, 3, 1), dt.time(8, 30), 0),
        ("8:30:00 31/02/2024", None, dt.time(8, 30), 1),
        ("8:30:00 03/25/2024", None, dt.time(8, 30), 1),
        ("8:30:00 01/03/24", None, dt.time(8, 30), 1),
        ("25:00:00 01/03/2704", dt.date(2704, 3, 1), None, 1),
        ("10:30", None, dt.time(0, 10, 30), 1),
    ],
)
def test_odd_dates(tmp_path, tail, date, time, warnings):
    header = open_one(write_wfdb(tmp_path, tail=tail)).header
    assert (header.start_date, header.start_time, len(header.warnings)) == (date, time, warnings)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("rec 2", "rec 99999999", "past the limit"),
        ("rec 2", "rec/99999999 2", "past the limit"),
        ("rec 2", "rec 3", "announces 3 signals and describes 2"),
        ("rec 2 250", "rec 2 1e9", "outside the limits"),
        ("rec 2 250", "rec 2 0.5", "outside the limits"),
        ("rec 2 250", "rec 2 nan", "not a usable number"),
        ("250 1000", "250 -5", "negative"),
        (".dat 16", ".dat 16x99999999", "past the limit"),
        (".dat 16", ".dat 16+99999999999", "no samples"),
        (".dat 16", ".dat 17", "unknown format 17"),
        (".dat 16", ".dat 516", "not the FLAC stream"),
        ("200/mV", "1,200/mV", "ambiguous"),
        ("200/mV", "Mustermann", "line 2: the gain"),
        ("rec 2 250 1000", "Erika Mustermann, born 1964", "line 1: the number of signals"),
    ],
)
def test_bad_header_is_refused_without_a_quote(tmp_path, old, new, cause):
    header = write_wfdb(tmp_path)
    edit(header, old, new)
    with pytest.raises(SourceError, match=cause) as caught:
        open_one(header)
    assert f"{tmp_path}/rec." in str(caught.value)
    assert "Mustermann" not in str(caught.value)


def test_limits_on_leads_and_length(tmp_path):
    with pytest.raises(SourceError, match="33 ECG leads, and the limit is 32"):
        open_one(write_wfdb(tmp_path, "wide", random_samples(33), names=["ECG"] * 33))
    write_wfdb(tmp_path, "a")
    (tmp_path / "long.hea").write_text("long/2 2 250\na 1000\n~ 999999999999\n")
    with pytest.raises(SourceError, match="limit of 400 days"):
        open_one(tmp_path / "long")


def test_nothing_is_allocated_by_a_claim(tmp_path):
    header = write_wfdb(tmp_path)
    edit(header, "250 1000", "250 999999999999999")
    edit(header, ".dat 16", ".dat 16:999999999")
    open_one(header)
    tracemalloc.start()
    samples = read_all(open_one(header))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert samples.shape == SAMPLES.shape
    assert peak < 1e6


def test_damaged_flac_is_an_error(data, tmp_path):
    for file in (data / "wfdb-formats").glob("mixedsignals*"):
        (tmp_path / file.name).write_bytes(file.read_bytes())
    content = bytearray((tmp_path / "mixedsignals_e.dat").read_bytes())
    content[30_000:30_100] = bytes(100)
    (tmp_path / "mixedsignals_e.dat").write_bytes(content)
    with pytest.raises(SourceError, match=r"mixedsignals_e\.dat: the FLAC stream is damaged"):
        read_all(open_one(tmp_path))
    cut(tmp_path / "mixedsignals_e.dat", 20)
    with pytest.raises(SourceError, match=r"mixedsignals_e\.dat"):
        open_one(tmp_path)


@pytest.mark.parametrize("name", ["rec", "100"])
@pytest.mark.parametrize("folder", ["exported/", "C:\\data\\", "/home/a/2024/"])
def test_folder_in_the_names_of_a_header(tmp_path, folder, name):
    header = write_wfdb(tmp_path, name)
    header.write_text("".join(folder + line for line in header.read_text().splitlines(True)))
    np.testing.assert_array_equal(read_all(open_one(tmp_path)), SAMPLES)
    (tmp_path / "all.hea").write_text(f"{folder}all/2 2 250 2000\n" + f"{folder}{name} 1000\n" * 2)
    np.testing.assert_array_equal(read_all(open_one(tmp_path)), np.tile(SAMPLES, 2))


@pytest.fixture
def segmented(tmp_path):
    for name in ("rec_0001", "rec_0002", "last"):
        write_wfdb(tmp_path, name)
    (tmp_path / "rec_layout.hea").write_text("rec_layout 1 250 0\n~ 0 200/mV 12 0 0 0 0 II\n")
    lines = ["rec/4 2 250 3000", "rec_layout 0", "rec_0001 1000", "rec_0002 1000", "last 1000"]
    (tmp_path / "rec.hea").write_text("\n".join(lines))
    return tmp_path / "rec.hea"


@pytest.mark.parametrize("announced", [2, 5])
def test_miscounted_segments_that_add_up_are_read(segmented, announced):
    edit(segmented, "rec/4", f"rec/{announced}")
    reader = open_one(segmented.parent)
    np.testing.assert_array_equal(read_all(reader), np.tile(SAMPLES, 3))
    assert f"announces {announced} segments and lists 4" in reader.header.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("rec_0001 1000\n", "", "announces 4 segments and describes 3"),
        ("250", "fast", "sampling rate"),
        ("last 1000", "last 1OOO", "segment's length"),
    ],
)
def test_damaged_record_fails_as_one_and_its_segments_are_no_recordings(segmented, old, new, cause):
    edit(segmented, old, new)
    with pytest.raises(SourceError, match=rf"rec\.hea.*{cause}"):
        open_one(segmented.parent)


def test_layout_header_alone_is_no_recording(segmented):
    with pytest.raises(SourceError, match=r"rec_layout\.hea: there are no samples"):
        open_one(segmented.with_name("rec_layout.hea"))
