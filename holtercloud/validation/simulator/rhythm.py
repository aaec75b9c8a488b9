"""When the simulated heart beats, and where each beat comes from."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from holtercloud.ecg.types import Float64, Int64
from holtercloud.errors import SettingsError
from holtercloud.validation.simulator.events import (
    AtrialFibrillation,
    Bigeminy,
    Event,
    Pause,
    RateChange,
    RhythmEvent,
    Run,
)
from holtercloud.validation.simulator.loops import band_noise
from holtercloud.validation.simulator.scenario import Scenario

FIRST_BEAT_S = 0.6  # leaves room for its P wave
OVERHANG_S = 1.0  # a beat just after the end has its P wave inside
FASTEST_HOUR = 15.0  # so the rate is lowest at 3 at night
VLF_BAND_HZ = (0.002, 0.03)
SHORTEST_RR_S = 0.24  # the ventricles are refractory until then
SHORTEST_COUPLING_S = 0.36
# The coupling interval as a share of the sinus interval, and its spread.
COUPLING = {"S": (0.66, 0.04), "V": (0.62, 0.015)}
RESET = 1.1  # the interval after an S beat, in sinus intervals
RECOVERY = 1.3  # the same after a tachycardia, which suppresses the sinus node
# Heart rate turbulence: the sinus intervals after a V beat first shorten and then lengthen.
TURBULENCE = (0.98, 0.975, 0.985, 1.0, 1.015, 1.028, 1.035, 1.03, 1.02, 1.01)
AF_REFRACTORY = 0.55  # share of the mean interval in which the AV node conducts nothing
AF_GAMMA_SHAPE = 3.5  # of the wait after that: RR then varies by 24%
LATEST_START_S = 10.0  # an event may wait this long for the one before it to end


class Origin(IntEnum):
    SINUS = 0
    FIBRILLATION = 1
    ATRIUM = 2
    RIGHT_VENTRICLE = 3
    LEFT_VENTRICLE = 4


_FOCUS = {"S": Origin.ATRIUM, "V": Origin.RIGHT_VENTRICLE}


@dataclass(frozen=True)
class Rhythm:
    time_s: Float64  # of each QRS complex's peak
    origin: Int64
    spans: dict[Event, tuple[int, int]]  # the first and last beat of each event of the rhythm


def make_rhythm(scenario: Scenario) -> Rhythm:
    heart = _Heart(scenario)
    spans: dict[Event, tuple[int, int]] = {}
    events = [event for event in scenario.events if isinstance(event, RhythmEvent)]
    for event in sorted(events, key=lambda event: event.start_s):
        if heart.due_s > event.start_s + LATEST_START_S or event in spans:
            raise SettingsError(f"{scenario.name}: {event} overlaps the event before it")
        heart.beat_until(event.start_s)
        spans[event] = heart.play(event)
    heart.beat_until(scenario.duration_s + OVERHANG_S)
    return Rhythm(np.array(heart.times_s), np.array(heart.origins, np.int64), spans)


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


class _Heart:
    """Appends beats. `due_s` is when the sinus node will next be heard from."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.random = scenario.random("rhythm")
        self.slow_rr_s, self.variability = _slow_rr_s(scenario)
        self.times_s: list[float] = []
        self.origins: list[Origin] = []
        self.due_s = FIRST_BEAT_S
        self.turbulence: Iterator[float] = iter(())

    def beat_until(self, end_s: float) -> None:
        """Sinus rhythm with its random ectopic beats. It begins and ends with a sinus beat."""
        scenario = self.scenario
        self._sinus()
        while self.due_s < end_s:
            chance = self.random.random() * 3600 / (self.due_s - self.times_s[-1])
            if chance < scenario.v_per_hour:
                other = scenario.multifocal and self.random.random() < 1 / 3
                self._premature("V", Origin.LEFT_VENTRICLE if other else _FOCUS["V"])
            elif chance < scenario.v_per_hour + scenario.s_per_hour:
                self._premature("S", _FOCUS["S"])
            self._sinus()

    def play(self, event: RhythmEvent) -> tuple[int, int]:
        """Add an event's beats, and give the indices of its first and last."""
        first = len(self.times_s)
        if isinstance(event, Pause):
            self.due_s = self.times_s[-1] + max(event.duration_s, SHORTEST_RR_S)
            return first - 1, first
        if isinstance(event, Run):
            self._run(event)
        elif isinstance(event, Bigeminy):
            self._bigeminy(event)
        else:
            self._fibrillate(event)
        return first, len(self.times_s) - 1

    def _rr_s(self) -> float:
        scenario, time_s = self.scenario, self.times_s[-1]
        second = min(int(time_s), len(self.slow_rr_s) - 1)
        lf_ms = scenario.lf_ms * oscillation(time_s, scenario.lf_hz)
        hf_ms = scenario.hf_ms * oscillation(time_s, scenario.hf_hz)
        rr_s = self.slow_rr_s.item(second) + self.variability.item(second) * (lf_ms + hf_ms) / 1000
        return max(rr_s, SHORTEST_RR_S)

    def _add(self, time_s: float, origin: Origin) -> None:
        self.times_s.append(time_s)
        self.origins.append(origin)

    def _sinus(self) -> None:
        self._add(self.due_s, Origin.SINUS)
        self.due_s += self._rr_s() * next(self.turbulence, 1.0)

    def _premature(self, label: str, origin: Origin) -> None:
        rr_s = self.due_s - self.times_s[-1]
        coupling_s = rr_s * self.random.normal(*COUPLING[label])
        self._add(self.times_s[-1] + max(coupling_s, min(SHORTEST_COUPLING_S, 0.85 * rr_s)), origin)
        if label == "S":
            self.due_s = self.times_s[-1] + RESET * rr_s
        else:  # the sinus node keeps its pace, and one of its beats is blocked
            self.due_s += rr_s
            self.turbulence = iter(TURBULENCE)

    def _run(self, run: Run) -> None:
        self._premature(run.label, _FOCUS[run.label])
        for _ in range(run.beats - 1):
            self._add(self.times_s[-1] + 60 / run.rate_bpm, _FOCUS[run.label])
            self.due_s = self.times_s[-1] + RECOVERY * self._rr_s()

    def _bigeminy(self, event: Bigeminy) -> None:
        self._premature(event.label, _FOCUS[event.label])
        while self.due_s < min(event.end_s, self.scenario.duration_s):
            for _ in range(event.every - 1):
                self._sinus()
            self._premature(event.label, _FOCUS[event.label])

    def _fibrillate(self, event: AtrialFibrillation) -> None:
        while True:
            wait = self.random.gamma(AF_GAMMA_SHAPE, (1 - AF_REFRACTORY) / AF_GAMMA_SHAPE)
            rr_s = max(60 / event.rate_bpm * (AF_REFRACTORY + wait), SHORTEST_RR_S)
            self._add(self.times_s[-1] + rr_s, Origin.FIBRILLATION)
            if self.times_s[-1] >= min(event.end_s, self.scenario.duration_s):
                break
        self.due_s = self.times_s[-1] + RECOVERY * self._rr_s()
