import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import holtercloud
from harness.archives import cli, entries
from harness.records import write_simulated
from holtercloud.archive import layout
from holtercloud.archive.store import Store
from holtercloud.pipeline.cohort import gathering
from holtercloud.validation.simulator import LeadOff, Scenario

METADATA = """\
ID;Subject;Sex;Age;Arm;Weight (kg);beats;Smoker;Note
long;anna;F;61;drug;70,5;1;true;=1+1
single;anna;f;61;drug;71,5;2;;@cell
ward/short;bert;M;47;;80;3;false;tell-tale
later;carl;M;50;placebo;90;4;true;-
"""


@pytest.fixture
def metadata(tmp_path):
    (tmp_path / "metadata.csv").write_text(METADATA)
    return tmp_path / "metadata.csv"


def test_metadata_is_joined_and_overwrites_no_measure(archive, metadata, caplog):
    caplog.set_level("WARNING")
    before = holtercloud.open_archive(archive).cohort_table()
    table = holtercloud.summarize(archive, metadata=metadata)
    assert table["sex"].tolist() == ["female", "female", "male"]
    assert table["age_years"].tolist() == [61, 61, 47]
    assert table["weight_kg"].tolist() == [70.5, 71.5, 80]
    np.testing.assert_equal(table["smoker"].to_numpy(), [1, np.nan, 0])
    assert table["arm"].isna().tolist() == [False, False, True]
    assert table["beats"].equals(before["beats"])
    assert table["metadata_beats"].tolist() == [1, 2, 3]
    assert table.attrs["unmatched"] == ["later"]
    assert "1 of 4 rows name no analysed recording: later" in caplog.text
    assert "named metadata_beats" in caplog.text
    assert xr.open_zarr(archive / "cohort.zarr")["weight_kg"].values.tolist() == [70.5, 71.5, 80]


@pytest.mark.filterwarnings("ignore:Object at")  # the chunks of the old covariates await `prune`
def test_metadata_and_groups_outlast_the_command(archive, metadata, tmp_path, caplog):
    caplog.set_level("WARNING")
    holtercloud.summarize(archive, metadata=metadata, by="Arm")
    metadata.unlink()
    write_simulated(tmp_path / "new" / "later", Scenario(duration_s=20))
    holtercloud.run(tmp_path / "new", archive, report=False)
    opened = holtercloud.open_archive(archive)
    assert opened.cohort_table()["weight_kg"].tolist() == [90, 70.5, 71.5, 80]
    assert set(opened.cohort_table("groups")["group"]) == {"all", "drug", "placebo", "(missing)"}

    metadata.write_text("id,height\nlong,170\n")
    assert "weight_kg" not in holtercloud.summarize(archive, metadata=metadata)
    assert "lacks its columns age, arm" in caplog.text
    assert "groups by arm are gone" in caplog.text
    assert "arm" not in xr.open_zarr(archive / "cohort.zarr", consolidated=False)


def test_a_manifests_covariates_join_and_the_table_overrules_them(client, simulated, tmp_path):
    manifest, metadata = tmp_path / "manifest.csv", tmp_path / "metadata.csv"
    manifest.write_text(
        f"id,path,site,dose\na,{simulated}/single,north,5\nb,{simulated}/ward/short,south,5\n"
    )
    metadata.write_text("id,dose\na,10\nb,\n")
    holtercloud.run(
        manifest, tmp_path / "archive", metadata=metadata, by=["site", "dose"], report=False
    )
    opened = holtercloud.open_archive(tmp_path / "archive")
    assert opened.cohort_table()["dose"].tolist() == [10, 5]
    groups = opened.cohort_table("groups").query("measure == 'beats'")
    assert groups["group"].tolist() == ["all", "north", "south", "5", "10"]


def test_groups_count_subjects_and_leave_out_flagged_recordings(archive, metadata, tmp_path):
    off = Scenario(duration_s=30, events=(LeadOff(0, 30),))
    write_simulated(tmp_path / "new" / "later", off)
    holtercloud.run(tmp_path / "new", archive, metadata=metadata, by="sex", report=False)
    opened = holtercloud.open_archive(archive)
    table = opened.cohort_table().set_index("recording")
    assert table.loc["later", "quality_flags"] == "short,noisy,implausible_rate"
    assert table.loc["later", ["beats", "pauses", "af_burden_pct"]].isna().all()

    groups = opened.cohort_table("groups").query("measure == 'hr_mean_bpm'").set_index("group")
    counts = groups.loc[["female", "male"], ["recordings", "left_out", "n"]]
    assert counts.to_numpy().tolist() == [[2, 0, 1], [1, 1, 1]]
    anna_bpm = table.loc[["long", "single"], "hr_mean_bpm"].mean()
    assert groups.loc["female", "mean"] == pytest.approx(anna_bpm)
    curve = opened.cohort_table("curves").query("measure == 'hr_mean_bpm' and group == 'female'")
    assert curve.set_index("hour")["median"].dropna().to_dict() == pytest.approx({9: anna_bpm})


