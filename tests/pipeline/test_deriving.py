import json
import shutil

import numpy as np
import pytest
import wfdb

import holtercloud
from harness.archives import cli, entries, files_of
from holtercloud import ArchiveError, SettingsError
from holtercloud.leads import Transform
from holtercloud.leads.built_in import FITTED
from holtercloud.validation.simulator import (
    STANDARD_LEADS,
    LeadOff,
    Noise,
    Scenario,
    STShift,
    simulate,
    write_wfdb,
)
from training import transforms

FRANK = ("X", "Y", "Z")
EVENTS = (STShift(100, 120, -0.2, "V5"), LeadOff(20, 10, leads=("Z",), missing=True))
SCENARIOS = {
    "both": Scenario(
        duration_s=330,
        leads=(*FRANK, *STANDARD_LEADS),
        events=(*EVENTS, Noise(250, 30, "motion", 2.0, ("X",))),
    ),
    "frank 1": Scenario(duration_s=60, leads=FRANK, seed=1, events=EVENTS[1:]),
    "other": Scenario(duration_s=20, seed=2),
}


@pytest.fixture(scope="module")
def analysed(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("deriving")
    rows = ["id,path"]
    for number, (name, scenario) in enumerate(SCENARIOS.items()):
        rows.append(f"{name},{write_wfdb(simulate(scenario), folder, f'r{number}')}.hea")
    (folder / "manifest.csv").write_text("\n".join(rows))
    assert not holtercloud.run(folder / "manifest.csv", folder / "archive", report=False).failed
    return folder / "archive"


@pytest.fixture
def archive(analysed, tmp_path):
    return shutil.copytree(analysed, tmp_path / "archive")


@pytest.fixture(scope="module")
def ptb(client, data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ptb")
    assert not holtercloud.ingest(data / "ptbdb", folder).failed
    return folder


def test_a_fit_finds_the_simulated_lead_vectors_through_noise_and_gaps(analysed, tmp_path):
    fitted = holtercloud.derive_fit(analysed, tmp_path / "own.toml", inputs="vx,vy,vz")
    assert fitted.failed.keys() == {"frank 1", "other"}
    assert "no lead I" in fitted.failed["frank 1"]
    assert not fitted.cross_validated
    assert holtercloud.read_transform(tmp_path / "own.toml") == fitted.transform
    dower = holtercloud.read_transform("dower").matrix
    assert fitted.transform.matrix == pytest.approx(dower, abs=0.15)
    assert fitted.leads["r"].mean() > 0.98


def test_derived_leads_and_their_st_trend_match_recorded_ones(archive):
    outcome = holtercloud.derive_apply(archive, "dower")
    assert outcome.done == ("both", "frank 1")
    assert "made for the leads X, Y, Z" in outcome.failed["other"]
    assert holtercloud.status(archive)["stage"].fillna("").tolist() == ["", "", "derive"]

    opened = holtercloud.open_archive(archive)
    derived, frank = opened.derived_signal("both"), opened.signal("both").sel(lead=list(FRANK))
    assert derived.chunks is not None
    assert (derived.attrs["derived"], derived.attrs["transform"]) == (True, "dower")
    expected = holtercloud.read_transform("dower").apply(frank, FRANK)
    np.testing.assert_allclose(derived, expected, atol=1e-5)
    assert derived.sel(time=25).isnull().all()

    results = opened.derived_results("both")
    recorded = opened.results("both").sel(lead=list(STANDARD_LEADS))
    assert results["average_mv"].dims == recorded["average_mv"].dims
    assert results["average_mv"].attrs["units"] == "mV"
    assert np.abs(results["average_mv"] - recorded["average_mv"])[0].max() < 0.1
    step = {"lead_measure": "st_mv", "trend_s": 120}
    trend = results["trend_leads"].sel(step)
    assert trend.sel(lead="V5").values < -0.15
    assert trend.values == pytest.approx(recorded["trend_leads"].sel(step).values, abs=0.02)


def test_a_transform_for_other_leads_changes_nothing(archive):
    before = files_of(archive)
    with pytest.raises(SettingsError, match="made for the leads CS3, CS4, CS6"):
        holtercloud.derive_apply(archive, "cs3-cs4-cs6")
    assert files_of(archive) == before
    with pytest.raises(SettingsError, match="other: the transform kors"):
        holtercloud.open_archive(archive).derived_signal(
            "other", holtercloud.read_transform("kors")
        )
    with pytest.raises(ArchiveError, match="run `holtercloud derive apply`"):
        holtercloud.open_archive(archive).derived_signal("both")


def test_an_applied_transform_is_kept_like_any_result(archive):
    holtercloud.derive_apply(archive, "kors", recordings="both")
    holtercloud.derive_apply(archive, "dower", recordings="both")
    before = files_of(archive)
    assert holtercloud.derive_apply(archive, "dower", recordings="both").unchanged == ("both",)
    assert files_of(archive) == before
    holtercloud.prune(archive)
    (file,) = archive.glob("data/*/derived-*/transform.toml")
    assert holtercloud.read_transform(file) == holtercloud.read_transform("dower")

    file.write_text(file.read_text().replace("0.632", "6.32"))
    with pytest.raises(ArchiveError, match="damaged"):
        holtercloud.open_archive(archive).derived_signal("both")
    assert list(holtercloud.verify(archive, requeue=True).failed) == ["both"]
    assert entries(archive)["both"].is_analysed
    assert holtercloud.derive_apply(archive, "dower", recordings="both").done == ("both",)
    assert not holtercloud.verify(archive).failed


@pytest.mark.parametrize(("scale", "format_"), [(1.0, "16"), (100.0, "32")])
def test_export_keeps_every_sample_and_gap(archive, tmp_path, scale, format_):
    rows = {"sum": (scale, scale), "same": (1.0, 0.0)}
    transform = Transform(name="t", origin="A test.", inputs=("X", "Z"), coefficients=rows)
    holtercloud.derive_apply(archive, transform, recordings="frank 1")
    assert not holtercloud.export(archive, tmp_path / "out", signals=True).failed
    (header,) = (tmp_path / "out").glob("*.hea")
    record = wfdb.rdrecord(str(header.with_suffix("")))
    assert (record.fmt[0], record.sig_name[0]) == (format_, "sum (derived)")
    lazy = holtercloud.open_archive(archive).derived_signal("frank 1")
    np.testing.assert_allclose(record.p_signal.T, lazy, atol=0.0006)
    assert not holtercloud.ingest(header, tmp_path / "again").failed
    assert "checksum" not in str(holtercloud.status(tmp_path / "again")["warnings"][0])


def test_a_job_takes_a_transform_by_name_or_beside_it(archive, tmp_path):
    (tmp_path / "job.toml").write_text(
        'archive = "archive"\nstages = ["derive_fit", "derive_apply"]\n'
        '[derive_fit]\nout = "own.toml"\ninputs = ["x", "y", "z"]\nrecordings = "both"\n'
        '[derive_apply]\ntransform = "own.toml"\nrecordings = ["frank 1"]\n'
    )
    (tmp_path / "named.toml").write_text(
        'archive = "archive"\nstages = "derive_apply"\n[derive_apply]\ntransform = "kors"\n'
    )
    assert holtercloud.job(tmp_path / "job.toml").done == ("frank 1",)
    assert holtercloud.job(tmp_path / "named.toml").done == ("both",)


def test_the_commands(archive, cluster, tmp_path):
    own = ("--recordings", "both", "--scheduler", cluster)
    file = tmp_path / "flat.toml"
    fit = cli(
        "derive", "fit", archive, file, "--inputs", "cs3,cs4,cs6", "--method", "lead-vectors", *own
    )
    assert fit.returncode == 0, fit.stderr
    assert "large coefficients" in fit.stderr
    assert "flatter" in fit.stderr
    score = cli("derive", "score", archive, "dower", "--json", *own)
    assert json.loads(score.stdout)["mean"]["r"] > 0.98
    refused = cli("derive", "apply", archive, file, *own)
    assert refused.returncode == 2
    assert "CS3, CS4, CS6 are not among" in refused.stderr
    assert "i-ii-v2-v5" in cli("derive", "show").stdout


@pytest.mark.parametrize("method", ["least-squares", "lead-vectors"])
def test_four_leads_give_twelve_in_patients_that_were_left_out(ptb, method):
    fitted = holtercloud.derive_fit(ptb, inputs="CS3,CS4,CS6,CX6", method=method)
    assert fitted.cross_validated
    assert fitted.recordings["recording"].nunique() == 31
    assert fitted.leads["r"].mean() >= 0.90


def test_kors_gives_the_measured_frank_leads(ptb):
    assert holtercloud.derive_score(ptb, "kors").leads["r"].min() > 0.85


@pytest.mark.parametrize("name", FITTED)
def test_training_rebuilds_the_built_in_transforms(ptb, name):
    rebuilt, shipped = transforms.fit(ptb, name), holtercloud.read_transform(name)
    assert rebuilt.matrix == pytest.approx(shipped.matrix, abs=0.05)
    assert rebuilt.assumptions == shipped.assumptions
