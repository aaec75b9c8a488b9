import os
import shutil

import pytest
import s3fs

from holtercloud.errors import SourceError
from holtercloud.formats.discovery import sorting
from holtercloud.formats.discovery.sources import find_sources
from holtercloud.formats.probe import probe
from holtercloud.formats.readers import open_reader
from tests.formats.writers import (
    edit,
    random_samples,
    write_edf,
    write_ishne,
    write_raw,
    write_wfdb,
)

SAMPLES = random_samples()


def ids(source, **options):
    return [found.id for found in find_sources(source, **options).sources]


@pytest.fixture
def study(tmp_path):
    root = tmp_path / "study"
    for folder, name in [("a", "100"), ("a", "101.v2"), ("b/é x", "100")]:
        write_wfdb(root / folder, name)
    write_ishne(root / "b" / "holter.ECG", SAMPLES)
    write_edf(root / "b" / "misnamed.bin", {"II": SAMPLES[0]}, records=4)
    for hidden in (".git", "__MACOSX", "out/data"):
        write_wfdb(root / hidden)
    for name in ("out/holtercloud.json", "a/._100.hea", "README.md", "b/lost.dat", "b/more.zip"):
        (root / name).write_text("{}")
    return root


@pytest.fixture(params=["disk", "s3"])
def url(request, study):
    if request.param == "disk":
        return str(study)
    url = request.getfixturevalue("s3_url")
    files = [file for file in study.rglob("*") if file.is_file()]
    s3fs.S3FileSystem().pipe({f"{url}/{f.relative_to(study)}": f.read_bytes() for f in files})
    return url


def test_each_kind_of_source(url):
    found = find_sources(url + "/")
    assert [(source.id, source.format) for source in found.sources] == [
        ("a/100", "wfdb"),
        ("a/101.v2", "wfdb"),
        ("b/holter", "ishne"),
        ("b/misnamed", "edf"),
        ("b/é x/100", "wfdb"),
    ]
    for name in ("out: not searched", "b/lost.dat", "b/more.zip", "README.md"):
        assert sum(name in note for note in found.notes) == 1
    assert ids(f"{url}/a/100") == ids(f"{url}/a/100.hea") == ids(f"{url}/a/100.dat") == ["100"]
    assert ids(f"{url}/a/101.v2") == ["101.v2"]
    assert ids(f"{url}/a/*.dat") == ["100", "101.v2"]
    assert ids(f"{url}/a/10?") == ["100"]
    assert ids(f"{url}/**/100.hea") == ["a/100", "b/é x/100"]
    assert ids(f"{url}/*/*.ecg") == ["b/holter"]
    assert ids(f"{url}/b/é*") == ["é x/100"]
    for nothing, cause in [("c", "no such"), ("*.edf", "no recordings"), ("out", "archive")]:
        with pytest.raises(SourceError, match=cause):
            find_sources(f"{url}/{nothing}")


def test_empty_folder(tmp_path):
    with pytest.raises(SourceError, match=f"{tmp_path}: no recordings"):
        find_sources(tmp_path)


def test_missing_bucket_and_wrong_credentials(s3_url, monkeypatch):
    for source in ("s3://absent", "s3://absent/x", "s3://absent/*.hea"):
        with pytest.raises(SourceError, match="s3://absent"):
            find_sources(source)
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "wrong-secret")
    s3fs.S3FileSystem.clear_instance_cache()
    try:
        with pytest.raises(SourceError, match="check the AWS credentials") as caught:
            find_sources(s3_url)
    finally:
        s3fs.S3FileSystem.clear_instance_cache()
    assert "wrong-secret" not in str(caught.value)


