"""Sources in buckets as studies have them, and on web servers."""

import gzip
from contextlib import ExitStack

import fsspec
import numpy as np
import pytest
import wfdb
from fsspec.implementations.memory import MemoryFileSystem

from harness.archives import upload
from harness.gate import gate
from holtercloud._storage import access_to
from holtercloud.errors import SettingsError, SourceError
from holtercloud.formats.discovery.sources import find_sources
from holtercloud.formats.files import folders, require_file, web
from holtercloud.formats.probe import probe
from holtercloud.formats.readers import open_reader
from tests.formats import writers
from tests.formats.servers import Policy, Site, serving

SAMPLES = writers.random_samples()
LISTED = ["100", "all", "ward 2/i", "ward 2/t"]


@pytest.fixture
def study(tmp_path):
    site = tmp_path / "site-a"
    for name in ("100", "part"):
        writers.write_wfdb(site, name)
    for extension in ("atr", "man"):
        wfdb.wrann("100", extension, np.array([5]), ["N"], write_dir=str(site))
    (site / "all.hea").write_text("all/1 2 250 1000\npart 1000\n")
    (site / "ward 2").mkdir()
    writers.write_ishne(site / "ward 2" / "i.ecg", SAMPLES)
    (site / "ward 2" / "i.ann").write_bytes(writers.ishne_annotations(1, [("N", 5)]))
    rows = "".join(f"{4 * row},{a},{b}\n" for row, (a, b) in enumerate(SAMPLES.T))
    (site / "ward 2" / "t.csv").write_text("time_ms,II (uV),V5 (uV)\n" + rows)
    (site / "RECORDS").write_text("100\nall\npart\nward 2/\n")
    (site / "ward 2" / "RECORDS").write_text("i.ecg\nt.csv\n")
    (site / "ANNOTATORS").write_text("man\tmanual marks\n")
    (site / "m.csv").write_text("path\n100\nall.hea\nward 2/i.ecg\nward 2/t.csv\ngone\n")
    writers.write_wfdb(tmp_path / "site-b")
    return tmp_path


def by_id(source):
    return {one.id: one for one in find_sources(source).sources}


def assert_whole(sources):
    assert list(sources) == LISTED
    readers = [open_reader(source) for source in sources.values()]
    for reader in readers:
        np.testing.assert_array_equal(writers.read_all(reader), SAMPLES)
        assert not reader.header.warnings
    annotators = [reader.annotations().table["annotator"].tolist() for reader in readers]
    assert annotators == [["atr", "man"], [], ["ann"], []]


@pytest.fixture
def bucket(study, s3_url, s3_port):
    """Puts a policy in force, whose prefixes start from the study. Gives the study's URL."""
    prefix = s3_url.split("/", 3)[3]
    with ExitStack() as stack:

        def under(**rules):
            upload(study, s3_url)
            for name in rules.keys() & {"readable", "listable"}:
                rules[name] = tuple(f"{prefix}/{one}" for one in rules[name])
            endpoint = stack.enter_context(gate(s3_port, Policy(**rules)))
            stack.enter_context(access_to(s3_url, {"endpoint_url": endpoint}).in_force())
            return s3_url

        yield under


def test_a_policy_for_one_prefix(bucket, monkeypatch):
    url = bucket(readable=["site-a/"], listable=["site-a/"])
    assert_whole(by_id(f"{url}/site-a"))
    assert list(by_id(f"{url}/site-a/100")) == list(by_id(f"{url}/site-a/1*.hea")) == ["100"]
    with pytest.raises(SourceError, match="gone: there is no such file"):
        find_sources(f"{url}/site-a/gone")
    for outside in (url, f"{url}/site-b", f"{url}/site-b/rec"):
        with pytest.raises(SourceError, match="cannot be listed: Access Denied"):
            find_sources(outside)
    monkeypatch.setattr(folders, "_MOST_LISTINGS", 0)  # the listing above both is refused
    found = folders.neighbourhoods([f"{url}/site-a/100", f"{url}/site-b/rec"])
    assert len(found[f"{url}/site-a"].files) > 5


def test_a_bucket_that_may_not_be_listed(bucket):
    url = bucket(listable=[]) + "/site-a"
    assert_whole(by_id(url))
    named = by_id(f"{url}/m.csv")
    assert "a missing file is refused too" in named.pop("gone").problem
    assert_whole(named)
    assert by_id(f"{url}/100")["100"].stamp == named["100"].stamp
    assert probe(f"{url}/100").annotators == ("atr", "man")
    with pytest.raises(SourceError, match=r"site-b: cannot be listed.* manifest or a file RECORDS"):
        find_sources(url.replace("site-a", "site-b"))
    (note,) = find_sources(url.replace("site-a", "site-b/rec")).notes
    assert "looked for only as .atr" in note


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        (
            {"listable": [], "readable": ["site-a/all", "site-a/part.hea"]},
            "part.dat.*Forbidden",
        ),
        ({"listable": [], "readable": ["site-a/all"]}, "part.hea.*Forbidden"),
        ({"readable": ["site-a/all", "site-a/part.dat"]}, "part.hea.*Access Denied"),
        ({"broken_listing": True}, "cannot be listed: The listing broke"),
    ],
)
def test_what_the_store_withholds_is_neither_missing_nor_a_gap(bucket, rules, cause):
    with pytest.raises(SourceError, match=cause) as caught:
        writers.open_one(bucket(**rules) + "/site-a/all.hea")
    assert "are missing" not in str(caught.value)
    assert "gap" not in str(caught.value)