def test_a_wrong_column_is_refused_and_changes_nothing(archive, metadata):
    with pytest.raises(holtercloud.SettingsError, match="no covariate 'arms'; did you mean 'arm'"):
        holtercloud.summarize(archive, metadata=metadata, by="arms")
    assert "arm" not in holtercloud.summarize(archive)


def test_the_command_prints_the_groups(archive, metadata):
    done = cli("summarize", archive, "--metadata", metadata, "--by", "sex", "--by", "arm")
    assert done.returncode == 0
    assert "By sex" in done.stdout
    assert "(missing)" in done.stdout
    assert "later" in done.stderr
    assert "Starting" not in done.stderr  # a small cohort needs no cluster
    assert "By arm" in cli("summarize", archive).stdout


def test_batches_and_reuse_give_the_same_cohort(archive, metadata, tmp_path, monkeypatch):
    events = tmp_path / "events.csv"
    events.write_text("id,event,time_s\nlong,dose,500\nsingle,dose,30\n")
    holtercloud.analyze(archive, events=events)
    whole = shutil.copytree(archive, tmp_path / "whole")
    holtercloud.summarize(whole, metadata=metadata)

    monkeypatch.setattr(gathering, "BATCH", 1)
    # Its row is in the published cohort, so its measures are not read again.
    (archive / entries(archive)["ward/short"].measures.folder / "summary.json").unlink()
    assert holtercloud.summarize(archive, metadata=metadata).attrs["failed"] == {}
    found, expected = map(holtercloud.open_archive, (archive, whole))
    xr.testing.assert_identical(found.cohort(), expected.cohort())
    pd.testing.assert_frame_equal(found.cohort_table("events"), expected.cohort_table("events"))
    usable_s = found.cohort()["lead_usable_s"].sel(recording="single")
    assert usable_s.to_pandas().dropna().to_dict() == {"II": 70}


def test_damaged_measures_fail_alone(archive, metadata):
    path = archive / entries(archive)["single"].measures.folder / "summary.json"
    content = json.loads(path.read_bytes())
    content["values"]["beats"] += 1
    path.write_text(json.dumps(content))
    table = holtercloud.summarize(archive, metadata=metadata)
    assert table["recording"].tolist() == ["long", "ward/short"]
    assert table["weight_kg"].tolist() == [70.5, 80]
    assert "verify --requeue" in table.attrs["failed"]["single"]
    holtercloud.verify(archive, requeue=True)
    holtercloud.analyze(archive)
    assert len(holtercloud.summarize(archive)) == 3


def test_remove_erases_metadata_events_and_groups(archive, metadata, tmp_path):
    events = tmp_path / "events.csv"
    events.write_text("id,event,time_s\nward/short,tell-tale,20\nlong,dose,500\n")
    holtercloud.analyze(archive, events=events)
    holtercloud.summarize(archive, metadata=metadata, by="note")
    opened = holtercloud.open_archive(archive)

    def assert_erased():
        store = Store(str(archive))
        for path, content in store.read_many(store.sizes("")).items():
            if path.endswith(".parquet"):
                content = pd.read_parquet(archive / path).head(5000).to_csv().encode()
            for trace in (b"tell-tale", b"bert", layout.slug("ward/short").encode()):
                assert trace not in content, path
        assert opened.cohort()["subject"].values.tolist() == ["anna", "anna"]
        assert opened.cohort_table("groups")["recordings"].max() == 2
        assert set(opened.cohort_table("events")["recording"]) == {"long"}

    holtercloud.remove(archive, "ward/short")
    assert_erased()
    holtercloud.summarize(archive, metadata=metadata)
    assert_erased()


@pytest.mark.parametrize(("format", "read"), [("csv", pd.read_csv), ("parquet", pd.read_parquet)])
def test_exports_have_episodes_and_groups(archive, metadata, tmp_path, format, read):
    holtercloud.summarize(archive, metadata=metadata, by="note")
    holtercloud.export(archive, tmp_path / "out", format=format)
    assert {"pause", "af"} <= set(read(tmp_path / f"out/long.episodes.{format}")["kind"])
    guard = "'" if format == "csv" else ""
    notes = [f"{guard}=1+1", f"{guard}@cell", "tell-tale"]
    assert read(tmp_path / f"out/cohort.{format}")["note"].tolist() == notes
    assert set(read(tmp_path / f"out/cohort_groups.{format}")["group"]) == {"all", *notes}
