import pytest

from holtercloud.formats.channels import Channel, choose_leads
from holtercloud.formats.lead_names import canonical_lead

SPELLINGS = {
    "II": ["ii", "II", "ECG II", "ecg_ii", "Lead II", "ECG Lead II", "DII", "MDC_ECG_LEAD_II"],
    "aVR": ["avr", "AVR", "EKG aVR"],
    "V5": ["v5", "ECG V5", "ECG-V5", "V 5", "ECG V5-Ref"],
    "X": ["vx", "x"],
    "MLII": ["MLII", "ml2"],
    "CS4": ["cs4"],
    "ECG1": ["ECG 1", "ecg_1", "EKG1"],
    "ECG": ["ECG", "ekg"],
    "-aVR": ["-aVR"],
    "my patch": [" my  patch "],
}


@pytest.mark.parametrize(("name", "spellings"), SPELLINGS.items())
def test_vocabulary(name, spellings):
    assert {canonical_lead(spelling) for spelling in [name, *spellings]} == {name}


@pytest.mark.parametrize(
    "name",
    [
        *("EEG C3-A2", "C4-M1", "Fp1", "O2-A1", "EMG", "EOG(L)", "LOC", "Chin1", "ABP", "PLETH"),
        *("Resp chest", "Accelerometer_X", "ACC X", "SpO2", "Thor", "Snore", "ECG HR", "Marker"),
    ],
)
def test_other_voltages_are_left_out_by_name(name):
    warnings = []
    assert choose_leads("f", [Channel(name, "uV"), Channel("ii", "mV")], warnings) == {1: "II"}
    assert warnings == [f"left out, as not ECG: {name}"]


def test_unknown_voltages_are_ecg_except_beside_an_eeg():
    channels = [Channel("C3", "uV"), Channel("ECG", "uV"), Channel("X", "mg")]
    assert choose_leads("f", channels, []) == {0: "C3", 1: "ECG"}
    assert choose_leads("f", [*channels, Channel("Fz", "uV")], []) == {1: "ECG"}
    assert list(choose_leads("f", [Channel("Fz", "uV"), Channel("EEG EKG1-REF", "uV")], [])) == [1]


def test_names_are_unique():
    channels = [Channel(name, "mV") for name in ("ECG", "ecg", "", "ECG3")]
    assert list(choose_leads("f", channels, []).values()) == ["ECG", "ECG_2", "ECG3", "ECG3_2"]
