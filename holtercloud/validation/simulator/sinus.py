"""The pace of the simulated sinus node."""

import math

import numpy as np

from holtercloud.ecg.types import Float64
from holtercloud.validation.simulator.events import RateChange
from holtercloud.validation.simulator.loops import band_noise
from holtercloud.validation.simulator.scenario import Scenario

FASTEST_HOUR = 15.0  # so the rate is lowest at 3 at night
VLF_BAND_HZ = (0.002, 0.03)
SHORTEST_RR_S = 0.24  # the ventricles are refractory until then


class SinusNode:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.slow_rr_s, self.variability = _slow_rr_s(scenario)

    def interval_s(self, time_s: float) -> float:
        """From a discharge at this time to the next."""
        scenario = self.scenario
        second = min(int(time_s), len(self.slow_rr_s) - 1)
        lf_ms = scenario.lf_ms * oscillation(time_s, scenario.lf_hz)
        hf_ms = scenario.hf_ms * oscillation(time_s, scenario.hf_hz)
        rr_s = self.slow_rr_s.item(second) + self.variability.item(second) * (lf_ms + hf_ms) / 1000
        return max(rr_s, SHORTEST_RR_S)


def _slow_rr_s(scenario: Scenario) -> tuple[Float64, Float64]:
    """For each second, the sinus interval without LF and HF, and how much of those remains."""
    time_s = np.arange(math.ceil(scenario.duration_s) + 1, dtype=np.float64)
    hour = scenario.start.hour + scenario.start.minute / 60 + time_s / 3600
    swing = np.cos(2 * np.pi * (hour - FASTEST_HOUR) / 24)
    resting_bpm = scenario.heart_rate_bpm * (1 + scenario.circadian * swing)
    rate_bpm = resting_bpm.copy()
    for change in scenario.events_of(RateChange):
        rate_bpm += (change.rate_bpm - rate_bpm) * change.envelope(time_s, max(change.ramp_s, 1))
    variability = np.minimum(1, resting_bpm / rate_bpm) ** 3  # it fades with exertion
    drift = band_noise(scenario.random("drift"), VLF_BAND_HZ, 1.0, slope=-0.5)
    drift_s = scenario.vlf_ms / 1000 * np.resize(drift.values, len(time_s))
    return 60 / rate_bpm + variability * drift_s, variability


def oscillation(time_s: float, frequency_hz: float) -> float:
    """A sine whose frequency strays by up to a tenth, as that of breathing does."""
    phase = 2 * math.pi * frequency_hz * time_s
    return math.sin(phase + 1.1 * math.sin(0.053 * phase) + 1.9 * math.sin(0.0191 * phase))
