"""What can be made to happen in a simulated recording."""

from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np

from holtercloud.ecg.types import Float64
from holtercloud.errors import SettingsError

# The range of each number in an event or a scenario, by its name or else by its unit.
_RANGES = {
    "duration_s": (1e-3, 1e8),
    "rate_hz": (50, 10_000),
    "qrs_ms": (50, 200),
    "qt_ms": (250, 700),
    "qt_lag_s": (0, 3600),
    "qt_rr_slope": (0, 0.5),
    "pr_ms": (110, 400),
    "shift_mv": (-2, 2),
    "axis_deg": (-180, 180),
    "circadian": (0, 0.5),
    "amplitude": (0, 10),
    "lf_hz": (0.01, 1),
    "hf_hz": (0.01, 1),
    "mains_hz": (1, 1000),
    "beats": (1, 1e6),
    "every": (2, 100),
    "seed": (0, 2**64),
    "s": (0, 1e8),
    "ms": (0, 300),
    "mv": (0, 10),
    "bpm": (20, 250),
    "hour": (0, 3000),
}
_CHOICES = {"label": ("S", "V"), "source": ("muscle", "motion")}


def check_fields(settings: Any) -> None:
    """Refuse a dataclass that holds an impossible number or an unknown choice."""
    for field in fields(settings):
        value = getattr(settings, field.name)
        subject = f"{type(settings).__name__}.{field.name}"
        limits = _RANGES.get(field.name) or _RANGES.get(field.name.rpartition("_")[2])
        if limits and not limits[0] <= value <= limits[1]:
            raise SettingsError(f"{subject} must be from {limits[0]:g} to {limits[1]:g}: {value}")
        if field.name in _CHOICES and value not in _CHOICES[field.name]:
            raise SettingsError(f"{subject} must be one of {_CHOICES[field.name]}: {value!r}")


@dataclass(frozen=True)
class Event:
    start_s: float

    def __post_init__(self) -> None:
        check_fields(self)


@dataclass(frozen=True)
class Lasting(Event):
    duration_s: float

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s

    def envelope(self, time_s: Float64, ramp_s: float) -> Float64:
        """0 outside the event and 1 inside, but for a smooth ramp just inside each end."""
        inside_s = np.minimum(time_s - self.start_s, self.end_s - time_s)
        ramp = np.clip(inside_s / min(ramp_s, self.duration_s / 2), 0, 1)
        return ramp * ramp * (3 - 2 * ramp)


@dataclass(frozen=True)
class Run(Event):
    """Ectopic beats in a row: one, a couplet, or a tachycardia."""

    label: Literal["S", "V"] = "V"
    beats: int = 3
    rate_bpm: float = 150.0


@dataclass(frozen=True)
class Bigeminy(Lasting):
    """Every second beat is ectopic, or every third for trigeminy."""

    label: Literal["S", "V"] = "V"
    every: int = 2


@dataclass(frozen=True)
class AtrialFibrillation(Lasting):
    """Independent RR intervals, and f waves in place of P."""

    rate_bpm: float = 100.0


@dataclass(frozen=True)
class Pause(Lasting):
    """A sinus arrest: one RR interval of exactly this duration."""


@dataclass(frozen=True)
class RateChange(Lasting):
    """The sinus rate moves to another level and back, as in exercise or bradycardia."""

    rate_bpm: float = 130.0
    ramp_s: float = 30.0


@dataclass(frozen=True)
class STShift(Lasting):
    """An injury current along one lead (the first by default); the others see its projection."""

    shift_mv: float = -0.15
    lead: str | None = None
    ramp_s: float = 10.0


@dataclass(frozen=True)
class Noise(Lasting):
    """A burst of artefact in some leads (all by default)."""

    source: Literal["muscle", "motion"] = "muscle"
    rms_mv: float = 0.1
    leads: tuple[str, ...] | None = None


@dataclass(frozen=True)
class LeadOff(Lasting):
    """Some leads (all by default) read 0 mV, or have no samples at all if `missing`."""

    leads: tuple[str, ...] | None = None
    missing: bool = False


RhythmEvent = Run | Bigeminy | AtrialFibrillation | Pause
