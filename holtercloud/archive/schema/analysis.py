"""The variables of beats.parquet, results.zarr and averages.zarr."""

from holtercloud.archive.schema.signal import LEAD
from holtercloud.archive.variables import Variable
from holtercloud.ecg.types import Fault
from holtercloud.measures.rhythm_names import UNDERLYING

MICROVOLT = 0.001

RECORDING = Variable("recording", "str", "1", "id of the recording", ("recording",))

POINTS = {
    "p_onset": "start of the P wave",
    "p_peak": "peak of the P wave",
    "p_offset": "end of the P wave",
    "qrs_onset": "start of the QRS complex",
    "q_peak": "peak of the Q wave",
    "r_peak": "peak of the R wave",
    "s_peak": "peak of the S wave",
    "qrs_offset": "end of the QRS complex (J point)",
    "t_onset": "start of the T wave",
    "t_peak": "peak of the T wave",
    "t_offset": "end of the T wave",
}
_DURATIONS = {
    "pr": "PR interval: P onset to QRS onset",
    "qrs": "QRS duration",
    "st": "ST segment: QRS offset to T onset",
    "qt": "QT interval: QRS onset to T offset",
}
CHECKED_DURATIONS = ("pr", "qrs", "qt")
AMPLITUDES = {
    "p_mv": "signed amplitude of the P wave",
    "q_mv": "signed amplitude of the Q wave",
    "r_mv": "signed amplitude of the R wave",
    "s_mv": "signed amplitude of the S wave",
    "t_mv": "signed amplitude of the T wave",
    "st_j_mv": "level at the J point",
    "st_mv": "ST level at J + 80 ms, or J + 60 ms above 120 bpm",
}
SPATIAL = {
    "qrs_area_mv_ms": ("mV ms", "spatial QRS area"),
    "qrst_angle_deg": ("degree", "spatial angle between the QRS and T areas"),
}

BEATS = (
    RECORDING,
    Variable("sample", "int64", "1", "sample number of the QRS complex's main peak"),
    Variable("time_s", "float64", "s", "time of that peak, finer than a sample"),
    Variable(
        "rr_ms", "float32", "ms", "time since the beat before; missing across unanalysable time"
    ),
    Variable(
        "label",
        "str",
        "1",
        "N normal, S supraventricular, V ventricular, F fusion, / paced, Q unknown",
    ),
    Variable("label_auto", "str", "1", "the label before any correction; missing if inserted"),
    Variable("reviewed", "bool", "1", "a person has given or confirmed the label"),
    Variable("confidence", "float32", "1", "confidence in the label, from 0 to 1"),
    Variable(
        "family",
        "int16",
        "1",
        "family of the beat's shape, 0 being the largest; −1 without a signal",
    ),
    Variable("in_af", "bool", "1", "the rhythm around the beat is atrial fibrillation"),
    Variable(
        "underlying",
        "str",
        "1",
        f"rhythm above the ventricles: {', '.join(UNDERLYING)}; missing in an older analysis",
    ),
    Variable("underlying_confidence", "float32", "1", "confidence in that rhythm, from 0 to 1"),
    Variable("atrial_rate_bpm", "float32", "1/min", "rate of the flutter waves; else missing"),
    Variable(
        "begum_findings",
        "str",
        "1",
        "findings of Begum's rules that begin at this beat; missing with another classifier",
    ),
    Variable(
        "pattern_rating", "float32", "1", "agreement with the 64×32 matrix of the usual QRS shape"
    ),
    *(
        Variable(f"{name}_ms", "float32", "ms", f"{text}, from time_s")
        for name, text in POINTS.items()
    ),
    *(Variable(f"{name}_ms", "float32", "ms", text) for name, text in _DURATIONS.items()),
    *(
        Variable(f"{name}_outlier", "bool", "1", f"{name}_ms departs from its temporal context")
        for name in CHECKED_DURATIONS
    ),
    *(Variable(name, "float32", *meaning) for name, meaning in SPATIAL.items()),
)

