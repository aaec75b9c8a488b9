import datetime as dt
import logging
import shutil

import numpy as np
import pytest
import wfdb

import holtercloud
from harness.archives import entries
from harness.records import write_signal
from holtercloud.archive import layout

pytestmark = pytest.mark.usefixtures("client")

RAMP = np.linspace(-1, 1, 2000)[None]


def test_another_recording_with_the_same_id_is_refused_until_replace(tmp_path):
    archive = tmp_path / "a"
    write_signal(tmp_path / "site1" / "r", RAMP, 200)
    write_signal(tmp_path / "site2" / "r", -RAMP, 200)
    holtercloud.ingest(tmp_path / "site1", archive)

    outcome = holtercloud.ingest(tmp_path / "site2", archive)

    assert "site1/r.hea" in outcome.failed["r"]
    assert "site2/r.hea" in outcome.failed["r"]
    assert holtercloud.open_archive(archive).signal("r")[0, 0] == -1
    assert holtercloud.prune(archive).objects == 0
    assert holtercloud.ingest(tmp_path / "site1", archive).failed == {}
    assert holtercloud.status(archive)["state"].tolist() == ["pending"]

    assert holtercloud.ingest(tmp_path / "site2", archive, replace=True).done == ("r",)
    assert holtercloud.open_archive(archive).signal("r")[0, 0] == 1


def test_a_source_that_moved_keeps_its_results(simulated, archive, tmp_path):
    before = entries(archive)
    assert (
        holtercloud.run(
            shutil.copytree(simulated, tmp_path / "moved"), archive, report=False
        ).failed
        == {}
    )
    for name, entry in entries(archive).items():
        assert "/moved/" in entry.signal.source.url
        assert entry.analysis == before[name].analysis


def test_results_of_a_changed_source_are_kept_but_marked(simulated, tmp_path):
    for file in simulated.glob("single.*"):
        shutil.copy(file, tmp_path)
    holtercloud.run(tmp_path / "single", tmp_path / "a", report=False)
    write_signal(tmp_path / "single", np.tile(RAMP, 10), 200)
    holtercloud.ingest(tmp_path / "single", tmp_path / "a")

    assert holtercloud.status(tmp_path / "a")["state"].tolist() == ["pending"]
    with pytest.warns(UserWarning, match="earlier version"):
        assert len(holtercloud.open_archive(tmp_path / "a").beats("single")) > 50


def test_truncation_and_a_wrong_checksum_reach_status(tmp_path):
    for name in ("cut", "flipped"):
        write_signal(tmp_path / "in" / name, np.tile(RAMP + 0.003, 400), 100)
    with (tmp_path / "in" / "cut.dat").open("r+b") as file:
        file.truncate(3000)
    with (tmp_path / "in" / "flipped.dat").open("r+b") as file:
        file.seek(1_000_000)  # in the second of three shards
        file.write(b"\x11")

    assert holtercloud.ingest(tmp_path / "in", tmp_path / "a").failed == {}

    (cut,), (flipped,) = holtercloud.status(tmp_path / "a")["warnings"]
    assert "cut.dat" in cut
    assert "checksum" in flipped
    assert holtercloud.open_archive(tmp_path / "a").signal("cut").shape == (1, 1500)


@pytest.mark.parametrize("keep", [False, True])
def test_identifiers_are_stored_only_on_request(tmp_path, caplog, keep):
    write_signal(tmp_path / "in" / "r", RAMP, 200, comments=["age: 61", "sex: F", "name: SECRET"])
    with caplog.at_level(logging.DEBUG, "holtercloud"):
        holtercloud.run(tmp_path / "in", tmp_path / "a", keep_identifiers=keep)

    files = [path for path in (tmp_path / "a").rglob("*") if path.is_file()]
    holding = {path.parent.name for path in files if b"SECRET" in path.read_bytes()}
    assert holding == ({layout.CATALOG} if keep else set())
    assert "SECRET" not in caplog.text
    row = holtercloud.open_archive(tmp_path / "a").cohort_table().iloc[0]
    assert (row["age_years"], row["sex"]) == (61, "female")


