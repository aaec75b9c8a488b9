import shutil
from pathlib import Path

import numpy as np
import pytest
import wfdb
import xarray as xr
from distributed import get_task_stream

import holtercloud
from harness.archives import cli, entries, files_of, upload
from harness.leads import CRITERIA, ratio
from holtercloud import ArchiveError, HoltercloudError, SettingsError
from holtercloud.archive import catalog
from holtercloud.leads import search
from holtercloud.validation.simulator import LeadOff, Scenario, simulate, write_wfdb

RATE_HZ = 250
JOB = Path(__file__).parents[2] / "jobs" / "coefficient-search.toml"
SCENARIOS = {
    # Two shapes of V beat, in more than one shard.
    "ectopic": Scenario(
        duration_s=3700,
        v_per_hour=120,
        multifocal=True,
        leads=("II", "V1", "V2", "V5"),
        wander_mv=0.2,
        events=(LeadOff(100, 20, missing=True),),
    ),
    "loose": Scenario(
        duration_s=200,
        v_per_hour=600,
        seed=1,
        events=(LeadOff(0, 200, leads=("V2",), missing=True),),
    ),
    "regular": Scenario(duration_s=30, seed=2),
}


@pytest.fixture(scope="module")
def unenhanced(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("enhancing")
    for name, scenario in SCENARIOS.items():
        write_wfdb(simulate(scenario), folder / "recordings", name)
    assert not holtercloud.run(
        folder / "recordings", folder / "archive", beats_from="atr", report=False
    ).failed
    return folder / "archive"


@pytest.fixture(scope="module")
def enhanced(unenhanced, tmp_path_factory):
    archive = shutil.copytree(unenhanced, tmp_path_factory.mktemp("enhanced") / "archive")
    assert holtercloud.enhance(archive, criterion=CRITERIA).done == tuple(SCENARIOS)
    return archive


@pytest.fixture
def archive(enhanced, tmp_path):
    return shutil.copytree(enhanced, tmp_path / "archive")


def checksums(archive):
    return {name: entry.enhancement.checksum for name, entry in entries(archive).items()}


def first_zones(archive, recording):
    beats = holtercloud.open_archive(archive).beats(recording)
    times = [beats["time_s"][beats["label"] == label].iloc[3] for label in "NV"]
    return [(round(time_s - 0.08, 3), round(time_s + 0.1, 3)) for time_s in times]


def test_each_family_gets_a_lead_that_holds_on_the_true_beats(enhanced):
    found = holtercloud.open_archive(enhanced).enhancement("ectopic")
    assert found["label"].values[:2].tolist() == [["N", "V"]] * 2
    assert np.linalg.norm(found["coefficients"], axis=-1) == pytest.approx(1)
    assert (found["held_out_beats"][:2] >= 10).all()
    assert (found["held_out_gain"][:2] > 1.3).all()
    assert found.attrs.keys() >= {"software", "settings", "input", "algorithm"}

    truth = simulate(SCENARIOS["ectopic"])
    signal = truth.signal_mv() - truth.wander_mv()
    first = found.isel(target=0).sel(criterion="magnitude")
    beats = holtercloud.open_archive(enhanced).beats("ectopic")
    lead = first["coefficients"].values @ signal
    typical, atypical = (
        np.nanmedian(
            [np.ptp(lead[at - 20 : at + 25]) for at in beats.query(f"family == {family}")["sample"]]
        )
        for family in first["family"].values
    )
    assert first["held_out_ratio"] == pytest.approx(atypical / typical, rel=0.2)


def test_the_lead_is_a_lazy_view_that_a_lost_lead_does_not_spoil(enhanced):
    opened = holtercloud.open_archive(enhanced)
    coefficients = opened.enhancement("loose")["coefficients"].isel(target=0)
    assert (coefficients.sel(lead="V2") == 0).all()
    leads = opened.emphasis("loose")
    assert leads.chunks is not None
    assert leads.attrs["derived"]
    assert leads["lead"].values[:3].tolist() == [f"emphasis-0-{name}" for name in CRITERIA]
    strip = {"time": slice(50, 60)}
    expected = coefficients.values @ np.nan_to_num(opened.signal("loose").sel(strip).values)
    assert leads.sel(strip).values[:3] == pytest.approx(expected, abs=1e-5)
    assert opened.emphasis("ectopic").sel(time=110).isnull().all()


def test_the_cohort_has_the_gain_and_none_without_atypical_beats(enhanced):
    opened = holtercloud.open_archive(enhanced)
    gains = opened.cohort_table().set_index("recording")["emphasis_gain"]
    folder = entries(enhanced)["ectopic"].enhancement.folder
    assert (
        gains["ectopic"]
        == xr.open_zarr(f"zip::{enhanced / folder}/enhancement.zarr.zip")["held_out_gain"].values[
            0, 0
        ]
    )
    assert np.isnan(gains["regular"])
    assert opened.enhancement("regular").sizes["target"] == 0
    with pytest.raises(ArchiveError, match="no atypical family"):
        opened.emphasis("regular")


def test_marked_zones_are_searched_above_the_isoelectric_curve(archive, tmp_path):
    typical, atypical = first_zones(archive, "ectopic")
    options = {"criterion": "area", "method": "normalized", "q": 20}
    holtercloud.enhance(
        archive, recordings="ectopic", typical=typical, atypical=atypical, **options
    )
    opened = holtercloud.open_archive(archive)
    found = opened.enhancement("ectopic").squeeze()
    curve = opened.results("ectopic")["isoelectric_mv"]
    zones = []
    for start, end in (typical, atypical):
        zone = opened.signal("ectopic")[:, round(start * RATE_HZ) : round(end * RATE_HZ) + 1]
        zones.append(zone.values - curve.interp(knot=zone["time"].values).values)
    expected = search(*zones, **options)
    assert found["coefficients"].values == pytest.approx(expected.coefficients)
    assert found["ratio"] == pytest.approx(ratio(expected.coefficients, *zones, "area"), rel=1e-4)
    assert found["fitted_beats"].values.tolist() == [1, 1]
    assert (found["held_out_beats"] > 10).all()
    assert found["held_out_gain"] > 1.2

    table = tmp_path / "zones.csv"
    row = ";".join(map(str, ["ectopic", *typical, *atypical])).replace(".", ",")
    header = "Recording;Typical start (s);Typical end (s);Atypical start (s);Atypical end (s)"
    table.write_text(f"{header}\n{row}\n", "utf-8-sig")
    assert holtercloud.enhance(archive, zones=table, decimal=",", **options).unchanged == (
        "ectopic",
    )


def test_a_bad_zone_fails_alone_and_keeps_the_last_result(archive, tmp_path):
    before, (typical, atypical) = checksums(archive), first_zones(archive, "loose")
    table = tmp_path / "zones.csv"
    table.write_text(
        "id,typical_start_s,typical_end_s,atypical_start_s,atypical_end_s\n"
        f"loose,{typical[0]},{typical[1]},{atypical[0]},{atypical[1]}\n"
        "ectopic,10,10.2,110,110.2\nregular,10,10.2,40,40.2\n"
    )
    outcome = holtercloud.enhance(archive, zones=table)
    assert outcome.done == ("loose",)
    assert "no lead is usable" in outcome.failed["ectopic"]
    assert "ends after the recording's 30 s" in outcome.failed["regular"]
    assert holtercloud.status(archive)["stage"].fillna("").tolist() == ["enhance", "", "enhance"]
    assert checksums(archive)["ectopic"] == before["ectopic"]

    assert not holtercloud.enhance(archive, criterion=CRITERIA).failed
    assert checksums(archive) == before
    assert set(holtercloud.status(archive)["state"]) == {"done"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"typical": "1-1.2"}, "atypical: is required"),
        ({"typical": "1-1.2", "atypical": "2-2.2"}, "name it with --recordings"),
        ({"typical": "360-400", "atypical": "2-2.2"}, "by at most 2 s"),
        ({"typical": "1,2-1,4", "atypical": "2-2.2"}, "write START-END"),
        ({"criterion": "magnitude,size"}, "'area', 'magnitude' or 'slope'"),
        ({"recordings": "ectopik"}, "'ectopic'"),
    ],
)
def test_wrong_options_change_nothing(archive, options, message):
    before = files_of(archive)
    with pytest.raises(HoltercloudError, match=message):
        holtercloud.enhance(archive, **options)
    assert files_of(archive) == before


