"""Where a simulated beat or P wave comes from, and the record of a rhythm."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from holtercloud.ecg.types import Bool, Float64, Int64
from holtercloud.validation.simulator.events import Event


class Origin(IntEnum):
    SINUS = 0
    FIBRILLATION = 1
    ATRIUM = 2
    RIGHT_VENTRICLE = 3
    LEFT_VENTRICLE = 4
    ABERRANT = 5  # from the atrium, while the right bundle is still refractory
    FLUTTER = 6
    JUNCTION = 7
    JUNCTIONAL_ESCAPE = 8  # below a complete block


class Look(NamedTuple):
    label: str
    p_wave: str | None  # the shapes, by the first part of their names
    complex: str | None  # None for the subject's usual one


LOOKS = {
    Origin.SINUS: Look("N", "sinus", None),
    Origin.FIBRILLATION: Look("N", None, None),
    Origin.ATRIUM: Look("S", "atrial", None),
    Origin.RIGHT_VENTRICLE: Look("V", None, "right"),
    Origin.LEFT_VENTRICLE: Look("V", None, "left"),
    Origin.ABERRANT: Look("S", "atrial", "aberrant"),
    Origin.FLUTTER: Look("N", None, None),
    Origin.JUNCTION: Look("S", None, None),
    Origin.JUNCTIONAL_ESCAPE: Look("N", None, None),
}


class Beat(NamedTuple):
    time_s: float  # of the QRS complex's peak
    origin: Origin
    underlying: str
    early: bool  # before the sinus node was due
    delay_s: float  # by which its PR is longer than usual


class LoneP(NamedTuple):
    """A P wave that conducts to no beat."""

    time_s: float  # when its QRS complex would have come; for a retrograde one, its onset
    shape: str
    early: bool


@dataclass(frozen=True)
class Rhythm:
    """The fields of each `Beat` as arrays, and what the atria did beside them."""

    time_s: Float64
    origin: Int64
    underlying: np.ndarray
    early: Bool
    delay_s: Float64
    lone_p: list[LoneP]
    flutter_s: Float64  # (wave, 2): the start and end of each flutter wave
    spans: dict[Event, tuple[int, int]]  # the first and last beat of each event of the rhythm

    @property
    def label(self) -> np.ndarray:
        return np.array([LOOKS[origin].label for origin in Origin])[self.origin]
