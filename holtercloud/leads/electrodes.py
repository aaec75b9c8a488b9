"""Leads as voltages between the standard electrodes, and their lead vectors."""

from collections.abc import Sequence

import numpy as np

from holtercloud.errors import SettingsError
from holtercloud.leads.criteria import Floats
from holtercloud.leads.matrices import DOWER, FRANK_LEADS, INDEPENDENT_LEADS

CHEST_LEADS = ("V1", "V2", "V3", "V4", "V5", "V6")
TWELVE_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", *CHEST_LEADS)

_BASIS = (*INDEPENDENT_LEADS, *FRANK_LEADS)
_UNIT = dict(zip(_BASIS, np.eye(len(_BASIS)), strict=True))
# Potentials against Wilson's central terminal.
_RIGHT_ARM = -(_UNIT["I"] + _UNIT["II"]) / 3
_LEFT_ARM = _RIGHT_ARM + _UNIT["I"]
_LEFT_LEG = _RIGHT_ARM + _UNIT["II"]

# These hold by definition.
_DEFINED = _UNIT | {
    "III": _LEFT_LEG - _LEFT_ARM,
    "aVR": 1.5 * _RIGHT_ARM,
    "aVL": 1.5 * _LEFT_ARM,
    "aVF": 1.5 * _LEFT_LEG,
    "L": _LEFT_ARM - _LEFT_LEG,
    "R": _RIGHT_ARM - _LEFT_LEG,
    **{f"C{name[1]}": _UNIT[name] - _LEFT_LEG for name in CHEST_LEADS},
}
# These put a Holter electrode where the nearest standard one is.
_ASSUMED = {
    **{f"CS{name[1]}": (_UNIT[name] - _RIGHT_ARM, f"{name} − right arm") for name in CHEST_LEADS},
    "CX6": (_UNIT["V6"] - _LEFT_LEG, "V6 − left leg"),
    "MLII": (_UNIT["II"], "II"),
}
_KNOWN = _DEFINED | {name: vector for name, (vector, _) in _ASSUMED.items()}


def assumptions_on(leads: Sequence[str]) -> tuple[str, ...]:
    return tuple(f"{name} is taken as {_ASSUMED[name][1]}." for name in leads if name in _ASSUMED)


def from_recorded(wanted: Sequence[str], recorded: Sequence[str]) -> Floats:
    """(wanted, recorded): a lead as it was recorded, or else computed from the standard leads."""
    used: list[str] = []
    for name in _DEFINED:
        if name in recorded and np.linalg.matrix_rank(_stacked([*used, name])) > len(used):
            used.append(name)
    matrix = np.zeros((len(wanted), len(recorded)))
    for row, name in zip(matrix, wanted, strict=True):
        if name in recorded:
            row[recorded.index(name)] = 1
        elif name in _KNOWN and used and np.isfinite(sums := exact_sums([name], used)).all():
            row[[recorded.index(one) for one in used]] = sums[0]
        else:
            raise SettingsError(
                f"it has no lead {name}, nor the standard leads that would give it; "
                f"its leads are {', '.join(recorded) or 'none'}"
            )
    return matrix


def exact_sums(wanted: Sequence[str], given: Sequence[str]) -> Floats:
    """(wanted, given): how the electrodes alone make one of the other; NaN where they do not."""
    # Rounded, so that a lead which takes no part gets exactly 0.
    sums = np.round(_stacked(wanted) @ np.linalg.pinv(_stacked(given)), 12) + 0.0
    holds = np.isclose(sums @ _stacked(given), _stacked(wanted)).all(axis=1, keepdims=True)
    return np.where(holds, sums, np.nan)


def lead_vectors(leads: Sequence[str]) -> Floats:
    """(lead, XYZ), from Dower's."""
    if unknown := [name for name in leads if name not in _KNOWN]:
        raise SettingsError(
            f"no lead vector is known for {', '.join(unknown)}: use least squares, "
            f"or leads among {', '.join(_KNOWN)}"
        )
    return _stacked(leads) @ np.vstack([DOWER, np.eye(len(FRANK_LEADS))])


def _stacked(leads: Sequence[str]) -> Floats:
    return np.array([_KNOWN[name] for name in leads]).reshape(-1, len(_BASIS))
