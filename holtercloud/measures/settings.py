"""The thresholds of the measures. Changing one recomputes from the stored beats."""

from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from holtercloud._settings import Section

_Positive = Annotated[float, Field(gt=0)]
_Hour = Annotated[float, Field(ge=0, le=24)]
_Frequency = Annotated[float, Field(gt=0, le=1)]
_Box = Annotated[int, Field(ge=4)]


def _above(floor: float, default: float, meaning: str) -> Any:
    return Field(default, gt=floor, description=meaning)


def _from(least: float, default: float, meaning: str) -> Any:
    return Field(default, ge=least, description=meaning)


def _percent(default: float, meaning: str) -> Any:
    return Field(default, ge=0, le=100, description=meaning)


class MeasureSettings(Section):
    """The `[measures]` table of a settings file."""

    day_hours: tuple[_Hour, _Hour] = Field(
        default=(6.0, 22.0), description="clock hours of the day"
    )
    night_hours: tuple[_Hour, _Hour] = Field(
        default=(22.0, 6.0), description="clock hours of the night"
    )
    trend_interval_s: float = _from(10, 60.0, "step of the trends")
    per_hour_least_s: float = _from(0, 300.0, "analysable time that a count per hour needs")

    rate_intervals: int = _from(2, 10, "RR intervals behind each value of the running heart rate")
    bradycardia_bpm: float = _above(0, 50.0, "bradycardia is slower than this")
    tachycardia_bpm: float = _above(0, 100.0, "tachycardia is faster than this")
    rate_episode_s: float = _from(0, 15.0, "shortest bradycardia or tachycardia")
    pause_s: float = _above(0, 2.0, "shortest pause")
    lull_s: float = _above(0, 10.0, "longest lull within an episode of a rate, a sign or ST")
    af_episode_s: float = _from(0, 30.0, "shortest episode of atrial fibrillation")
    af_gap_s: float = _above(0, 30.0, "longest time without beats within such an episode")
    af_least_intervals: int = _from(1, 8, "intervals between N or S beats that judging AF needs")

    run_beats: int = _from(3, 3, "ectopic beats in the shortest run")
    v_tachycardia_bpm: float = _above(0, 100.0, "a V run from this rate is a tachycardia")
    v_tachycardia_beats: int = _from(3, 3, "beats in the shortest such tachycardia")
    s_tachycardia_bpm: float = _above(0, 100.0, "an S run from this rate is a tachycardia")
    s_tachycardia_beats: int = _from(3, 3, "beats in the shortest such tachycardia")
    pattern_cycles: int = _from(2, 3, "ectopic beats in the shortest bigeminy or trigeminy")

    smoothing_beats: int = _from(1, 15, "beats in the running median of a sign or an ST level")
    sign_episode_s: float = _from(0, 30.0, "shortest episode of a sign")
    upright_p_leads: tuple[str, ...] = Field(
        default=("I", "II", "MLI", "MLII"), description="leads in which P is normally upright"
    )
    upright_t_leads: tuple[str, ...] = Field(
        default=("I", "II", "MLI", "MLII", "V3", "V4", "V5", "V6", "CM5", "CC5"),
        description="leads in which T is normally upright",
    )
    inverted_p_mv: float = _above(0, 0.05, "depth of an inverted P wave")
    inverted_t_mv: float = _above(0, 0.1, "depth of an inverted T wave")
    tall_t_mv: float = _above(0, 0.55, "height of a tall T wave")
    tall_t_pct: float = _from(0, 75.0, "its height as a share of the QRS complex, peak to peak")
    irregular_pct: float = _above(0, 10.0, "usual step between RR intervals in an irregular rhythm")

    nn_range_ms: tuple[_Positive, _Positive] = Field(
        default=(300.0, 2000.0), description="shortest and longest NN interval"
    )
    nn_ratio: float = _above(1, 1.6, "an NN interval is within this factor of the running median")
    hrv_least_intervals: int = _from(3, 30, "intervals, or pairs of them, that HRV needs")
    pnn_ms: float = _above(0, 50.0, "the step that pnn50_pct counts")
    segment_s: float = _from(10, 300.0, "segments of SDANN and the SDNN index")
    segment_least_pct: float = _percent(50.0, "share of such a segment that NN intervals must fill")
    least_segments: int = _from(2, 3, "segments that SDANN and the SDNN index need")
    triangular_least_s: float = _from(0, 1200.0, "NN time that the triangular index needs")
    band_edges_hz: tuple[_Frequency, _Frequency, _Frequency, _Frequency] = Field(
        default=(0.0033, 0.04, 0.15, 0.4), description="upper edges of ULF, VLF, LF and HF"
    )
    band_least_s: tuple[_Positive, _Positive, _Positive, _Positive] = Field(
        default=(64_800.0, 900.0, 120.0, 60.0), description="NN time that ULF, VLF, LF and HF need"
    )
    unbroken_pct: float = _percent(80.0, "local share of NN time that spectra and DFA need")
    dfa_beats: tuple[_Box, _Box, _Box] = Field(
        default=(4, 16, 64), description="box sizes: α1 spans the first two, and α2 the last two"
    )
    dfa_least_boxes: int = _from(1, 10, "boxes of each size that an exponent needs")
    anchor_pct: float = _above(0, 5.0, "largest lengthening that anchors deceleration capacity")
    turbulence_pct: float = _percent(20.0, "least prematurity and pause of a V beat for turbulence")
    turbulence_steady_pct: float = _percent(20.0, "largest departure of the intervals around it")
    turbulence_least_beats: int = _from(1, 5, "such V beats that turbulence needs")

    least_beats: int = _from(1, 3, "beats that a mean of PR, QRS, QT or ST needs")
    qtc_memory_s: float = _from(1, 40.0, "time constant of the average RR that corrects QT")
    qt_rr_least_beats: int = _from(3, 100, "beats that the QT/RR slope and the lag need")
    qt_rr_least_sd_ms: float = _above(0, 15.0, "SD of the average RR that they need")
    qt_lag_least_r: float = Field(
        default=0.5, ge=0, le=1, description="correlation that the lag needs"
    )

    st_deviation_mv: float = _above(0, 0.1, "deviation from the reference level in an ST episode")
    st_episode_s: float = _from(0, 30.0, "shortest ST episode")
    st_scatter_mv: float = _above(0, 0.1, "usual step in ST between beats that marks motion")

    event_before_s: float = _above(0, 300.0, "window before an event")
    event_after_s: float = _above(0, 300.0, "window after an event")
    recovery_window_s: float = _above(0, 10.0, "span of each rate in heart rate recovery")

    least_analysable_s: float = _from(0, 5.0, "less analysable time is flagged `short`")
    least_analysable_pct: float = _percent(70.0, "a smaller analysable share is flagged `noisy`")
    most_unclassified_pct: float = _percent(10.0, "more Q beats are flagged `unclassified`")
    plausible_bpm: tuple[_Positive, _Positive] = Field(
        default=(25.0, 220.0), description="a mean rate outside these is flagged `implausible_rate`"
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for name in ("nn_range_ms", "band_edges_hz", "dfa_beats", "plausible_bpm"):
            if any(low >= high for low, high in pairwise(getattr(self, name))):
                raise ValueError(f"{name} must ascend, and is {list(getattr(self, name))}")
        for name in ("day_hours", "night_hours"):
            if len(set(getattr(self, name))) == 1:
                raise ValueError(f"{name} must be two different hours")
        if self.bradycardia_bpm > self.tachycardia_bpm:
            raise ValueError("bradycardia_bpm must not exceed tachycardia_bpm")
        return self