def test_an_object_in_glacier_is_no_credentials_problem(bucket):
    found = find_sources(bucket(cold=("100.dat", "100.atr", "i.ecg", "t.csv")) + "/site-a")
    record, fine, holter = found.sources
    np.testing.assert_array_equal(writers.read_all(open_reader(fine)), SAMPLES)
    assert any("cold storage" in note and "t.csv" in note for note in found.notes)
    reader = open_reader(record)
    for read in (lambda: reader.read(0, 1), reader.annotations, lambda: open_reader(holter)):
        with pytest.raises(SourceError, match="Glacier; restore it") as caught:
            read()
        assert "credentials" not in str(caught.value)


@pytest.fixture(params=["ranges", "no ranges", "no lengths"])
def site(request, study):
    site = Site(study, request.param == "ranges", request.param != "no lengths")
    with serving(site) as site.url:
        yield site


def test_a_web_folder_is_listed_by_its_records_file(site):
    url = f"{site.url}/site-a"
    assert_whole(by_id(f"{url}/"))
    assert list(by_id(f"{url}/RECORDS")) == LISTED
    assert list(by_id(f"{url}/1*")) == list(by_id(f"{url}/100.hea?download")) == ["100"]
    assert list(by_id(f"{url}/ward%202/i.ecg")) == ["i"]
    named = by_id(f"{url}/m.csv")
    assert "no such file" in named.pop("gone").problem
    assert_whole(named)

    (site.folder / "site-a" / "100.hea").unlink()
    writers.cut(site.folder / "site-a" / "part.dat", 0)
    changed = by_id(url)
    assert "no such file" in changed["100"].problem
    with pytest.raises(SourceError, match=r"part\.dat is empty"):
        open_reader(changed["all"])
    assert changed["ward 2/i"].stamp == named["ward 2/i"].stamp
    with pytest.raises(SourceError, match=r"site-b: .*no file RECORDS"):
        find_sources(f"{site.url}/site-b")


def test_a_large_file_on_the_web_is_fetched_whole_at_most_once(site):
    samples = writers.random_samples(2, 600_000)
    writers.write_wfdb(site.folder, samples=samples)
    reader = writers.open_one(f"{site.url}/rec")
    site.requests.clear()
    for start in (500_000, 7, 300_000, 599_000):
        np.testing.assert_array_equal(
            reader.read(start, start + 1000).samples, samples[:, start : start + 1000]
        )
    assert [span for _, span in site.requests].count(None) == (not site.has_ranges)


def test_a_compressed_table_is_fetched_as_it_is(site):
    plain = site.folder / "site-a" / "ward 2" / "t.csv"
    (site.folder / "t.csv.gz").write_bytes(gzip.compress(plain.read_bytes()))
    np.testing.assert_array_equal(
        writers.read_all(writers.open_one(f"{site.url}/t.csv.gz")), SAMPLES
    )


def test_a_web_server_that_refuses_or_fails(study, monkeypatch):
    monkeypatch.setattr(web, "_PAUSES_S", (0, 0))
    site = Site(study, token="Bearer open-sesame")
    with serving(site) as address:
        url = f"{address}/site-a/100"
        with pytest.raises(SourceError, match="401 Unauthorized"):
            find_sources(url)
        with pytest.raises(SettingsError, match="often a secret") as caught:
            find_sources(f"{url}.hea?sig=hidden")
        assert "hidden" not in str(caught.value)
        with access_to(url, {"headers": {"Authorization": site.token}}).in_force():
            site.failures = {"site-a/100.dat": [503, 429]}
            np.testing.assert_array_equal(writers.read_all(writers.open_one(url)), SAMPLES)
            site.failures = {"site-a/100.atr": [503] * 3}
            assert "100.atr: cannot be read: the server answers 503" in by_id(url)["100"].problem


def test_no_range_starts_below_zero(study, monkeypatch):
    """adlfs takes none."""
    starts, cat_file = [], MemoryFileSystem.cat_file

    def noting(self, path, start=None, end=None):
        starts.append(start)
        return cat_file(self, path, start, end)

    monkeypatch.setattr(MemoryFileSystem, "cat_file", noting)
    url = f"memory://{study.name}"
    fsspec.filesystem("memory").put(str(study / "site-a"), url, recursive=True)
    assert_whole(by_id(url))
    with pytest.raises(SourceError, match="too short"):
        require_file(f"{url}/100.dat").read(-4, 10)
    assert min(starts) == 0