def test_a_large_search_is_spread_or_refused(archive, client):
    options = {"recordings": "ectopic", "method": "full", "families": 1}
    refused = holtercloud.enhance(archive, q=5000, **options)
    assert "would take about" in refused.failed["ectopic"]

    with get_task_stream(client) as stream:
        assert holtercloud.enhance(archive, q=300, **options).done == ("ectopic",)
    pieces = [task for task in stream.data if task["key"].startswith("search_piece")]
    assert len(pieces) > 2  # which worker takes each is up to Dask
    found = holtercloud.open_archive(archive).enhancement("ectopic")
    assert found["points"].item() == 301 * 601**2  # a dipole has three independent leads
    assert found["gain"].item() > 1.3


def test_a_rerun_does_nothing_until_the_analysis_changes(archive):
    before = files_of(archive)
    assert holtercloud.enhance(archive, criterion=CRITERIA, q=7).unchanged == tuple(SCENARIOS)
    assert files_of(archive) == before

    holtercloud.remove(archive, "ectopic")
    assert not list(archive.glob("data/ectopic*"))
    holtercloud.analyze(archive, beats_from="atr", leads="ii,v5")
    with pytest.raises(ArchiveError, match="run `holtercloud enhance`"):
        holtercloud.open_archive(archive).emphasis("loose")
    assert holtercloud.summarize(archive)["emphasis_gain"].isna().all()
    assert holtercloud.enhance(archive, criterion=CRITERIA).done == ("loose", "regular")
    holtercloud.prune(archive)
    assert len(list(archive.glob("data/*/enhancement-*"))) == 2
    assert not holtercloud.verify(archive).failed


