"""What the stages of a window's analysis hand to each other.

Positions count working samples from the window's start. Signals are C-ordered (lead, sample).
"""

from dataclasses import dataclass
from enum import IntFlag
from typing import Any

import numpy as np
import numpy.typing as npt

Float32 = npt.NDArray[np.float32]
Float64 = npt.NDArray[np.float64]
Int64 = npt.NDArray[np.int64]
Bool = npt.NDArray[np.bool_]
# Named arrays whose first axis is the beat.
Columns = dict[str, npt.NDArray[Any]]


@dataclass(frozen=True)
class Window:
    """A stretch of a recording at the source's rate. It starts on a cell of the grid."""

    signal_mv: Float32  # NaN where missing
    rate_hz: float
    leads: tuple[str, ...]
    limits_mv: Float32  # (lead, 2): the converter's lowest and highest value, NaN where unknown


class Fault(IntFlag):
    """What is wrong with one lead in one cell."""

    MISSING = 1
    FLAT = 2
    SATURATED = 4
    STEEP = 8
    MUSCLE = 16
    MOTION = 32


@dataclass(frozen=True)
class Quality:
    """Each array is (lead, cell)."""

    faults: npt.NDArray[np.uint8]
    noise_mv: Float32  # RMS between the beats; NaN where unknown
    weight: Float32  # from 0 (unusable) to 1 (clean)


@dataclass(frozen=True)
class Conditioned:
    """A window at the working rate, with gaps bridged so that no signal holds NaN."""

    rate_hz: float
    cell: int  # working samples per cell
    leads: tuple[str, ...]
    wide_mv: Float32  # without mains, and otherwise as recorded: offset and wander remain
    measuring_mv: Float32  # 0.05–30 Hz
    detecting_mv: Float32  # 2–18 Hz
    activity: Float32  # (sample,): the detection function, proportional to the amplitude
    quality: Quality
    recorded_mv: Float32  # at the source's rate, with NaN for its dropouts too


@dataclass(frozen=True)
class Reading:
    """What the detector's network makes of a window. Each array is (frame,), in log odds."""

    rate_hz: float  # of the frames
    beat: Float32  # that a QRS complex lies within a frame of here
    ventricular: Float32  # that such a complex is a real ventricular beat
    noise: Float32  # that artefact hides the ECG


@dataclass(frozen=True)
class Detections:
    position: Float64  # of each QRS complex's main peak, ascending, finer than a sample
    analysable: Bool  # (cell,): a beat here would have been found. No beat lies outside these
    fibrillation: Bool  # (cell,): suspected ventricular flutter or fibrillation; not analysable
    silent: Bool  # (cell,): quiet and without beats, as in a pause or if the leads came off
    artefact: Float32  # (cell,): the mean chance that it hides the ECG
    reading: Reading | None  # none of a window that is too short


@dataclass(frozen=True)
class LocalFamilies:
    """The beats of one window, grouped by shape."""

    member: Int64  # (beat,): an index into the templates
    anchor: Float64  # (beat,): the position that lines the beat up with its template's `centre`
    weight: Float32  # (beat, lead): from 0 to 1, by the lead's quality and noise
    templates_mv: Float32  # (family, lead, sample): averaged cycles, from before P to after T
    counts: Int64  # (family,)
    centre: int
