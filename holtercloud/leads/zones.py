"""Which beats a lead is fitted to and judged on, and their zones above the isoelectric curve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from holtercloud.errors import SettingsError
from holtercloud.leads.criteria import Floats
from holtercloud.leads.emphasis import Zones, at_least_single, judge, spread_over, usual_beats
from holtercloud.leads.searching import Emphasis

BEAT_COLUMNS = ("sample", "label", "family", "qrs_onset_ms", "qrs_offset_ms")
SAMPLED_BEATS = 64  # of each kind, over the whole recording: enough for a steady median
MARGIN_S = 0.01  # around a family's QRS complex, for the beats that are a little wider
HALF_QRS_S = 0.06  # where a family's boundaries are unknown
USABLE_SHARE = 0.5  # of the beats of each kind: a lead that is lost more often takes no part

# Which shape a label stands for. A Q beat has none, and may be noise.
_SHAPES = {"N": "N", "S": "N", "/": "/", "V": "V", "F": "F"}
_TYPICAL_SHAPES = ("N", "/")

Indices = npt.NDArray[np.int64]


@dataclass(frozen=True)
class Kind:
    """The zones of like beats. If the first was marked, it alone is fitted."""

    family: int
    label: str
    start: Indices
    length: int
    is_marked: bool = False


@dataclass(frozen=True)
class Target:
    """What one search works on. Each pair is the typical and the atypical kind."""

    kinds: tuple[Kind, Kind]
    zones: tuple[Zones, Zones]
    first: tuple[int, int]  # where the first fitted zone starts
    usable: npt.NDArray[np.bool_]  # (lead,): the zones hold only these


def family_kinds(
    beats: pd.DataFrame, rate_hz: float, samples: int, most: int
) -> list[tuple[Kind, Kind]]:
    """The dominant family with each of the largest families of another shape."""
    shaped = beats.assign(shape=beats["label"].map(_SHAPES).fillna("Q"))
    counts = shaped.groupby(["family", "shape"]).size().sort_values(ascending=False, kind="stable")
    # A family is what most of its beats are.
    families = counts.index[~counts.index.get_level_values("family").duplicated()].tolist()
    dominant = next((one for one in families if one[1] in _TYPICAL_SHAPES), None)
    if dominant is None:
        return []

    def kind(family: int, shape: str) -> Kind:
        members = shaped[(shaped["family"] == family) & (shaped["shape"] == shape)]
        usual_s = members[["qrs_onset_ms", "qrs_offset_ms"]].dropna().median().to_numpy() / 1000
        onset_s, offset_s = np.where(np.isnan(usual_s), [-HALF_QRS_S, HALF_QRS_S], usual_s)
        first, last = (round(t * rate_hz) for t in (onset_s - MARGIN_S, offset_s + MARGIN_S))
        length = last - first + 1
        return Kind(family, shape, _sampled(members["sample"] + first, length, samples), length)

    typical = kind(*dominant)
    others = [one for one in families if one[1] not in (dominant[1], "Q")]
    return [(typical, kind(*one)) for one in others[:most]]


def marked_kinds(
    beats: pd.DataFrame, rate_hz: float, samples: int, marked: Mapping[str, tuple[float, float]]
) -> tuple[Kind, Kind]:
    """Each marked zone, and the same zone of the other beats of its beat's family."""
    spans = {name: [round(time_s * rate_hz) for time_s in zone] for name, zone in marked.items()}
    in_a_zone = np.any([beats["sample"].between(*span) for span in spans.values()], axis=0)

    def kind(name: str) -> Kind:
        first, last = spans[name]
        if last >= samples or last == first:
            raise SettingsError(
                f"its {name} zone has fewer than 2 samples, or ends after the recording's "
                f"{samples / rate_hz:g} s"
            )
        length, inside = last - first + 1, beats[beats["sample"].between(first, last)]
        if len(inside) != 1:
            return Kind(-1, "", np.array([first]), length, is_marked=True)
        beat, shapes = inside.iloc[0], beats["label"].map(_SHAPES)
        alike = (beats["family"] == beat["family"]) & (shapes == _SHAPES.get(beat["label"]))
        others = _sampled(
            beats["sample"][alike & ~in_a_zone] + first - beat["sample"], length, samples
        )
        return Kind(beat["family"], beat["label"], np.append(first, others), length, is_marked=True)

    return kind("typical"), kind("atypical")


def _sampled(start: pd.Series, length: int, samples: int) -> Indices:
    whole = start[start.between(0, samples - length)].to_numpy(np.int64)
    return whole[spread_over(len(whole), SAMPLED_BEATS)]


def above_curve(signal_mv: Floats, at_knot: Floats, knots_mv: Floats) -> Floats:
    """Samples of one lead less its isoelectric curve. `at_knot` is their place among the knots."""
    return signal_mv - np.interp(at_knot, np.arange(len(knots_mv)), knots_mv)


def target_of(kinds: tuple[Kind, Kind], zones: Sequence[Floats]) -> Target | None:
    """`zones` are (beat, lead, sample), and NaN where unknown. It is None if no lead is usable."""
    known = [np.isfinite(zone.sum(axis=2)) for zone in zones]
    deciding = [one[:1] if kind.is_marked else one for kind, one in zip(kinds, known, strict=True)]
    usable = np.all([one.sum(axis=0) >= USABLE_SHARE * len(one) for one in deciding], axis=0)
    whole = [np.flatnonzero(one[:, usable].all(axis=1)) for one in known]
    if not (usable.any() and all(map(len, whole))):
        return None
    if kinds[0].is_marked:
        fitted, held_out = [rows[:1] for rows in whole], [rows[1:] for rows in whole]
    else:
        fitted, held_out = [rows[::2] for rows in whole], [rows[1::2] for rows in whole]
        fitted[0] = fitted[0][usual_beats(zones[0][fitted[0]][:, usable])]
    typical, atypical = (
        Zones(zone[one][:, usable], zone[other][:, usable])
        for zone, one, other in zip(zones, fitted, held_out, strict=True)
    )
    first = int(kinds[0].start[fitted[0][0]]), int(kinds[1].start[fitted[1][0]])
    return Target(kinds, (typical, atypical), first, usable)


def judge_leads(target: Target, found: Sequence[Emphasis], period: int) -> dict[str, Any]:
    """`found` has a lead for each criterion."""
    leads = [at_least_single(lead, *target.zones, period) for lead in found]
    coefficients = np.zeros((len(leads), len(target.usable)))
    coefficients[:, target.usable] = [lead.coefficients for lead in leads]
    values = {
        "coefficients": coefficients,
        "method": [lead.method for lead in leads],
        "points": [lead.points for lead in leads],
    }
    typical, atypical = target.zones
    judged_on = {
        "": (typical.fitted, atypical.fitted),
        "other_typical_": (typical.held_out, atypical.fitted),
        "held_out_": (typical.held_out, atypical.held_out),
    }
    for prefix, zones in judged_on.items():
        judged = [judge(lead, *zones, period) for lead in leads]
        values[f"{prefix}ratio"], values[f"{prefix}gain"] = np.transpose(judged)
    return values