def test_large_folders_cost_one_listing(s3_url, tmp_path, monkeypatch):
    monkeypatch.setattr(sorting, "_MOST_CHECKED", 10)
    names = [f"p{n}/{name}" for n in range(30) for name in ("w.hea", "w.dat", "w.atr")]
    names += [f"ishne/{n}.{extension}" for n in range(30) for extension in ("ecg", "ann")]
    manifest = "path\n" + "".join(f"p{n}/w\n" for n in range(30))
    s3fs.S3FileSystem().pipe({f"{s3_url}/{name}": b"x" for name in names})
    s3fs.S3FileSystem().pipe_file(f"{s3_url}/m.csv", manifest.encode())
    calls, call = [], s3fs.S3FileSystem._call_s3

    async def counted(self, method, *args, **kwargs):
        calls.append(method)
        return await call(self, method, *args, **kwargs)

    monkeypatch.setattr(s3fs.S3FileSystem, "_call_s3", counted)
    assert len(ids(s3_url)) == 60
    assert len(ids(f"{s3_url}/m.csv")) == 30
    assert 0 < len(calls) < 12


def test_equal_ids_are_reported_together(tmp_path):
    write_wfdb(tmp_path, "fine")
    write_wfdb(tmp_path)
    write_ishne(tmp_path / "rec.ecg", SAMPLES)
    fine, clash = find_sources(tmp_path).sources
    assert open_reader(fine).header.samples == 1000
    with pytest.raises(SourceError, match=r"id 'rec'.*rec\.ecg, .*rec\.hea"):
        open_reader(clash)


@pytest.mark.parametrize("name", ["a\\b", "a\nb", os.fsdecode(b"M\xfcller"), "x" * 230])
def test_unsafe_file_name_fails_alone(tmp_path, name):
    write_ishne(tmp_path / f"{name}.ecg", SAMPLES)
    write_wfdb(tmp_path)
    (bad,) = [source for source in find_sources(tmp_path).sources if source.problem]
    assert "cannot be its id" in bad.problem
    assert bad.id.isascii()
    assert (bad.problem + bad.url).encode()


def test_bad_headers_links_and_pipes_harm_no_other_recording(tmp_path):
    write_wfdb(tmp_path)
    (tmp_path / "junk.hea").write_bytes(bytes(range(256)))
    (tmp_path / "x.hea").write_text("x/1 1 250\ny 10\n")
    (tmp_path / "y.hea").write_text("y/1 1 250\nx 10\n")
    (tmp_path / "loop").symlink_to(tmp_path)
    (tmp_path / "dangling.edf").symlink_to(tmp_path / "nowhere")
    os.mkfifo(tmp_path / "pipe.edf")
    found = find_sources(tmp_path)
    junk, fine, *circle = found.sources
    assert (fine.id, len(circle)) == ("rec", 2)
    assert "dangling.edf" in found.notes[0]
    for source in (junk, *circle):
        with pytest.raises(SourceError, match=f"{source.id}.hea"):
            open_reader(source)


def test_stamp_follows_every_file_of_a_recording_and_no_other(tmp_path):
    write_wfdb(tmp_path, "part")
    (tmp_path / "rec.hea").write_text("rec/1 2 250\npart 1000\n")
    stamps = []
    for change in (
        lambda: None,
        lambda: os.utime(tmp_path / "part.dat", (1, 1)),
        lambda: edit(tmp_path / "part.hea", "200/", "4000/"),
        lambda: (tmp_path / "rec.atr").write_bytes(bytes(2)),
        lambda: write_wfdb(tmp_path, "unrelated"),
    ):
        change()
        stamps.append(find_sources(tmp_path).sources[0].stamp)
    assert len(set(stamps)) == 4
    assert stamps[-1] == stamps[-2]


def test_headerless_file_needs_a_layout_which_is_stamped(tmp_path):
    layout = write_raw(tmp_path / "rec.HO2", SAMPLES)
    assert "holtercloud probe" in find_sources(tmp_path).sources[0].problem
    (before,) = find_sources(tmp_path, layout=layout).sources
    edit(layout, "rate_hz = 250", "rate_hz = 500")
    assert find_sources(tmp_path, layout=layout).sources[0].stamp != before.stamp


def test_content_overrules_the_extension(tmp_path):
    layout = write_raw(tmp_path / "c.ho2", SAMPLES)
    write_ishne(tmp_path / "a.edf", SAMPLES)
    shutil.copy(tmp_path / "a.edf", tmp_path / "b.ho2")
    formats = [source.format for source in find_sources(tmp_path, layout=layout).sources]
    assert formats == ["ishne", "ishne", "raw"]


