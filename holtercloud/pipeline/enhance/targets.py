"""Which beats a lead is fitted to and judged on, and their zones above the isoelectric curve."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from holtercloud.archive import results, zarr_io
from holtercloud.archive.catalog import Entry
from holtercloud.archive.signal import SignalReader
from holtercloud.archive.store import Store
from holtercloud.ecg.grid import Grid, Span
from holtercloud.ecg.isoelectric.curve import KNOTS_PER_CELL
from holtercloud.ecg.types import Bool, Float64, Int64
from holtercloud.errors import SettingsError
from holtercloud.leads.emphasis import Zones, spread_over, usual_beats
from holtercloud.pipeline.enhance.settings import Marked

BEAT_COLUMNS = ("sample", "label", "family", "qrs_onset_ms", "qrs_offset_ms")
SAMPLED_BEATS = 64  # of each kind, over the whole recording: enough for a steady median
MARGIN_S = 0.01  # around a family's QRS complex, for the beats that are a little wider
HALF_QRS_S = 0.06  # where a family's boundaries are unknown
USABLE_SHARE = 0.5  # of the beats of each kind: a lead that is lost more often takes no part

# Which shape a label stands for. A Q beat has none, and may be noise.
_SHAPES = {"N": "N", "S": "N", "/": "/", "V": "V", "F": "F"}
_TYPICAL_SHAPES = ("N", "/")


@dataclass(frozen=True)
class Kind:
    """The zones of like beats. If the first was marked, it alone is fitted."""

    family: int
    label: str
    start: Int64
    length: int
    is_marked: bool = False


@dataclass(frozen=True)
class Target:
    """What one search works on. Each pair is the typical and the atypical kind."""

    kinds: tuple[Kind, Kind]
    zones: tuple[Zones, Zones]
    first: tuple[int, int]  # where the first fitted zone starts
    usable: Bool  # (lead,): the zones hold only these


def family_kinds(beats: pd.DataFrame, grid: Grid, most: int) -> list[tuple[Kind, Kind]]:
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
        first, last = (round(t * grid.rate_hz) for t in (onset_s - MARGIN_S, offset_s + MARGIN_S))
        length = last - first + 1
        return Kind(family, shape, _sampled(members["sample"] + first, length, grid), length)

    typical = kind(*dominant)
    others = [one for one in families if one[1] not in (dominant[1], "Q")]
    return [(typical, kind(*one)) for one in others[:most]]


def marked_kinds(beats: pd.DataFrame, grid: Grid, marked: Marked) -> tuple[Kind, Kind]:
    """Each marked zone, and the same zone of the other beats of its beat's family."""
    spans = {name: [round(time_s * grid.rate_hz) for time_s in zone] for name, zone in marked}
    in_a_zone = np.any([beats["sample"].between(*span) for span in spans.values()], axis=0)

    def kind(name: str) -> Kind:
        first, last = spans[name]
        if last >= grid.samples or last == first:
            raise SettingsError(
                f"its {name} zone has fewer than 2 samples, or ends after the recording's "
                f"{grid.samples / grid.rate_hz:g} s"
            )
        length, inside = last - first + 1, beats[beats["sample"].between(first, last)]
        if len(inside) != 1:
            return Kind(-1, "", np.array([first]), length, is_marked=True)
        beat, shapes = inside.iloc[0], beats["label"].map(_SHAPES)
        alike = (beats["family"] == beat["family"]) & (shapes == _SHAPES.get(beat["label"]))
        others = _sampled(
            beats["sample"][alike & ~in_a_zone] + first - beat["sample"], length, grid
        )
        return Kind(beat["family"], beat["label"], np.append(first, others), length, is_marked=True)

    return kind("typical"), kind("atypical")


def _sampled(start: pd.Series, length: int, grid: Grid) -> Int64:
    whole = start[start.between(0, grid.samples - length)].to_numpy(np.int64)
    return whole[spread_over(len(whole), SAMPLED_BEATS)]


def read_targets(
    store: Store, entry: Entry, leads: Sequence[str], pairs: Sequence[tuple[Kind, Kind]]
) -> list[Target]:
    """A pair for which no lead is usable is left out."""
    kinds = {id(kind): kind for pair in pairs for kind in pair}
    zones = dict(zip(kinds, _read_zones(store, entry, leads, list(kinds.values())), strict=True))
    targets = [_target(pair, [zones[id(kind)] for kind in pair]) for pair in pairs]
    return [target for target in targets if target is not None]


def _read_zones(
    store: Store, entry: Entry, leads: Sequence[str], kinds: Sequence[Kind]
) -> list[Float64]:
    """(beat, lead, sample) for each kind, NaN where the signal or the curve is unknown."""
    assert entry.signal is not None
    assert entry.analysis is not None
    reader, path = (
        SignalReader(store, entry.signal.folder),
        f"{entry.analysis.folder}/{results.RESULTS}",
    )
    rows = [entry.signal.leads.index(name) for name in leads]
    curve = zarr_io.open_dataset(store, path)["isoelectric_mv"].sel(lead=list(leads))
    per_knot = reader.sharding.grid.cell_samples / KNOTS_PER_CELL
    zones = [np.empty((len(kind.start), len(leads), kind.length)) for kind in kinds]
    samples = [kind.start[:, None] + np.arange(kind.length) for kind in kinds]
    shards = [kind.start // reader.sharding.shard for kind in kinds]
    for shard in np.unique(np.concatenate(shards)):
        here = [at[own == shard] for at, own in zip(samples, shards, strict=True)]
        every = np.concatenate([at.ravel() for at in here])
        span = Span(int(every.min()), int(every.max()) + 1)
        signal, first_knot = reader.millivolts(span), int(span.start // per_knot)
        with zarr_io.reading(store, path):
            knots = curve[:, first_knot : int(span.stop // per_knot) + 2].values
        places = first_knot + np.arange(knots.shape[1])
        for zone, at, own in zip(zones, here, shards, strict=True):
            for lead, row in enumerate(rows):
                level = np.interp(at / per_knot, places, knots[lead])
                zone[own == shard, lead] = signal[row, at - span.start] - level
    return zones


def _target(kinds: tuple[Kind, Kind], zones: Sequence[Float64]) -> Target | None:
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