def test_damage_is_found_and_made_again(archive):
    before = checksums(archive)
    next(archive.glob("data/loose*/enhancement-*/enhancement.zarr.zip")).write_bytes(b"junk")
    with pytest.raises(ArchiveError, match="damaged"):
        holtercloud.open_archive(archive).enhancement("loose")
    assert list(holtercloud.verify(archive, requeue=True).failed) == ["loose"]
    assert holtercloud.enhance(archive, criterion=CRITERIA).done == ("loose",)
    assert checksums(archive) == before


def test_a_run_that_dies_before_publishing_leaves_the_last_result(archive, client):
    def refuse(on):
        def killed(*_):
            raise OSError("killed")

        catalog.original = getattr(catalog, "original", catalog.publish)
        catalog.publish = killed if on else catalog.original

    before = holtercloud.open_archive(archive).enhancement("loose")
    client.run(refuse, True)
    try:
        assert holtercloud.enhance(archive, recordings="loose").failed
    finally:
        client.run(refuse, False)
    assert holtercloud.open_archive(archive).enhancement("loose").identical(before)
    assert len(list(archive.glob("data/loose*/enhancement-*"))) == 2
    holtercloud.prune(archive)
    assert len(list(archive.glob("data/loose*/enhancement-*"))) == 1


def test_a_bucket_gives_the_same_bytes_and_exports(unenhanced, enhanced, s3_url):
    upload(unenhanced, f"{s3_url}/archive")
    holtercloud.enhance(f"{s3_url}/archive", criterion=CRITERIA)
    assert checksums(f"{s3_url}/archive") == checksums(enhanced)
    assert not holtercloud.export(f"{s3_url}/archive", f"{s3_url}/out", signals=True).failed
    written = wfdb.rdrecord(f"{s3_url}/out/loose_emphasis").p_signal.T
    lazy = holtercloud.open_archive(enhanced).emphasis("loose").values
    assert np.abs(written - lazy).max() < 0.0006


def test_the_job_file_runs_through_to_wfdb(unenhanced, tmp_path):
    (tmp_path / "recordings").mkdir()
    for file in (unenhanced.parent / "recordings").glob("loose.*"):
        shutil.copy(file, tmp_path / "recordings")
    assert holtercloud.job(shutil.copy(JOB, tmp_path)).done == ("loose",)
    record = wfdb.rdrecord(str(tmp_path / "export" / "loose_emphasis"))
    assert record.sig_name[0] == "emphasis-0-magnitude (derived)"
    assert record.sig_len == 200 * RATE_HZ


def test_the_command_prints_the_gains(archive, cluster):
    done = cli("enhance", archive, "--criterion", "slope", "--mains", 60, "--scheduler", cluster)
    assert done.returncode == 0, done.stderr
    assert "held_out_gain" in done.stdout
    assert "No atypical beats to emphasize in regular" in done.stdout


def test_the_lead_beats_any_single_one_on_real_beats_that_it_did_not_see(client, data, tmp_path):
    rows = [
        f"{name},{data / name}.hea" for name in ("mitdb/106", "ludb/38", "ludb/105", "ludb/110")
    ]
    (tmp_path / "manifest.csv").write_text("\n".join(["id,path", *rows]))
    holtercloud.run(tmp_path / "manifest.csv", tmp_path / "archive", report=False)
    assert not holtercloud.enhance(tmp_path / "archive").failed
    opened = holtercloud.open_archive(tmp_path / "archive")
    assert opened.enhancement("mitdb/106")["held_out_gain"].max() > 1.3
    for name in ("ludb/38", "ludb/105", "ludb/110"):
        assert opened.enhancement(name)["other_typical_gain"][0] > 1.2


def test_signals_are_exported_only_as_wfdb(enhanced, tmp_path):
    with pytest.raises(SettingsError, match="as wfdb"):
        holtercloud.export(enhanced, tmp_path, format="csv", signals=True)


def test_recordings_without_beats_or_without_a_signal_have_no_targets(client, tmp_path):
    source = tmp_path / "in"
    write_wfdb(simulate(Scenario(duration_s=20, events=(LeadOff(0, 20),))), source, "flat")
    write_wfdb(simulate(Scenario(duration_s=60, v_per_hour=600)), source, "marks")
    (source / "marks.dat").unlink()
    (source / "marks.hea").write_text(f"marks 0 {RATE_HZ} {60 * RATE_HZ}\n")
    for name, beats_from in (("flat", None), ("marks", "atr")):
        archive = tmp_path / name
        holtercloud.run(source / f"{name}.hea", archive, beats_from=beats_from, report=False)
        assert holtercloud.enhance(archive).done == (name,)
        assert holtercloud.open_archive(archive).enhancement(name).sizes["target"] == 0
