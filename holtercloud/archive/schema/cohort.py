"""The variables of cohort.zarr. Those with a value per recording are cohort.parquet too."""

from holtercloud.archive.schema.analysis import RECORDING
from holtercloud.archive.schema.signal import LEAD
from holtercloud.archive.variables import Variable

HOUR = Variable("hour", "int64", "h", "clock hour, local to the recording", ("hour",))
COORDINATES = (RECORDING, HOUR, LEAD)


def _each(name: str, dtype: str, units: str, long_name: str, *dims: str) -> Variable:
    return Variable(name, dtype, units, long_name, ("recording", *dims))


# Known from the catalog.
IDENTITY = (
    _each("subject", "str", "1", "id of the subject; the recording's where none was given"),
    _each("start_date", "str", "1", "local date of the start, as YYYY-MM-DD"),
    _each("start_time", "str", "1", "local time of the start, as hh:mm:ss"),
    _each("age_years", "float64", "year", "age of the subject"),
    _each("sex", "str", "1", "female or male"),
    _each("rate_hz", "float64", "Hz", "sampling rate"),
    _each("software", "str", "1", "holtercloud version that analysed the recording"),
    _each("settings", "str", "1", "settings of the analysis and the measures, as JSON"),
    _each("input", "str", "1", "fingerprint of what was analysed"),
    _each("beats_path", "str", "1", "the recording's beats.parquet, below the archive"),
)

# Computed from the beats.
MEASURES = (
    _each("duration_s", "float64", "s", "length of the recording"),
    _each("analysable_s", "float64", "s", "time in which a beat would have been found"),
    _each("beats", "int64", "1", "beats of all labels"),
    _each("beats_n", "int64", "1", "normal beats"),
    _each("beats_s", "int64", "1", "supraventricular ectopic beats"),
    _each("beats_v", "int64", "1", "ventricular ectopic beats"),
    _each("hr_mean_bpm", "float64", "1/min", "mean heart rate"),
    _each("hourly_analysable_s", "float64", "s", "analysable time", "hour"),
    _each("hourly_beats", "float64", "1", "beats of all labels", "hour"),
    _each("hourly_hr_mean_bpm", "float64", "1/min", "mean heart rate", "hour"),
    _each("lead_usable_s", "float64", "s", "time in which the lead is usable", "lead"),
)