def test_a_folder_that_exists_is_never_a_glob(tmp_path, monkeypatch):
    for folder, name in (("study[2024]", "own"), ("study2", "other")):
        write_wfdb(tmp_path / folder, name)
    assert ids(tmp_path / "study[2024]") == ids(tmp_path / "study[2024]" / "*.hea") == ["own"]
    assert ids(tmp_path / "study[12]" / "*.hea") == ["study2/other"]
    with pytest.raises(SourceError, match="no such file"):
        find_sources(tmp_path / "study[2024]" / "other.hea")
    monkeypatch.chdir(tmp_path / "study[2024]")
    assert ids("*.hea") == ["own"]
    (tmp_path / "m.csv").write_text("path\nstudy[2024]/own\nstudy[2024]/other\nstudy2/*\n")
    found = {one.id: one.problem is None for one in find_sources(tmp_path / "m.csv").sources}
    assert found == {"study2/*": False, "study[2024]/other": False, "study[2024]/own": True}


def test_a_records_file_on_a_disk_lists_recordings(study):
    (study / "RECORDS").write_text("a/100\r\nb/holter.ECG\r\n../outside\r\n")
    found = find_sources(study / "RECORDS")
    assert [source.id for source in found.sources] == ["a/100", "b/holter"]
    assert "../outside" in found.notes[0]


SCP = bytes(2) + (600).to_bytes(4, "little") + bytes(4) + (136).to_bytes(4, "little") + b"\r\r"
FOREIGN = {
    "IM000001": (bytes(128) + b"DICM" + bytes(400), "a DICOM file"),
    "new.ecg": ((SCP + b"SCPECG").ljust(700, b"\1"), "an SCP-ECG file"),
    "old.bin": (SCP.ljust(600, b"\0"), "an SCP-ECG file"),
    "fda.xml": (b'<?xml version="1.0"?>\n<AnnotatedECG xmlns="urn:hl7-org:v3">', "an HL7 aECG"),
    "muse.XML": (b'<!DOCTYPE RestingECG SYSTEM "restecg.dtd">\n<RestingECG>', "a GE MUSE XML"),
    "philips.xml": ("<restingecgdata><patient/>".encode("utf-16"), "a Philips XML ECG"),
    "other.xml": (b"<export><Waveform/></export>", "an XML ECG"),
}


@pytest.mark.parametrize("name", FOREIGN)
def test_a_format_that_is_not_read_is_named_for_what_it_is(tmp_path, name):
    content, kind = FOREIGN[name]
    (tmp_path / name).write_bytes(content)
    (tmp_path / "settings.xml").write_text("<settings><lead>ECG</lead></settings>")
    layout = write_raw(tmp_path / "rec.ho2", SAMPLES)
    found = find_sources(tmp_path, layout=layout)
    assert [source.id for source in found.sources] == ["rec"]
    (note,) = [note for note in found.notes if name in note]
    assert kind in note
    assert "settings.xml" not in note
    for options in ({}, {"layout": layout}):
        problem = find_sources(tmp_path / name, **options).sources[0].problem
        assert f"{name}: it is {kind}" in problem
        assert "probe" not in problem
    with pytest.raises(SourceError, match=f"it is {kind}"):
        probe(tmp_path / name)


def test_without_options_the_stamps_are_those_of_the_first_release(tmp_path):
    """Or an upgrade would read every archive's sources again."""
    write_wfdb(tmp_path)
    write_ishne(tmp_path / "i.ecg", SAMPLES)
    layout = write_raw(tmp_path / "r.ho2", SAMPLES)
    for file in tmp_path.iterdir():
        os.utime(file, (1, 1))
    found = find_sources(tmp_path, layout=layout, encoding="cp1250", ecg_rate_hz=100)
    assert [source.stamp for source in found.sources] == [
        "91617e6929048630f32a714324734a6e",
        "de10ff6c70fb3014c97be0ef9d8b00e5",
        "88f4046a686646ac00fc22a4b204bc9a",
    ]
