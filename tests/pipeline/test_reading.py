"""Files that need the user's word or a second look, from the source to the results."""

import gzip

import numpy as np
import pandas as pd
import pytest

import holtercloud
from harness.archives import entries
from harness.records import write_signal
from holtercloud.validation.simulator import Scenario, simulate
from tests.formats.servers import Site, serving
from tests.formats.writers import edit

pytestmark = pytest.mark.usefixtures("client")

RATE_HZ = 200
ECG_MV = simulate(Scenario(duration_s=30, rate_hz=RATE_HZ, leads=("II", "V5"))).signal_mv(0, 6000)
ECG_MV = np.round(ECG_MV.astype(float), 3)


def stored(archive, name):
    return holtercloud.open_archive(archive).signal(name), entries(archive)[name].signal.warnings


@pytest.mark.parametrize(("stated", "true"), [("1/mV", "uV"), ("1/V", "uV"), ("1000/uV", "mV")])
def test_a_wrong_unit_is_named_and_gives_no_absurd_amplitudes(tmp_path, stated, true):
    source, archive = tmp_path / "r.hea", tmp_path / "a"
    write_signal(tmp_path / "r", ECG_MV, RATE_HZ, ["II", "V5"])
    edit(source, "1000/mV", stated)

    holtercloud.ingest(source, archive)
    signal, (warning,) = stored(archive, "r")
    assert "unit of II, V5 is likely wrong" in warning
    assert "--ecg-unit" in warning
    np.testing.assert_allclose(signal, ECG_MV, atol=1e-6)

    assert holtercloud.ingest(source, archive, ecg_unit=true).done == ("r",)
    signal, warnings = stored(archive, "r")
    assert not any("wrong" in warning for warning in warnings)
    np.testing.assert_allclose(signal, ECG_MV, atol=1e-6)
    assert holtercloud.ingest(source, archive, ecg_unit=true).unchanged == ("r",)


def test_what_is_small_for_another_reason_or_given_by_the_user_keeps_its_scale(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.001, ECG_MV.shape)
    signals = {"off": noise, "crosstalk": ECG_MV * [[1], [0.003]], "low": ECG_MV / 20}
    for name, signal_mv in signals.items():
        write_signal(tmp_path / "in" / name, signal_mv, RATE_HZ, gain=15_000)
    holtercloud.ingest(tmp_path / "in", tmp_path / "a")
    for name, signal_mv in signals.items():
        signal, warnings = stored(tmp_path / "a", name)
        assert warnings == ()
        np.testing.assert_allclose(signal, signal_mv, atol=1e-4)

    holtercloud.ingest(tmp_path / "in" / "crosstalk", tmp_path / "b", ecg_unit="V")
    signal, (warning,) = stored(tmp_path / "b", "crosstalk")
    assert "check the unit or gain that you gave" in warning
    np.testing.assert_allclose(signal, 1000 * signals["crosstalk"], atol=0.1)


def test_a_changed_option_ingests_again_only_what_it_bears_on(tmp_path):
    for name in ("a", "b"):
        write_signal(tmp_path / name, ECG_MV, RATE_HZ, ["II", "V5"])
    manifest, archive = tmp_path / "m.xlsx", tmp_path / "archive"
    pd.DataFrame({"path": ["a", "b"]}).to_excel(manifest, index=False)
    holtercloud.ingest(manifest, archive)
    assert holtercloud.ingest(manifest, archive, ecg_rate_hz=500).done == ()

    pd.DataFrame({"path": ["a", "b"], "ecg_channels": ["v5", None]}).to_excel(manifest, index=False)
    assert holtercloud.ingest(manifest, archive).done == ("a",)
    signal, warnings = stored(archive, "a")
    assert signal["lead"].values.tolist() == ["V5"]
    assert "read with other options" in warnings[-1]


def test_a_table_of_several_shards_from_a_web_server(tmp_path):
    rows = np.delete(np.arange(400_000), np.s_[359_990:360_020])  # a gap at the shards' edge
    values = np.resize(ECG_MV[0], 400_000)
    table = pd.DataFrame({"time_ms": 10 * rows, "II (mV)": values[rows]}).to_csv(index=False)
    (tmp_path / "patch.csv.gz").write_bytes(gzip.compress(f"Name,SECRET\n{table}".encode(), 1))
    (tmp_path / "RECORDS").write_text("patch.csv.gz\n")
    with serving(Site(tmp_path, has_ranges=False)) as url:
        assert holtercloud.ingest(url, tmp_path / "a").done == ("patch",)
        assert holtercloud.ingest(url, tmp_path / "a").unchanged == ("patch",)
    values[359_990:360_020] = np.nan
    np.testing.assert_allclose(stored(tmp_path / "a", "patch")[0], [values], atol=1e-6)
    assert not any(b"SECRET" in one.read_bytes() for one in tmp_path.glob("a/**/*.json"))


def test_the_cases_of_ordinary_files_give_their_beats(data, tmp_path):
    beats = dict.fromkeys(["unit_dot", "unit_cp437", "uv_called_mv", "uv_called_v"], 189)
    beats |= {"mv_called_uv": 189, "sleep_study_with_an_unnamed_ecg": 189}
    files = {f"{name}.edf": count for name, count in beats.items()}
    files |= {"chest_strap.csv": 189, "directory_in_record_name.hea": 63}
    manifest = pd.DataFrame({"path": [str(data / "cases" / name) for name in files]})
    manifest["ecg_channels"] = ["Heart" if "sleep" in name else "" for name in files]
    manifest.to_csv(tmp_path / "m.csv", index=False)

    assert holtercloud.run(tmp_path / "m.csv", tmp_path / "a", report=False).failed == {}

    archive = holtercloud.open_archive(tmp_path / "a")
    for name, count in files.items():
        recording = name.rpartition(".")[0]
        assert len(archive.beats(recording)) == count, name
        assert 1 < np.abs(archive.signal(recording)).max() < 5, name
    short = holtercloud.list_sources(data / "cases" / "one_segment*")
    assert short["recording"].tolist() == ["one_segment_line_short"]