def test_a_manifest_names_recordings_and_can_be_corrected_without_reading_them(tmp_path):
    write_signal(tmp_path / "Büro 1" / "r", RAMP, 200)
    manifest, archive = tmp_path / "manifest.csv", tmp_path / "a"
    manifest.write_text("id,path,subject,start\n007,Büro 1/r.hea,s1,2024-03-01 08:30:00\n")
    holtercloud.run(manifest, archive, report=False)
    before = entries(archive)["007"]

    manifest.write_text("id,path,subject,start\n007,Büro 1/r.hea,s1,2024-03-01 09:30:00\n")
    holtercloud.run(manifest, archive, report=False)

    after = entries(archive)["007"]
    assert after.start == (dt.date(2024, 3, 1), dt.time(9, 30))
    assert (after.signal, after.analysis) == (before.signal, before.analysis)
    assert after.measures != before.measures
    row = holtercloud.open_archive(archive).cohort_table().iloc[0]
    assert (row["recording"], row["subject"], row["start_time"]) == ("007", "s1", "09:30:00")


def test_no_id_places_anything_outside_the_archive_or_the_export(simulated, tmp_path):
    rows = [f"{name},{simulated / 'single.hea'}" for name in ("../../up", "/abs", "a/b c*[1]")]
    (tmp_path / "manifest.csv").write_text("\n".join(["id,path", *rows]))
    inner = tmp_path / "one" / "two"

    outcome = holtercloud.run(tmp_path / "manifest.csv", inner / "a")
    holtercloud.export(inner / "a", inner / "out")

    assert outcome.done == ("a/b c*[1]",)
    assert len(outcome.failed) == 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["manifest.csv", "one"]
    assert sorted(path.name for path in inner.iterdir()) == ["a", "out"]
    assert (inner / "out" / "a" / "b c*[1].beats").exists()


def test_gains_that_change_between_segments_give_the_same_millivolts(tmp_path):
    write_signal(tmp_path / "in" / "part1", RAMP, 200, ["II"], gain=200)
    write_signal(tmp_path / "in" / "part2", RAMP, 200, ["II"], gain=5000)
    (tmp_path / "in" / "all.hea").write_text("all/3 1 200 4500\npart1 2000\n~ 500\npart2 2000\n")

    assert holtercloud.ingest(tmp_path / "in", tmp_path / "a").done == ("all",)

    signal = holtercloud.open_archive(tmp_path / "a").signal("all")
    expected = np.hstack([RAMP, np.full((1, 500), np.nan), RAMP])
    np.testing.assert_allclose(signal, expected, atol=0.003)
    np.testing.assert_allclose(signal[:, 1990:2510], expected[:, 1990:2510], atol=0.003)


def test_wide_samples_and_other_channels(data, tmp_path):
    folder = data / "wfdb-formats"
    holtercloud.ingest(folder / "flacformats", tmp_path)
    holtercloud.ingest(folder / "v102s", tmp_path)
    archive = holtercloud.open_archive(tmp_path)

    physical = wfdb.rdrecord(str(folder / "flacformats")).p_signal
    np.testing.assert_allclose(archive.signal("flacformats").T, physical, rtol=1e-6)
    assert archive.signal("v102s")["lead"].values.tolist() == ["II", "V"]
    assert "PLETH" in holtercloud.status(tmp_path)["warnings"][1][0]


def test_a_dry_run_lists_and_writes_nothing(simulated):
    found = holtercloud.list_sources(simulated).set_index("recording")
    assert found.index.tolist() == ["long", "single", "ward/short"]
    size = sum(path.stat().st_size for path in simulated.glob("single.*"))
    assert found.loc["single", "size_bytes"] == size


@pytest.mark.parametrize("kept_bytes", [None, 3000])
def test_a_source_that_was_damaged_later_does_not_replace_its_whole_copy(
    simulated, tmp_path, kept_bytes
):
    for file in simulated.glob("single.*"):
        shutil.copy(file, tmp_path)
    holtercloud.ingest(tmp_path / "single", tmp_path / "a")
    content = (tmp_path / "single.dat").read_bytes()
    (tmp_path / "single.dat").unlink()
    if kept_bytes:
        (tmp_path / "single.dat").write_bytes(content[:kept_bytes])

    assert "single.dat" in holtercloud.ingest(tmp_path / "single", tmp_path / "a").failed["single"]
    assert holtercloud.open_archive(tmp_path / "a").signal("single").size == 70 * 128
