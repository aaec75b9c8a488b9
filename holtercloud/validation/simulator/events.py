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
    "p_waves": (2, 100),
    "blocked": (1, 99),
    "atrial_rate_bpm": (200, 400),
    "share": (0, 1),
    "seed": (0, 2**64),
    "s": (0, 1e8),
    "ms": (0, 300),
    "mv": (0, 10),
    "bpm": (20, 250),
    "hour": (0, 3000),
}
_CHOICES = {
    "label": ("S", "V"),
    "source": ("muscle", "motion"),
    "p_wave": ("hidden", "before", "after"),
}
ASYSTOLE_S = 3.0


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
        if fault := self._fault():
            raise SettingsError(f"{self}: {fault}")

    def _fault(self) -> str | None:
        """What is impossible about it, beyond the range of each number."""
        return None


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
    early: bool = True  # or else the first beat comes when a sinus beat was due
    aberrant: bool = False

    def _fault(self) -> str | None:
        return _aberrancy_fault(self)


@dataclass(frozen=True)
class Bigeminy(Lasting):
    """Every second beat is ectopic, or every third for trigeminy."""

    label: Literal["S", "V"] = "V"
    every: int = 2
    aberrant: bool = False

    def _fault(self) -> str | None:
        return _aberrancy_fault(self)


def _aberrancy_fault(event: Run | Bigeminy) -> str | None:
    return "only S beats can be aberrant" if event.aberrant and event.label != "S" else None


@dataclass(frozen=True)
class BlockedAtrialBeat(Event):
    """An early P wave of another shape that is not conducted, and resets the sinus node."""


@dataclass(frozen=True)
class AtrialFibrillation(Lasting):
    """Independent RR intervals, and f waves in place of P."""

    rate_bpm: float = 100.0


@dataclass(frozen=True)
class AtrialFlutter(Lasting):
    """Sawtooth waves. Each beat follows after a number of them that is drawn from `ratios`."""

    atrial_rate_bpm: float = 300.0
    ratios: tuple[int, ...] = (4,)

    def _fault(self) -> str | None:
        if isinstance(self.ratios, tuple) and self.ratios and set(self.ratios) <= set(range(2, 13)):
            return None
        return "ratios must be a tuple of whole numbers from 2 to 12"


@dataclass(frozen=True)
class EctopicAtrialRhythm(Lasting):
    """A steady atrial focus takes over at its own interval, early or not."""

    rate_bpm: float = 75.0


@dataclass(frozen=True)
class JunctionalRhythm(Lasting):
    """Steady beats of the usual shape. Their retrograde P is hidden, or lies before or after."""

    rate_bpm: float = 48.0
    p_wave: Literal["hidden", "before", "after"] = "hidden"


@dataclass(frozen=True)
class Wenckebach(Lasting):
    """Periods of this many P waves, in which PR grows by `growth_ms` and the last is blocked."""

    p_waves: int = 4
    growth_ms: float = 140.0

    def _fault(self) -> str | None:
        return "PR can only grow in a period of 3 or more P waves" if self.p_waves < 3 else None


@dataclass(frozen=True)
class Type2Block(Lasting):
    """Periods of this many P waves at a steady PR, of which the last are blocked."""

    p_waves: int = 3
    blocked: int = 1

    def _fault(self) -> str | None:
        return "it conducts no P wave" if self.blocked >= self.p_waves else None


@dataclass(frozen=True)
class CompleteBlock(Lasting):
    """The sinus node goes on, and a junctional or a wide ventricular escape ignores it."""

    rate_bpm: float = 38.0
    wide: bool = False


@dataclass(frozen=True)
class Standstill(Lasting):
    """P waves go on without a QRS complex, until the first that is due after this duration."""

    def _fault(self) -> str | None:
        is_short = self.duration_s < ASYSTOLE_S
        return f"under {ASYSTOLE_S:g} s it is a Type2Block" if is_short else None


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


RhythmEvent = (
    (Run | Bigeminy | BlockedAtrialBeat | Pause)
    | (AtrialFibrillation | AtrialFlutter | EctopicAtrialRhythm | JunctionalRhythm)
    | (Wenckebach | Type2Block | CompleteBlock | Standstill)
)
