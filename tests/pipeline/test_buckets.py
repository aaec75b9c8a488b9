"""Archives in buckets as studies have them: other credentials, narrow policies, odd names."""

import pickle
import shutil
import uuid
from functools import partial

import pytest

import holtercloud
from harness import s3
from harness.archives import cli, results_of, upload
from harness.gate import DENIED, deletes_denied, gate, only_below, requester_pays
from holtercloud._storage import access_to
from holtercloud.archive import layout
from holtercloud.archive.store import Store

pytestmark = pytest.mark.usefixtures("client")


@pytest.fixture(scope="module")
def bare(analysed, tmp_path_factory):
    """`analysed` without its cohort, whose many small objects take long to write."""
    folder = tmp_path_factory.mktemp("bare") / "archive"
    return shutil.copytree(analysed, folder, ignore=shutil.ignore_patterns("cohort*", "summaries"))


def below(url, folder=""):
    return list(Store(url).sizes(folder))


def test_with_deletes_denied_remove_and_prune_fail_by_name(bare, s3_url, s3_port, caplog):
    caplog.set_level("WARNING")
    upload(bare, s3_url)
    Store(s3_url).write("data/abandoned/signal-0/shard", b"x")
    with gate(s3_port, deletes_denied) as endpoint:
        done = cli("remove", s3_url, "single", "--storage-option", f"endpoint_url={endpoint}")
        with pytest.raises(holtercloud.ArchiveError, match=r"delete .*/shard.*: Access Denied"):
            holtercloud.prune(s3_url, storage_options={"endpoint_url": endpoint})

    assert (done.returncode, done.stdout) == (2, "")
    assert f"single is NOT erased: cannot delete {s3_url}/recordings/single-" in done.stderr
    assert "leases/" in caplog.text
    # The leases that could not be deleted hold nobody up, though this process is alive.
    holtercloud.remove(s3_url, "single")
    assert not [path for path in below(s3_url) if "single" in path]
    holtercloud.prune(s3_url)
    assert below(s3_url, layout.LEASES) == []


@pytest.mark.parametrize("kept", ["/data/", "/summaries/", "/reports/"])
def test_a_deletion_that_is_only_claimed_is_found_out(bare, s3_url, s3_port, kept):
    def pretending(request, _):
        return (200, b"<DeleteResult/>") if kept in "".join(request.deleted_keys) else None

    upload(bare, s3_url)
    Store(s3_url).write("summaries/old/cohort.parquet", b"single")
    with (
        gate(s3_port, pretending) as endpoint,
        pytest.raises(holtercloud.ArchiveError, match=f"NOT erased.*{kept}.*still lists it"),
    ):
        holtercloud.remove(s3_url, "single", storage_options={"endpoint_url": endpoint})


def test_remove_says_that_a_versioned_bucket_forgets_nothing(bare, s3_url, s3_port, caplog):
    def versioned(_, forward):
        status, content, headers = forward()
        return status, content, headers | {"x-amz-version-id": "3HL4kqt"}

    caplog.set_level("WARNING")
    upload(bare, s3_url)
    holtercloud.remove(s3_url, "long")
    assert "versioned" not in caplog.text
    with gate(s3_port, versioned) as endpoint:
        holtercloud.remove(s3_url, "single", storage_options={"endpoint_url": endpoint})
    assert "old versions still hold single" in caplog.text


@pytest.mark.parametrize("place", ["disk", "bucket"])
def test_an_archive_s_name_is_no_pattern(bare, s3_url, tmp_path, place):
    parent = str(tmp_path) if place == "disk" else s3_url
    odd, alike = f"{parent}/study[2024] *?", f"{parent}/study2 ab"
    for url in (odd, alike):
        upload(bare, url)
    before = below(alike)

    holtercloud.remove(odd, "single")
    holtercloud.prune(odd)
    Store(odd).write("data/abandoned/signal-0/shard", b"x")
    assert holtercloud.prune(odd).objects == 1
    with Store(odd).writing("large[1]") as file:
        file.write(b"x")

    assert not [path for path in below(odd) if "single" in path or path.startswith("leases/")]
    assert Store(odd).read("large[1]") == b"x"
    assert holtercloud.open_archive(odd).results("long").load().sizes["lead"]
    assert below(alike) == before


