"""gs:// and abfs://, through a stand-in for their libraries that has their habits."""

import fsspec
import pytest
from distributed import LocalCluster
from fsspec.implementations.memory import MemoryFileSystem
from fsspec.registry import _registry, known_implementations

import holtercloud
from harness.archives import upload
from holtercloud._storage import access_to
from holtercloud.archive.store import Store
from holtercloud.pipeline.jobs.cluster_table import unexposed


@pytest.fixture
def in_process():
    options = unexposed(LocalCluster, {"host": "127.0.0.1", "protocol": "tcp"})
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as local:
        yield local.scheduler_address


@pytest.mark.parametrize(
    ("url", "from_url"),
    [("gs://holter", {}), ("abfs://holter@study.dfs.core.windows.net", {"account_name": "study"})],
)
def test_a_study_in_another_cloud(simulated, in_process, monkeypatch, url, from_url):
    class StandIn(MemoryFileSystem):
        store, pseudo_dirs = {}, [""]

        def __init__(self, **options):
            assert options == {"use_listings_cache": False, "token": "t", **from_url}
            super().__init__()

        @classmethod
        def _strip_protocol(cls, path):
            return super()._strip_protocol(path.replace(url, "/holter"))

        def cat_file(self, path, start=None, end=None, **options):
            assert start is None or start >= 0  # adlfs takes no range from the end
            return super().cat_file(path, start, end, **options)

    monkeypatch.setitem(_registry, url.partition(":")[0], StandIn)
    source, archive, given = f"{url}/in", f"{url}/study[1]", {"token": "t"}
    with access_to(url, given).in_force():
        upload(simulated / "ward", source)
        store = Store(archive)

    outcome = holtercloud.run(
        source, archive, scheduler=in_process, source_options=given, storage_options=given
    )

    assert outcome.done == ("short",)
    opened = holtercloud.open_archive(archive, storage_options=given)
    assert opened.signal("short").sel(time=slice(0, 1)).compute(scheduler="sync").notnull().all()
    assert opened.cohort()["beats"].item() == len(opened.beats("short"))
    holtercloud.remove(archive, "short", storage_options=given)
    assert not [path for path in store.sizes("") if "short" in path or "leases" in path]


@pytest.mark.parametrize(("protocol", "extra"), [("gs", "gcs"), ("abfs", "azure")])
def test_a_missing_library_names_its_extra(monkeypatch, protocol, extra):
    assert protocol not in fsspec.registry
    monkeypatch.setitem(known_implementations, protocol, {"class": "absent.FileSystem", "err": ""})
    with pytest.raises(holtercloud.SettingsError, match=rf"its extra \[{extra}\]"):
        holtercloud.open_archive(f"{protocol}://holter/archive")
