"""The measures of a period, and the variables of episodes.parquet and measures.zarr."""

from holtercloud.archive.schema.analysis import RECORDING
from holtercloud.archive.schema.signal import LEAD
from holtercloud.archive.variables import Variable

BY_MEASURE = "as in measure_units"


def _count(name: str, long_name: str) -> Variable:
    return Variable(name, "int64", "1", long_name)


def _value(name: str, units: str, long_name: str) -> Variable:
    return Variable(name, "float64", units, long_name)


def _episodes(kind: str, what: str) -> tuple[Variable, Variable]:
    return (
        _count(f"{kind}_episodes", f"episodes of {what}"),
        _value(f"{kind}_s", "s", f"time in {what}"),
    )


def _ectopy(name: str, adjective: str) -> tuple[Variable, ...]:
    tachycardia = f"{adjective} tachycardia"
    return (
        _value(f"{name}_burden_pct", "%", f"{adjective} ectopic beats among all beats"),
        _value(f"{name}_per_hour", "1/h", f"{adjective} ectopic beats per analysable hour"),
        _count(f"{name}_couplets", f"{adjective} couplets"),
        _count(f"{name}_runs", f"{adjective} runs, tachycardias included"),
        *_episodes(f"{name}_bigeminy", f"{adjective} bigeminy"),
        *_episodes(f"{name}_trigeminy", f"{adjective} trigeminy"),
        _count(f"{name}_tachycardia_episodes", f"episodes of {tachycardia}"),
        _count(f"{name}_tachycardia_longest_beats", f"most beats in a {tachycardia}"),
        _value(f"{name}_tachycardia_longest_s", "s", f"longest {tachycardia}"),
        _value(f"{name}_tachycardia_fastest_bpm", "1/min", f"fastest {tachycardia}"),
    )


MEASURES = (
    _value("duration_s", "s", "recorded time"),
    _value("analysable_s", "s", "time in which a beat would have been found"),
    _value("analysable_pct", "%", "analysable share of the recorded time"),
    _count("beats", "beats of all labels"),
    _count("beats_n", "normal beats"),
    _count("beats_s", "supraventricular ectopic beats"),
    _count("beats_v", "ventricular ectopic beats"),
    _count("beats_f", "fusion beats"),
    _count("beats_paced", "paced beats"),
    _count("beats_q", "unclassified beats"),
    _value("hr_mean_bpm", "1/min", "mean heart rate"),
    _value("hr_min_bpm", "1/min", "lowest running heart rate"),
    _value("hr_min_time_s", "s", "time of the lowest rate, since the recording's start"),
    _value("hr_max_bpm", "1/min", "highest running heart rate"),
    _value("hr_max_time_s", "s", "time of the highest rate, since the recording's start"),
    *_episodes("bradycardia", "bradycardia"),
    *_episodes("tachycardia", "tachycardia of any origin"),
    _count("pauses", "pauses"),
    _value("pause_longest_s", "s", "longest pause"),
    _value("rr_longest_ms", "ms", "longest RR interval"),
    *_ectopy("s", "supraventricular"),
    *_ectopy("v", "ventricular"),
    *_episodes("af", "atrial fibrillation"),
    _value("af_burden_pct", "%", "share of the analysable time in atrial fibrillation"),
    _value("af_longest_s", "s", "longest episode of atrial fibrillation"),
    _value("af_hr_mean_bpm", "1/min", "mean heart rate in atrial fibrillation"),
    *_episodes("suspected_vf", "suspected ventricular flutter or fibrillation"),
    *_episodes("inverted_p", "inverted P waves"),
    *_episodes("inverted_t", "inverted T waves"),
    *_episodes("tall_t_without_p", "tall T waves without P waves"),
    *_episodes("irregular_rhythm", "irregular rhythm of any cause"),
    _count("nn_intervals", "normal-to-normal intervals"),
    _value("nn_mean_ms", "ms", "mean NN interval"),
    _value("sdnn_ms", "ms", "SD of the NN intervals"),
    _value("sdann_ms", "ms", "SD of the 5-minute means of the NN intervals"),
    _value("sdnn_index_ms", "ms", "mean of the 5-minute SDs of the NN intervals"),
    _value("rmssd_ms", "ms", "RMS difference of successive NN intervals"),
    _value("pnn50_pct", "%", "successive NN intervals that differ by more than 50 ms"),
    _value("triangular_index", "1", "NN intervals over the height of their histogram"),
    _value("sd1_ms", "ms", "width of the Poincaré plot"),
    _value("sd2_ms", "ms", "length of the Poincaré plot"),
    _value("ulf_ms2", "ms2", "NN power at ultra low frequency"),
    _value("vlf_ms2", "ms2", "NN power at very low frequency"),
    _value("lf_ms2", "ms2", "NN power at low frequency"),
    _value("hf_ms2", "ms2", "NN power at high frequency"),
    _value("total_power_ms2", "ms2", "sum of the four bands"),
    _value("lf_hf_ratio", "1", "LF power over HF power"),
    _value("dfa_alpha1", "1", "short-term exponent of detrended fluctuation"),
    _value("dfa_alpha2", "1", "long-term exponent of detrended fluctuation"),
    _value("deceleration_capacity_ms", "ms", "deceleration capacity"),
    _count("turbulence_beats", "V beats that turbulence is measured after"),
    _value("turbulence_onset_pct", "%", "turbulence onset"),
    _value("turbulence_slope_ms", "ms", "turbulence slope, per RR interval"),
    _value("pr_ms", "ms", "mean PR interval"),
    _value("qrs_ms", "ms", "mean QRS duration"),
    _value("qt_ms", "ms", "mean QT interval"),
    _value("qtcf_ms", "ms", "mean QT corrected after Fridericia"),
    _value("qtcb_ms", "ms", "mean QT corrected after Bazett"),
    _value("qt_rr_ms", "ms", "mean of the lagged RR that QT follows"),
    _value("qt_rr_slope", "1", "slope of QT against that RR"),
    _value("qt_rr_intercept_ms", "ms", "intercept of that line"),
    _value("qt_rr_correlation", "1", "correlation of QT with that RR"),
    _value("qt_lag_s", "s", "time constant with which QT follows RR, in the whole recording"),
    *_episodes("st_depression", "ST depression in any lead"),
    *_episodes("st_elevation", "ST elevation in any lead"),
)

