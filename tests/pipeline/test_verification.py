import pytest

import holtercloud
from harness.archives import entries, files_of, results_of
from holtercloud.archive import layout

pytestmark = pytest.mark.usefixtures("client")


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def test_a_whole_archive_verifies_and_is_left_alone(archive):
    before = files_of(archive)
    assert holtercloud.verify(archive).done == ("cohort.json", "long", "single", "ward/short")
    assert files_of(archive) == before


@pytest.mark.parametrize("damage", [flip_a_bit, lambda path: path.unlink()])
def test_a_damaged_shard_is_never_read_as_a_gap(archive, damage):
    damage(archive / entries(archive)["long"].signal.folder / "signal.zarr/adc/c/0/0")

    (reason,) = holtercloud.verify(archive).failed.values()
    assert f"adc/c/0/0 is {'corrupt' if damage is flip_a_bit else 'missing'}" in reason
    named = "signal.zarr is damaged" if damage is flip_a_bit else "adc/c/0/0 is missing"
    with pytest.raises(holtercloud.ArchiveError, match=named):
        holtercloud.open_archive(archive).signal("long").load()
    assert named in holtercloud.analyze(archive, detector="vote").failed["long"]


@pytest.mark.parametrize(
    ("stage", "file"),
    [
        ("signal", "signal.zarr/adc/c/0/0"),
        ("signal", "checksums.json"),
        ("analysis", "beats.parquet"),
        ("measures", "summary.json"),
    ],
)
def test_after_requeue_a_run_mends_only_what_was_damaged(simulated, analysed, archive, stage, file):
    flip_a_bit(archive / getattr(entries(archive)["single"], stage).folder / file)

    assert list(holtercloud.verify(archive, requeue=True).failed) == ["single"]
    assert holtercloud.run(simulated, archive, report=False).done == ("single",)

    assert holtercloud.verify(archive).failed == {}
    assert results_of(archive) == results_of(analysed)


@pytest.mark.parametrize("file", ["cohort.parquet", "cohort.zarr/zarr.json", "cohort.json"])
def test_summarizing_mends_the_cohort(archive, file):
    (archive / file).write_text("{")
    assert list(holtercloud.verify(archive).failed) == ["cohort.json"]
    holtercloud.summarize(archive)
    assert holtercloud.verify(archive).failed == {}


def test_a_damaged_entry_fails_alone_and_protects_its_data(simulated, archive):
    (archive / layout.entry_path("single")).write_text("{")

    assert len(holtercloud.verify(archive).failed) == 1
    assert sorted(holtercloud.status(archive)["state"]) == ["done", "done", "failed", "pending"]
    with pytest.raises(holtercloud.ArchiveError, match="nothing was deleted"):
        holtercloud.prune(archive)
    assert holtercloud.run(simulated, archive, report=False).done == ("single",)
    assert holtercloud.verify(archive).failed == {}
