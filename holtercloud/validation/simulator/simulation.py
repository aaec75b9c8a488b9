"""A simulated recording: its truth, and any stretch of its signal on demand."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd

from holtercloud.ecg.types import Float32, Float64
from holtercloud.errors import SettingsError
from holtercloud.validation.simulator import loops, shapes, truth
from holtercloud.validation.simulator.events import Lasting, LeadOff, Noise, STShift
from holtercloud.validation.simulator.leads import lead_model
from holtercloud.validation.simulator.rhythm import make_rhythm
from holtercloud.validation.simulator.scenario import Scenario
from holtercloud.validation.simulator.waves import make_waves

# The signal is always drawn in these pieces, so a sample's value cannot depend on the range asked.
PIECE_SAMPLES = 2**15
WANDER_BAND_HZ = (0.05, 0.5)
MUSCLE_BAND_HZ = (15.0, 250.0)
F_WAVE_MV = ((0.004, 0.03, -0.035), (0.012, 0.02, 0.012))  # the dipoles of two wavefronts
RAMP_S = 0.3  # in which f waves and bursts of noise set in

_Lasting = TypeVar("_Lasting", bound=Lasting)


class Simulation:
    """The truth of a scenario, and its signal. Signals are (lead, sample), in mV.

    `beats` has a row per beat: `time_s`, `sample`, `label` (N, S or V), `origin`, `underlying`,
    `visible` (some lead is on), and the boundaries from `p_onset` to `t_offset` in samples, NaN
    where absent.
    `p_waves` has a row per P wave: `time_s` (its peak), `beat` (the row that it conducts to, or
    −1), `origin` (sinus, atrial or retrograde), `early` and `visible`.
    `rhythms` is the timeline: `start_s`, `end_s` and `rhythm`, without gap or overlap.
    `episodes` has a row per event: `kind`, `start_s`, `end_s`, `beats`, and the `event` itself.
    `st_shift_mv` is (beat, lead), and `lead_vectors` is (lead, 3).
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.lead_vectors, self._mixing = lead_model(scenario.leads)
        rhythm = make_rhythm(scenario)
        st_dipole_mv = self._st_dipole_mv(rhythm.time_s)
        self._paths_mv = shapes.paths_mv(scenario.axis_deg)
        boundaries, p_waves, self._waves = make_waves(
            scenario, rhythm, self._paths_mv, st_dipole_mv
        )
        self.beats: pd.DataFrame = truth.beat_table(scenario, rhythm, boundaries)
        self.episodes: pd.DataFrame = truth.episode_table(scenario, rhythm)
        self.p_waves: pd.DataFrame = truth.p_wave_table(scenario, p_waves, len(self.beats))
        self.rhythms: pd.DataFrame = truth.timeline(scenario, rhythm)
        self.st_shift_mv: Float64 = st_dipole_mv[: len(self.beats)] @ self.lead_vectors.T
        self._fibrillation = [
            Lasting(episode.start_s, episode.end_s - episode.start_s)
            for episode in self.episodes.query("kind == 'af' and end_s > start_s").itertuples()
        ]

    def signal_mv(self, start: int = 0, stop: int | None = None) -> Float32:
        """What the recorder stores. NaN where samples are missing."""
        return self._assemble(self._recorded, start, stop)

    def clean_mv(self, start: int = 0, stop: int | None = None) -> Float32:
        """The heart's part of the signal alone."""
        return self._assemble(self._heart, start, stop)

    def wander_mv(self, start: int = 0, stop: int | None = None) -> Float32:
        """The baseline wander alone: the true isoelectric curve, outside bursts of motion."""
        return self._assemble(self._wander, start, stop)

    def _assemble(
        self, draw: Callable[[int, int], Float32], start: int, stop: int | None
    ) -> Float32:
        samples = self.scenario.samples
        stop = samples if stop is None else stop
        if not 0 <= start <= stop <= samples:
            raise SettingsError(
                f"{self.scenario.name}: samples {start} to {stop} are not within 0 to {samples}"
            )
        signal = np.empty((len(self.scenario.leads), stop - start), np.float32)
        for first in range(start - start % PIECE_SAMPLES, stop, PIECE_SAMPLES):
            piece = draw(first, min(first + PIECE_SAMPLES, samples))
            low, high = max(first, start), min(first + PIECE_SAMPLES, stop)
            signal[:, low - start : high - start] = piece[:, low - first : high - first]
        return signal

    def _st_dipole_mv(self, time_s: Float64) -> Float64:
        dipole_mv = np.zeros((len(time_s), 3))
        for shift in self.scenario.events_of(STShift):
            (vector,) = self.lead_vectors[self.scenario.rows(shift)]
            size_mv = shift.shift_mv * shift.envelope(time_s, max(shift.ramp_s, RAMP_S))
            dipole_mv += np.outer(size_mv, vector / (vector @ vector))
        return dipole_mv

    def _heart(self, start: int, stop: int) -> Float32:
        dipole_mv = np.zeros((3, stop - start), np.float32)
        for waves in self._waves:
            waves.draw(self._paths_mv, start, dipole_mv)
        for episode, time_s in self._during(self._fibrillation, start, stop):
            fronts = self._play(self._f_waves, "f waves", len(F_WAVE_MV), start, stop)
            size = self.scenario.amplitude * episode.envelope(time_s, RAMP_S)
            dipole_mv += _mix(np.transpose(F_WAVE_MV), fronts) * size
        return _mix(self.lead_vectors, dipole_mv)

    def _wander(self, start: int, stop: int) -> Float32:
        return self._background(self._wander_loop, "wander", self.scenario.wander_mv, start, stop)

    def _recorded(self, start: int, stop: int) -> Float32:
        scenario = self.scenario
        signal = self._heart(start, stop) + self._wander(start, stop)
        signal += self._background(self._muscle, "muscle", scenario.muscle_mv, start, stop)
        signal += self._background(self._mains, "mains", scenario.mains_mv, start, stop)
        for noise, time_s in self._during(scenario.events_of(Noise), start, stop):
            rows = scenario.rows(noise)
            loop = self._muscle if noise.source == "muscle" else self._motion
            burst = self._play(loop, f"burst {float(noise.start_s)}", len(rows), start, stop)
            signal[rows] += noise.rms_mv * noise.envelope(time_s, RAMP_S) * burst
        for off, time_s in self._during(scenario.events_of(LeadOff), start, stop):
            inside = (time_s >= off.start_s) & (time_s < off.end_s)
            for row in scenario.rows(off):
                signal[row, inside] = np.nan if off.missing else 0.0
        return signal

    def _during(
        self, events: list[_Lasting], start: int, stop: int
    ) -> Iterator[tuple[_Lasting, Float64]]:
        """The events that touch these samples, each with the samples' times."""
        rate_hz = self.scenario.rate_hz
        for event in events:
            if event.start_s < stop / rate_hz and event.end_s > start / rate_hz:
                yield event, np.arange(start, stop) / rate_hz

    def _background(
        self, loop: loops.Loop, purpose: str, size_mv: float, start: int, stop: int
    ) -> Float32:
        if not size_mv:
            return np.zeros((len(self._mixing), stop - start), np.float32)
        channels = self._play(loop, purpose, self._mixing.shape[1], start, stop)
        return _mix(size_mv * self._mixing, channels)

    def _play(self, loop: loops.Loop, purpose: str, rows: int, start: int, stop: int) -> Float32:
        """Rows from places far apart in the loop, which makes them independent."""
        jitter = self.scenario.random(f"places of {purpose}").random(rows + 1)
        shifts = jitter[0] + (np.arange(rows) + jitter[1:] / 2) / rows
        return loop.play(shifts, start, stop, self.scenario.rate_hz)

    @cached_property
    def _wander_loop(self) -> loops.Loop:
        return loops.band_noise(self.scenario.random("wander"), WANDER_BAND_HZ, 25.0, slope=-1)

    @cached_property
    def _muscle(self) -> loops.Loop:
        random = self.scenario.random("muscle")
        return loops.band_noise(random, MUSCLE_BAND_HZ, self.scenario.rate_hz, slope=-0.3)

    @cached_property
    def _mains(self) -> loops.Loop:
        return loops.sine(self.scenario.mains_hz)

    @cached_property
    def _motion(self) -> loops.Loop:
        return loops.motion_noise(self.scenario.random("motion"))

    @cached_property
    def _f_waves(self) -> loops.Loop:
        return loops.f_waves(self.scenario.random("f waves"))


def _mix(weights: Float64, rows: Float32) -> Float32:
    """A matrix product without BLAS, whose rounding can depend on its threads."""
    return np.einsum("ij,jk->ik", weights.astype(np.float32), rows)


def simulate(scenario: Scenario) -> Simulation:
    """Work out a scenario's beats and episodes. No signal is drawn until it is asked for."""
    return Simulation(scenario)
