"""The transforms that come with holtercloud."""

import tomllib
from collections.abc import Sequence
from functools import cache
from importlib.resources import files

import numpy as np

from holtercloud.leads.criteria import Floats
from holtercloud.leads.electrodes import TWELVE_LEADS, from_recorded, lead_vectors
from holtercloud.leads.matrices import FRANK_LEADS, INDEPENDENT_LEADS, INVERSE_DOWER, KORS
from holtercloud.leads.transform import Transform, rows_of

# By training/transforms.py: each file's name, and its inputs.
FITTED = {
    "cs3-cs4-cs6": ("CS3", "CS4", "CS6"),
    "cs3-cs4-cs6-cx6": ("CS3", "CS4", "CS6", "CX6"),
    "i-ii-v2-v5": ("I", "II", "V2", "V5"),
}

_ELECTRODES = ("L", "R", "C1", "C2", "C3", "C4", "C5", "C6")
_EXACT = "The definitions of Einthoven, Goldberger and Wilson, as in Krasteva's 8-channel system."
STANDARD = "The electrodes are at their standard positions, with those of the limbs on the limbs."
_FRANK = "X, Y and Z are Frank's leads, and point to the left, the feet and the back."


def _published(
    name: str,
    inputs: Sequence[str],
    outputs: Sequence[str],
    matrix: Floats,
    origin: str,
    *assumptions: str,
) -> Transform:
    return Transform(
        name=name,
        origin=origin,
        assumptions=(*assumptions, STANDARD),
        inputs=tuple(inputs),
        coefficients=rows_of(outputs, np.round(matrix, 12)),
    )


@cache
def built_in() -> dict[str, Transform]:
    eight, twelve = INDEPENDENT_LEADS, TWELVE_LEADS
    transforms = [
        _published("eight-leads", eight, twelve, from_recorded(twelve, eight), _EXACT),
        _published(
            "eight-electrodes",
            *(_ELECTRODES, twelve, from_recorded(twelve, _ELECTRODES), _EXACT),
            "L, R and C1 to C6 are the arms and the chest, each against the left leg.",
        ),
        _published(
            "dower",
            *(FRANK_LEADS, twelve, lead_vectors(twelve)),
            "Dower's lead vectors, from Frank's model of the torso.",
            _FRANK,
        ),
        _published(
            "inverse-dower",
            *(eight, FRANK_LEADS, INVERSE_DOWER),
            "The pseudo-inverse of Dower's lead vectors.",
            _FRANK,
        ),
        _published("kors", eight, FRANK_LEADS, KORS, "Kors's regression.", _FRANK),
    ]
    for name in FITTED:
        text = (files("holtercloud.leads") / "fitted" / f"{name}.toml").read_text("utf-8")
        transforms.append(Transform(**tomllib.loads(text)))
    return {transform.name: transform for transform in transforms}