def test_more_objects_than_one_request_takes_are_listed_and_deleted(s3_url):
    store = Store(s3_url)
    store.write_many({f"many/{number}": b"x" for number in range(1005)} | {"many2": b"x"})
    assert len(store.sizes("many")) == 1005
    store.delete_folder("many")
    assert below(s3_url) == ["many2"]


@pytest.mark.parametrize("place", ["disk", "bucket"])
def test_a_large_write_that_fails_leaves_nothing(s3_url, tmp_path, place):
    store = Store(str(tmp_path) if place == "disk" else s3_url)

    def write():
        with store.writing("large") as file:
            file.write(b"half")
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        write()
    assert store.sizes("") == {}


def test_a_whole_study_under_a_policy_for_its_prefix(simulated, s3_url, s3_port):
    with gate(s3_port, partial(only_below, s3_url.split("/", 3)[3])) as endpoint:
        limited = {"storage_options": {"endpoint_url": endpoint}}
        assert holtercloud.run(simulated / "ward", s3_url, **limited).done == ("short",)
        archive = holtercloud.open_archive(s3_url, **limited)
        assert archive.signal("short").sel(time=slice(0, 1)).notnull().all()
        assert archive.results("short").load().sizes["lead"]
        assert holtercloud.export(s3_url, f"{s3_url}/export", format="csv", **limited).failed == {}
        assert holtercloud.verify(s3_url, **limited).failed == {}
        assert holtercloud.prune(s3_url, **limited).objects == 0
        holtercloud.remove(s3_url, "short", **limited)
        with pytest.raises(holtercloud.ArchiveError, match=r"Denied.*s3:GetObject"):
            holtercloud.status(f"{s3_url}-other", **limited)


def test_a_refused_listing_is_not_an_empty_archive(bare, s3_url, s3_port):
    upload(bare, s3_url)
    with gate(s3_port, lambda request, _: None if request.key else DENIED) as endpoint:
        archive = holtercloud.open_archive(s3_url, storage_options={"endpoint_url": endpoint})
        assert len(archive.beats("long"))
        with pytest.raises(holtercloud.ArchiveError, match=r"cannot list.*s3:ListBucket"):
            archive.recordings()


def test_an_object_in_glacier_is_no_matter_of_credentials(bare, s3_url, s3_port):
    def frozen(request, _):
        error = b"<Error><Code>InvalidObjectState</Code><Message>Not valid</Message></Error>"
        return (403, error) if "/data/" in request.key else None

    upload(bare, s3_url)
    with gate(s3_port, frozen) as endpoint:
        archive = holtercloud.open_archive(s3_url, storage_options={"endpoint_url": endpoint})
        for read in (archive.beats, archive.results):
            with pytest.raises(holtercloud.ArchiveError, match=r"Glacier.*restored first$"):
                read("long")


@pytest.fixture(scope="module")
def other_server(tmp_path_factory):
    """A second server, whose bucket has the same name. It has keys of its own, and is public."""
    (port,) = s3.free_ports(1)
    folder = tmp_path_factory.mktemp("other")
    with s3.seaweedfs(folder, port, "holter", keys=("other-key", "other-secret"), public=True):
        yield port


@pytest.fixture
def elsewhere(other_server):
    endpoint = f"http://127.0.0.1:{other_server}"
    return {"endpoint_url": endpoint, "key": "other-key", "secret": "other-secret"}


def on_other_server(folder, options):
    url = f"s3://holter/{uuid.uuid4().hex}"
    with access_to(url, options).in_force():
        upload(folder, url)
    return url


def test_a_public_source_on_one_server_and_the_archive_on_another(
    simulated, analysed, s3_url, elsewhere
):
    source = on_other_server(simulated, elsewhere)
    with access_to(source, elsewhere).in_force():
        Store(source).write("arms.csv", b"id,arm\nlong,placebo\n")
    public = {"endpoint_url": elsewhere["endpoint_url"], "anon": True}
    with pytest.raises(holtercloud.SourceError):
        holtercloud.list_sources(source)

    assert len(holtercloud.list_sources(source, source_options=public)) == 3
    tables = {"metadata": f"{source}/arms.csv", "config": f"{s3_url}/settings.toml"}
    Store(s3_url).write("settings.toml", b"")
    outcome = holtercloud.run(source, f"{s3_url}/a", report=False, source_options=public, **tables)

    assert outcome.failed == {}
    assert results_of(f"{s3_url}/a") == results_of(analysed)
    assert holtercloud.open_archive(f"{s3_url}/a").cohort_table()["arm"][0] == "placebo"


