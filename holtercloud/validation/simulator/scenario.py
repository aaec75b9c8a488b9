"""All that defines a simulated recording."""

from dataclasses import dataclass
from datetime import datetime
from typing import TypeVar

import numpy as np

from holtercloud.errors import SettingsError
from holtercloud.validation.simulator.events import Event, LeadOff, Noise, STShift, check_fields

_Event = TypeVar("_Event", bound=Event)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """By default, a healthy subject with a little noise. Equal scenarios give equal samples."""

    name: str = "simulated"
    age: int | None = None
    sex: str | None = None
    start: datetime = datetime(2024, 1, 1, 9)
    duration_s: float = 300.0
    rate_hz: float = 250.0
    leads: tuple[str, ...] = ("II", "V2", "V5")
    seed: int = 0

    heart_rate_bpm: float = 70.0  # the middle of the day's swing
    circadian: float = 0.15  # the swing to either side, as a share of the rate
    vlf_ms: float = 25.0  # RMS of the RR interval's drift below 0.03 Hz
    lf_ms: float = 25.0  # amplitudes of two oscillations, each of power amplitude² / 2
    hf_ms: float = 20.0
    lf_hz: float = 0.1
    hf_hz: float = 0.25  # also the rate of breathing, which sways the heart's axis
    s_per_hour: float = 0.0  # single ectopic beats at random, in sinus rhythm
    v_per_hour: float = 0.0
    multifocal: bool = False  # single V beats come in two shapes
    aberrant_share: float = 0.0  # of the single S beats
    blocked_per_hour: float = 0.0  # atrial beats that are not conducted

    pr_ms: float = 160.0  # up to 100 bpm
    qrs_ms: float = 92.0  # from 120 ms the shape is that of left bundle branch block
    qt_ms: float = 410.0  # at 60 bpm
    qt_rr_slope: float = 0.16
    qt_lag_s: float = 40.0  # time constant of the average RR that QT follows
    axis_deg: float = 30.0  # of a narrow QRS complex in the frontal plane
    amplitude: float = 1.0  # scales the dipole

    wander_mv: float = 0.05  # RMS, 0.05 to 0.5 Hz
    muscle_mv: float = 0.008  # RMS
    mains_mv: float = 0.0  # amplitude
    mains_hz: float = 50.0

    events: tuple[Event, ...] = ()

    def __post_init__(self) -> None:
        check_fields(self)
        if isinstance(self.leads, str) or not 0 < len(self.leads) == len(set(self.leads)):
            raise SettingsError(f"{self.name}: leads must be distinct names: {self.leads!r}")
        if not self.samples:
            raise SettingsError(f"{self.name}: {self.duration_s} s hold no sample")
        for event in self.events:
            if event.start_s >= self.duration_s:
                raise SettingsError(f"{self.name}: {event} starts after the recording's end")
            if isinstance(event, STShift | Noise | LeadOff):
                self.rows(event)

    @property
    def samples(self) -> int:
        return round(self.duration_s * self.rate_hz)

    def events_of(self, kind: type[_Event]) -> list[_Event]:
        return [event for event in self.events if isinstance(event, kind)]

    def rows(self, event: STShift | Noise | LeadOff) -> list[int]:
        """The indices of the leads that an event names."""
        if isinstance(event, STShift):
            names: tuple[str, ...] = (event.lead or self.leads[0],)
        else:
            names = self.leads if event.leads is None else event.leads
        if not set(names) <= set(self.leads):
            raise SettingsError(f"{self.name}: {event} names a lead other than {self.leads}")
        return [self.leads.index(name) for name in names]

    def random(self, purpose: str) -> np.random.Generator:
        """A stream of its own for each purpose, so that adding noise moves no beat."""
        return np.random.default_rng([self.seed, *purpose.encode()])