P_WAVES = (
    RECORDING,
    Variable("time_s", "float64", "s", "time of the P wave's peak"),
    Variable("confidence", "float32", "1", "confidence that it is a P wave, from 0 to 1"),
    Variable("beat", "int64", "1", "row in beats.parquet of the beat that it conducts to, or −1"),
    Variable("family", "int16", "1", "family of its shape, 0 being the commonest; −1 if unknown"),
    Variable("early", "bool", "1", "it came before the sinus node was due"),
)

_FAULT_FLAGS = {
    "flag_masks": [fault.value for fault in Fault],
    "flag_meanings": " ".join(str(fault.name).lower() for fault in Fault),
}
_CYCLE_TIME = Variable(
    "cycle_ms", "float64", "ms", "time from the QRS complex's main peak", ("cycle_ms",)
)

RESULTS = (
    LEAD,
    Variable("analysable", "bool", "1", "a beat in this cell would have been found", ("cell",)),
    Variable(
        "fibrillation", "bool", "1", "suspected ventricular flutter or fibrillation", ("cell",)
    ),
    Variable("artefact", "float32", "1", "chance that artefact hides the ECG", ("cell",), 0.001),
    Variable(
        "faults", "uint8", "1", "what is wrong with the lead", ("lead", "cell"), extra=_FAULT_FLAGS
    ),
    Variable(
        "noise_mv", "float32", "mV", "RMS noise between the beats", ("lead", "cell"), MICROVOLT
    ),
    Variable(
        "weight",
        "float32",
        "1",
        "0 for an unusable lead, to 1 for a clean one",
        ("lead", "cell"),
        0.01,
    ),
    Variable(
        "isoelectric_mv",
        "float32",
        "mV",
        "knots of the isoelectric curve",
        ("lead", "knot"),
        MICROVOLT,
    ),
    *(
        Variable(name, "float32", "mV", text, ("beat", "lead"), MICROVOLT)
        for name, text in AMPLITUDES.items()
    ),
)


def _each_interval(name: str, dtype: str, units: str, long_name: str, *dims: str) -> Variable:
    return Variable(name, dtype, units, long_name, ("interval_s", *dims))


# An array costs two objects in the store, so like measurements share one.
TIMINGS = (*POINTS, *_DURATIONS)
WAVES = tuple(name.removesuffix("_mv") for name in AMPLITUDES)
AVERAGES = (
    LEAD,
    _CYCLE_TIME,
    Variable("family_beats", "int64", "1", "beats in the family", ("family",)),
    Variable("family_label", "str", "1", "most frequent label in the family", ("family",)),
    Variable(
        "prototype_mv",
        "float32",
        "mV",
        "averaged cycle of the family",
        ("family", "lead", "cycle_ms"),
        MICROVOLT,
    ),
    Variable(
        "timing", "str", "1", "a wave's point or a duration, as in beats.parquet", ("timing",)
    ),
    Variable("wave", "str", "1", "a wave or ST level, as in results.zarr", ("wave",)),
    _each_interval("interval_s", "float64", "s", "start of the averaging interval"),
    _each_interval("average_beats", "int64", "1", "normal cycles in the average"),
    _each_interval("average_is_reference", "bool", "1", "changes are measured from this average"),
    _each_interval("average_rr_ms", "float32", "ms", "mean RR interval of those cycles"),
    Variable(
        "average_mv",
        "float32",
        "mV",
        "averaged normal cycle",
        ("interval_s", "lead", "cycle_ms"),
        MICROVOLT,
    ),
    _each_interval("average_timing_ms", "float32", "ms", "timings of the average", "timing"),
    _each_interval("average_wave_mv", "float32", "mV", "amplitudes of the average", "lead", "wave"),
    *(_each_interval(f"average_{name}", "float32", *meaning) for name, meaning in SPATIAL.items()),
    _each_interval("change_timing_ms", "float32", "ms", "timings less the reference's", "timing"),
    _each_interval(
        "change_wave_mv", "float32", "mV", "amplitudes less the reference's", "lead", "wave"
    ),
    _each_interval("change_rms_mv", "float32", "mV", "RMS difference from the reference", "lead"),
)
