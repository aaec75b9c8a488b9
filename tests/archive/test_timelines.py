"""The stored timeline and P waves, and what stands for them in a released archive."""

import shutil

import numpy as np
import pandas as pd
import pytest

import holtercloud
from holtercloud.archive import catalog, layout
from holtercloud.errors import ArchiveError
from holtercloud.measures.settings import MeasureSettings
from holtercloud.pipeline.analyze.measuring import Measuring, measure_and_publish
from tests.support.released import FIXTURES


@pytest.fixture
def released(tmp_path):
    shutil.unpack_archive(FIXTURES / "format-1.tar.xz", tmp_path, filter="data")
    return tmp_path / "archive"


def test_the_cohort_names_each_timeline_and_all_can_be_read_at_once(analysed):
    opened = holtercloud.open_archive(analysed)
    table, every = opened.cohort_table(), opened.all_rhythms().compute()
    for name, path in zip(table["recording"], table["rhythms_path"], strict=True):
        rhythms = opened.rhythms(name)
        assert rhythms["end_s"].iloc[-1] == table.set_index("recording").loc[name, "duration_s"]
        pd.testing.assert_frame_equal(pd.read_parquet(analysed / path), rhythms)
        assert every.loc[every["recording"] == name, "rhythm"].tolist() == list(rhythms["rhythm"])


def test_a_p_wave_names_the_beat_that_follows_it(analysed):
    opened = holtercloud.open_archive(analysed)
    p_waves, beats = opened.p_waves("ward/short"), opened.beats("ward/short")
    conducted = p_waves[p_waves["beat"] >= 0]
    ahead_s = beats["time_s"].to_numpy()[conducted["beat"]] - conducted["time_s"]
    assert len(conducted) > 0.9 * len(beats)
    assert ahead_s.between(0.08, 0.25).all()


@pytest.mark.parametrize("table", ["rhythms", "p_waves"])
def test_a_lost_table_is_an_error_and_not_taken_for_an_older_archive(archive, table):
    for path in archive.glob(f"data/single-*/*/{table}.parquet"):
        path.unlink()
    with pytest.raises(ArchiveError, match=f"{table}.parquet"):
        getattr(holtercloud.open_archive(archive), table)("single")


@pytest.mark.parametrize("format", ["wfdb", "csv", "parquet"])
def test_a_released_archive_exports_a_timeline_and_no_p_waves(client, released, tmp_path, format):
    assert holtercloud.export(released, tmp_path / "out", format=format).failed == {}
    kinds = {path.name.split(".")[1] for path in (tmp_path / "out" / "ward").iterdir()}
    assert kinds == ({"beats", "waves"} if format == "wfdb" else {"beats", "episodes", "rhythms"})


def test_a_released_archive_gives_what_its_beats_show(released):
    opened = holtercloud.open_archive(released)
    with pytest.warns(UserWarning, match="ward/a: .* did not read the atria"):
        rhythms = opened.rhythms("ward/a")
    assert rhythms["rhythm"].tolist() == ["sinus", "vt", "sinus"]
    with pytest.warns(UserWarning, match="did not read the atria"):
        assert opened.all_rhythms().compute()["end_s"].tolist() == rhythms["end_s"].tolist()
    with pytest.warns(UserWarning, match="stored no P waves"):
        assert opened.p_waves("ward/a").empty
    assert opened.all_beats().compute()["underlying"].isna().all()
    assert opened.all_beats(["atrial_rate_bpm"]).compute().shape == (len(opened.beats("ward/a")), 1)


def test_a_released_archive_can_be_measured_again_from_its_beats(client, released):
    assert holtercloud.summarize(released)["rhythms_path"].isna().all()
    store = layout.open_store(released)
    entry = catalog.read_entry(store, "ward/a")
    measure_and_publish(store, entry, Measuring.of(MeasureSettings()))
    (row,) = holtercloud.summarize(released).to_dict("records")
    assert pd.read_parquet(released / row["rhythms_path"])["rhythm"].tolist()[1] == "vt"
    assert row["v_tachycardia_episodes"] == 1
    assert np.isnan(row["artefact_pct"])
