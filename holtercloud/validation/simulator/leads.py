"""How each lead sees the dipole. X points left, Y down and Z back."""

import numpy as np

from holtercloud.ecg.types import Float64
from holtercloud.leads.matrices import DOWER, FRANK_LEADS, INDEPENDENT_LEADS

_VECTORS = dict(zip((*INDEPENDENT_LEADS, *FRANK_LEADS), (*DOWER, *np.eye(3)), strict=True))
# Leads that are sums of those. The right arm lies at −(I + II) / 3, and CSk is Vk against it.
_SUMS: dict[str, dict[str, float]] = {
    "III": {"I": -1, "II": 1},
    "AVR": {"I": -0.5, "II": -0.5},
    "AVL": {"I": 1, "II": -0.5},
    "AVF": {"I": -0.5, "II": 1},
    "MLII": {"II": 1},
    **{f"V{axis}": {axis: 1} for axis in "XYZ"},
    **{f"CS{k}": {f"V{k}": 1, "I": 1 / 3, "II": 1 / 3} for k in range(1, 7)},
}
_USUAL_HOLTER_LEADS = ("II", "V2", "V5")
_PLACEMENT_SPREAD = 0.15  # of an unknown lead's vector about a usual one


def lead_model(leads: tuple[str, ...]) -> tuple[Float64, Float64]:
    """The lead vectors (lead, 3), and the leads as sums of independent channels (lead, channel).

    Noise enters through the channels, so that III = II − I holds with it too. A name that is not
    known gets a vector near II, V2 or V5, by its place in the list.
    """
    sums = [_SUMS.get(name.upper(), {name.upper(): 1.0}) for name in leads]
    vectors: dict[str, Float64] = {}
    for place, terms in enumerate(sums):
        for channel in terms:
            vectors.setdefault(channel, _vector(channel, place))
    mixing = np.array([[terms.get(channel, 0.0) for channel in vectors] for terms in sums])
    return mixing @ np.array(list(vectors.values())), mixing


def _vector(channel: str, place: int) -> Float64:
    if channel in _VECTORS:
        return np.asarray(_VECTORS[channel])
    usual = _VECTORS[_USUAL_HOLTER_LEADS[place % len(_USUAL_HOLTER_LEADS)]]
    return np.random.default_rng(place).normal(usual, _PLACEMENT_SPREAD)