def test_a_requester_pays_source_and_archive(simulated, s3_url, s3_port):
    upload(simulated / "ward", f"{s3_url}/in")
    with gate(s3_port, requester_pays) as endpoint:
        with pytest.raises(holtercloud.SourceError):
            holtercloud.list_sources(f"{s3_url}/in", source_options={"endpoint_url": endpoint})
        paying = {"endpoint_url": endpoint, "requester_pays": True}
        outcome = holtercloud.ingest(
            f"{s3_url}/in", f"{s3_url}/a", source_options=paying, storage_options=paying
        )
        holtercloud.remove(f"{s3_url}/a", "short", storage_options=paying)
    assert outcome.done == ("short",)


def test_a_job_s_secrets_reach_the_workers_and_no_record_or_log(
    simulated, s3_url, elsewhere, cluster, tmp_path
):
    upload(simulated / "ward", s3_url)
    Store(s3_url).write("broken.hea", b"broken 1 fast\n")
    archive = f"s3://holter/{uuid.uuid4().hex}"
    second = on_other_server(simulated, elsewhere)
    other = ", ".join(f'{name} = "{value}"' for name, value in elsewhere.items())
    (tmp_path / "job.toml").write_text(
        f"""
        archive = "{archive}"
        sources = [
            "{s3_url}",
            {{ url = "{second}/single.hea", options = {{ {other} }} }},
        ]
        stages = ["ingest", "analyze", "enhance", "export", "verify", "prune"]
        source_options = {{ key = "{s3.KEY}", secret = {{ env = "AWS_SECRET_ACCESS_KEY" }} }}
        storage_options = {{ endpoint_url = "{elsewhere["endpoint_url"]}", key = "other-key" }}
        export = {{ out = "{archive}/export" }}
        """
    )
    secret = ("--storage-option", "secret=other-secret")

    done = cli("job", tmp_path / "job.toml", *secret, "--scheduler", cluster, "--verbose")

    assert "2 done, 1 failed" in done.stdout, done.stderr
    with access_to(archive, elsewhere).in_force():
        stored = Store(archive).read_many(below(archive))
    assert "export/single.beats" in stored
    for text in (done.stdout.encode(), done.stderr.encode(), *stored.values()):
        assert not [
            one for one in (b"other-secret", b"other-key", s3.SECRET.encode()) if one in text
        ]


def test_an_open_archive_keeps_its_options_and_shows_none(bare, elsewhere, monkeypatch):
    url = on_other_server(bare, elsewhere)
    archive = holtercloud.open_archive(url, storage_options=elsewhere)
    assert archive.all_beats().compute()["recording"].nunique() == 3
    assert archive.signal("single").count().compute() == 70 * 128
    assert archive.map(lambda archive, name: len(archive.beats(name)))["failure"].isna().all()
    assert "other-secret" not in repr(archive) + repr(vars(archive))

    by_name = {"storage_options": elsewhere | {"secret": {"env": "STUDY_SECRET"}}}
    with pytest.raises(holtercloud.SettingsError, match="STUDY_SECRET, which is not set"):
        holtercloud.open_archive(url, **by_name)
    monkeypatch.setenv("STUDY_SECRET", "other-secret")
    assert b"other-secret" not in pickle.dumps(
        holtercloud.open_archive(url, **by_name).results("long")
    )
    with pytest.raises(holtercloud.ClusterError, match=r"no access to the archive.*STUDY_SECRET"):
        holtercloud.verify(url, **by_name)


def test_a_secret_that_a_server_quotes_is_hidden(s3_url, s3_port):
    error = b"<Error><Code>InvalidToken</Code><Message>Bad token t0ps3cret</Message></Error>"
    with gate(s3_port, lambda *_: (400, error)) as endpoint:
        options = {"endpoint_url": endpoint, "key": "k", "secret": "s", "token": "t0ps3cret"}
        with pytest.raises(holtercloud.ArchiveError, match=r"Bad token \*\*\*"):
            holtercloud.status(s3_url, storage_options=options)