LEAD_MEASURES = (
    _value("lead_usable_s", "s", "time in which the lead is usable"),
    _value("st_mv", "mV", "mean ST level"),
    _value("st_slope_mv_s", "mV/s", "mean slope from the J point to the ST point"),
    _value("st_min_mv", "mV", "lowest running ST level"),
    _value("st_max_mv", "mV", "highest running ST level"),
)

RECOVERY = (
    _value("hr_event_bpm", "1/min", "heart rate just before the event"),
    _value("hr_recovery_1min_bpm", "1/min", "fall of the heart rate 1 minute after the event"),
    _value("hr_recovery_2min_bpm", "1/min", "fall of the heart rate 2 minutes after the event"),
)

EPISODES = (
    RECORDING,
    Variable("kind", "str", "1", "kind of episode, such as af, pause or v_run"),
    _value("start_s", "s", "time of its first beat"),
    _value("end_s", "s", "time of its last beat"),
    _value("duration_s", "s", "end_s less start_s"),
    _count("beats", "beats from the first to the last"),
    _value("rate_bpm", "1/min", "mean rate between them"),
    Variable("lead", "str", "1", "the lead of an ST episode"),
    _value("deviation_mv", "mV", "its largest deviation from the lead's reference level"),
)


def _along(dim: str, dtype: str, units: str, long_name: str, name: str | None = None) -> Variable:
    return Variable(name or dim, dtype, units, long_name, (dim,))


def _tables(name: str, when: str, *dims: str, dtype: str = "float64") -> tuple[Variable, Variable]:
    """An array costs two objects in the store, so all measures of a kind of period share one."""
    by_lead = (*dims, "lead", "lead_measure")
    return (
        Variable(name, dtype, BY_MEASURE, f"measures {when}", (*dims, "measure")),
        Variable(
            f"{name}_leads", dtype, "as the name ends", f"each lead's measures {when}", by_lead
        ),
    )


PERIODS: tuple[Variable, ...] = (
    LEAD,
    _along("measure", "str", "1", "name of the measure"),
    _along("measure", "str", "1", "units of the measure", "measure_units"),
    _along("lead_measure", "str", "1", "name of the measure that each lead has"),
    *_tables("total", "of the whole recording"),
    _along("part", "str", "1", "day or night"),
    *_tables("day_night", "of all days and of all nights", "part"),
    _along("hour_s", "float64", "s", "start of the hour, cut on the clock where that is known"),
    _along("hour_s", "float64", "h", "what the clock shows in that hour", "clock_hour"),
    *_tables("hourly", "of each hour", "hour_s"),
    _along("day_s", "float64", "s", "start of the calendar day, or else of each 24 hours"),
    _along("day_s", "str", "1", "its date, as YYYY-MM-DD", "date"),
    *_tables("daily", "of each calendar day", "day_s"),
    _along("trend_s", "float64", "s", "start of the trend's step"),
    *_tables("trend", "of each step", "trend_s", dtype="float32"),
)

# Only where the recording has events.
EVENTS = (
    _along("event", "str", "1", "name of the event"),
    _along("event", "float64", "s", "time of the event", "event_s"),
    _along("window", "str", "1", "before or after the event"),
    *_tables("event_windows", "around each event", "event", "window"),
    *(_along("event", one.dtype, one.units, one.long_name, one.name) for one in RECOVERY),
)
