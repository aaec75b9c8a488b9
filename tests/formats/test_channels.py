"""Which channels are ECG and in what unit, by the file and by what the user says."""

import numpy as np
import pytest

from holtercloud.errors import SettingsError, SourceError
from holtercloud.formats.discovery.sources import find_sources
from holtercloud.formats.readers import open_reader
from tests.formats.writers import (
    millivolts,
    open_one,
    random_samples,
    write_edf,
    write_ishne,
    write_raw,
    write_wfdb,
)

SAMPLES = random_samples()
MV = SAMPLES / 200


def edf(folder, names=("ECG", "V5"), unit="uV", name="a"):
    signals = dict(zip(names, SAMPLES, strict=True))
    return write_edf(folder / f"{name}.edf", signals, records=4, unit=unit)


def wfdb(folder, names=("ECG", "V5"), unit="uV"):
    return write_wfdb(folder, gain=f"0.2/{unit}", names=names)


@pytest.mark.parametrize("write", [edf, wfdb])
@pytest.mark.parametrize("unit", [".V", "?V", "\xe6V", "\x83\xcaV", "\xa6\xccV", "_V"])
def test_a_garbled_microvolt_sign_is_read_with_a_warning(tmp_path, write, unit):
    reader = open_one(write(tmp_path, unit=unit))
    np.testing.assert_allclose(millivolts(reader), MV)
    (warning,) = reader.header.warnings
    assert "unit of ECG, V5 is garbled" in warning
    assert not open_one(tmp_path, ecg_unit="µV").header.warnings


@pytest.mark.parametrize("unit", ["µV", "uVolt", "mkV", "mcV", "(uV)", "microV"])
def test_other_spellings_of_microvolts(tmp_path, unit):
    reader = open_one(edf(tmp_path, unit=unit))
    np.testing.assert_allclose(millivolts(reader), MV)
    assert not reader.header.warnings


def test_a_lead_in_an_unknown_unit_is_read_unless_that_is_no_voltage(tmp_path):
    assert "no known unit" in open_one(edf(tmp_path, unit="bits")).header.warnings[0]
    with pytest.raises(SourceError, match=r"only ECG \(in bpm\), V5 \(in bpm\).*--ecg-channels"):
        open_one(edf(tmp_path, unit="bpm"))


@pytest.mark.parametrize("write", [edf, wfdb])
def test_the_user_names_the_ecg(tmp_path, write):
    write(tmp_path, ("EEG C3-A2", "Heart"))
    with pytest.raises(SourceError, match=r"only EEG C3-A2, Heart\. .*--ecg-channels"):
        open_one(tmp_path)
    with pytest.raises(SourceError, match="no channel Hart, and"):
        open_one(tmp_path, ecg_channels="Hart")
    for named in ("heart", ["Heart"], 2):
        reader = open_one(tmp_path, ecg_channels=named)
        assert [lead.name for lead in reader.header.leads] == ["Heart"]
        assert reader.header.warnings == ("left out, as not ECG: EEG C3-A2",)
        np.testing.assert_allclose(millivolts(reader), MV[1:])


def test_a_file_without_the_named_channel_is_read_as_usual(tmp_path):
    header = open_one(edf(tmp_path), ecg_channels="Heart").header
    assert len(header.leads) == 2
    assert "no channel Heart" in header.warnings[0]


def test_options_apply_to_every_format_that_states_channels_and_units(tmp_path):
    edf(tmp_path, ("II", "V5"), "mV")
    wfdb(tmp_path, ("II", "V5"), "V")
    write_ishne(tmp_path / "i.ecg", SAMPLES, resolution=5)
    layout = write_raw(tmp_path / "r.ho2", SAMPLES)
    plain = find_sources(tmp_path, layout=layout).sources
    told = find_sources(tmp_path, layout=layout, ecg_unit="uV", ecg_channels="v5").sources
    for before, after in zip(plain, told, strict=True):
        is_raw = after.format == "raw"
        assert (after.stamp == before.stamp) == is_raw
        np.testing.assert_allclose(millivolts(open_reader(after)), MV if is_raw else MV[1:])


def test_a_manifest_overrules_the_options_row_by_row(tmp_path):
    edf(tmp_path, ("EEG", "Heart"), "mV")
    (tmp_path / "m.csv").write_text(
        "id,path,ECG channels,ecg_unit,unit\n"
        "own,a.edf,2,µV,ICU\nplain,a.edf,,,ICU\n"
        'both,a.edf,"EEG, Heart",uV,ICU\nbad,a.edf,,mA,ICU\n',
        "utf-8",
    )
    bad, both, own, plain = find_sources(tmp_path / "m.csv", ecg_channels="EEG").sources
    assert "line 5: the column: ecg_unit: choose V, mV, uV or nV" in bad.problem
    assert own.metadata == {"unit": "ICU"}
    for source, expected in ((both, MV), (own, MV[1:]), (plain, 1000 * MV[:1])):
        np.testing.assert_allclose(millivolts(open_reader(source)), expected)


@pytest.mark.parametrize(
    "options", [{"ecg_unit": "mA"}, {"ecg_rate_hz": 1}, {"ecg_time_unit": "h"}]
)
def test_bad_options(tmp_path, options):
    with pytest.raises(SettingsError, match=next(iter(options))):
        find_sources(tmp_path, **options)
