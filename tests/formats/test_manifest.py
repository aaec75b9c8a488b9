from pathlib import Path

import pytest
import s3fs

from holtercloud.errors import SourceError
from holtercloud.formats.discovery.ids import id_fault
from holtercloud.formats.discovery.sources import find_sources
from holtercloud.formats.readers import open_reader
from tests.formats.writers import random_samples, write_edf, write_ishne, write_wfdb

EXAMPLE = Path(__file__).parents[2] / "ingest" / "manifest.csv"


def listed(tmp_path, text, **options):
    write_wfdb(tmp_path / "a")
    (tmp_path / "m.csv").write_text(text, encoding="utf-8")
    return {source.id: source for source in find_sources(tmp_path / "m.csv", **options).sources}


def test_example_manifest(tmp_path):
    for name in ("007", "007b"):
        write_wfdb(tmp_path / "recordings/site-a", name)
    (site := tmp_path / "recordings/site-b").mkdir()
    write_ishne(site / "012.ecg", random_samples())
    write_edf(site / "031.edf", {"II": random_samples()[0]}, records=4)
    sources = listed(tmp_path, EXAMPLE.read_text())
    assert list(sources) == ["007", "007-followup", "012", "031"]
    assert [open_reader(source).header.samples for source in sources.values()] == [1000] * 4
    assert sources["007"].metadata == {
        "subject": "S001",
        "start": "2024-03-01T08:30:00",
        "age_years": 61,
        "sex": "female",
        "site": "A",
    }


def test_paths_as_people_write_them(tmp_path, s3_url):
    write_wfdb(tmp_path / "a")
    for name in ("rec.hea", "rec.dat"):
        s3fs.S3FileSystem().pipe_file(f"{s3_url}/{name}", (tmp_path / "a" / name).read_bytes())
    paths = ["a\\rec.hea", "./a/../a/REC", "a/rec.dat", f"{tmp_path}/a/rec", f"{s3_url}/rec"]
    sources = listed(tmp_path, "id,File\n" + "".join(f"{n},{p}\n" for n, p in enumerate(paths)))
    assert [open_reader(source).header.samples for source in sources.values()] == [1000] * 5
    assert list(listed(tmp_path, "path\na/rec.dat\na/gone\n")) == ["a/gone", "a/rec"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("x,a/gone.hea,", "line 3: .*gone.hea: there is no such file"),
        ("x,,", "line 3: the path is empty"),
        (",,2024-03-01", None),
        ("x,a/rec,2024-02-31", "line 3: '2024-02-31' in the column start"),
        ("x,a/rec,45352.35", "line 3: '45352.35' in the column start"),
        ("x,a/rec,,more", "line 3: it has more cells"),
        ("x,simplecache::a://b,", "line 3: a path must be local"),
        ("../../etc/x,a/rec,", "cannot be its id"),
        ("/etc/x,a/rec,", "cannot be its id"),
        ("C:x,a/rec,", "cannot be its id"),
        ("..,a/rec,", "cannot be its id"),
        ("x,a/rec,\nx,a/rec,", "2 recordings would have the id 'x'"),
    ],
)
def test_bad_row_fails_alone(tmp_path, row, cause):
    sources = listed(tmp_path, f"id,path,start\nfine,a/rec,2024-03-01\n{row}\n")
    assert open_reader(sources.pop("fine")).header.samples == 1000
    assert len(sources) == (cause is not None)
    for name, source in sources.items():
        assert id_fault(name) is None
        with pytest.raises(SourceError, match=cause):
            open_reader(source)


def test_ambiguous_start_needs_the_order(tmp_path):
    text = "path;start date;start time\na/rec;01/03/2024;8:30\n"
    with pytest.raises(SourceError, match=r"m\.csv, line 2: '01/03/2024'.*--date-order"):
        listed(tmp_path, text)
    assert listed(tmp_path, text, date_order="mdy")["a/rec"].metadata == {
        "start": "2024-01-03T08:30:00"
    }


def test_manifest_of_nothing(tmp_path):
    with pytest.raises(SourceError, match="none of the manifest's files was found"):
        listed(tmp_path, "path\nb/rec\n")
    with pytest.raises(SourceError, match="no recordings"):
        listed(tmp_path, "path\n")
