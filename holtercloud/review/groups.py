"""Groups of beats that one decision can settle.

All beats that are not normal, and the normal ones that are doubtful or early, start as one group
for each label. The group in which doubtful beats differ most is then cut in two along one trait,
until there are as many groups as a reviewer has patience for. So cuts go where the doubt is.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from holtercloud.measures.analysed import Analysed
from holtercloud.measures.series import Floats, Ints, Mask
from holtercloud.review import traits
from holtercloud.review.traits import EARLY, Timing

BEAT_COLUMNS = (*traits.BEAT_COLUMNS, "reviewed")
MOST_GROUPS = 20
MOST_NORMAL_BEATS = 10_000  # the most doubtful; nobody can vouch for a week's in a few decisions
LEAST_DOUBT = 0.01  # of a normal beat that came on time
# A confidence is less sure than it says, most of all in an unfamiliar recording. So in cutting,
# small doubts count for more, and no beat of the queue for nothing.
_DOUBT_POWER, _LEAST_WEIGHT = 0.7, 0.03
_LEAST_GAIN = 0.05  # below this, a group is alike enough
_FEW_BEATS = 100  # with fewer ectopic beats, a change in their count matters less
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Group:
    beats: Ints  # rows, ascending
    label: str
    likeness: str  # in words


@dataclass(frozen=True)
class Groups:
    members: list[Group]
    # Of each beat: the chance that it is wrong, as a share of the recording's ectopic beats.
    effect: Floats


@dataclass(frozen=True, order=True)
class _Cut:
    loss: float  # the gain, negated for a heap
    first: int
    members: Ints = field(compare=False)
    upper: Mask = field(compare=False)


def group_beats(analysed: Analysed) -> Groups:
    timing, label = Timing.of(analysed), analysed.label
    doubt = 1 - np.nan_to_num(analysed.beats["confidence"].to_numpy(np.float32), nan=1).clip(0, 1)
    notable = (label != "N") | (timing.due & (timing.earliness < EARLY))
    listed, weight = notable | (doubt > LEAST_DOUBT), doubt**_DOUBT_POWER + _LEAST_WEIGHT * notable
    normal = np.flatnonzero(listed & (label == "N"))
    listed[normal[np.argsort(-weight[normal], kind="stable")[MOST_NORMAL_BEATS:]]] = False
    if not len(rows := np.flatnonzero(listed)):
        return Groups([], doubt)
    weight = weight[rows]
    table = traits.traits(analysed, timing, rows, doubt[rows])
    members = [
        Group(beats, str(label[beats[0]]), ", ".join(_likeness(analysed, timing, doubt, beats)))
        for beats in (rows[places] for places in _cut_up(table, weight, label[rows]))
    ]
    doubt = np.maximum(doubt, LEAST_DOUBT)
    ectopic = np.isin(label, ["V", "S"])
    at_stake = _FEW_BEATS + ectopic.sum() + doubt[rows[~ectopic[rows]]].sum(dtype=float)
    return Groups(members, doubt / at_stake)


def _cut_up(table: Floats, weight: Floats, label: np.ndarray) -> list[Ints]:
    cuts = [_best_cut(table, weight, np.flatnonzero(label == one)) for one in np.unique(label)]
    heapq.heapify(cuts)
    while len(cuts) < MOST_GROUPS and -cuts[0].loss >= _LEAST_GAIN:
        cut = heapq.heappop(cuts)
        for side in (cut.upper, ~cut.upper):
            heapq.heappush(cuts, _best_cut(table, weight, cut.members[side]))
    return [cut.members for cut in cuts]


def _best_cut(table: Floats, weight: Floats, members: Ints) -> _Cut:
    """At the mean of the trait whose two sides lie farthest apart in all traits."""
    own = weight[members].astype(np.float32)
    total = own.sum()
    centred = table[members] - own @ table[members] / total
    upper = centred > _ROUNDING
    weighted = upper * own[:, None]
    above = weighted.sum(axis=0)
    between = ((weighted.T @ centred) ** 2).sum(axis=1) * total
    parts = upper.any(axis=0) & ~upper.all(axis=0)
    gain = parts * between / np.maximum(above * (total - above), _ROUNDING)
    best = gain.argmax()
    return _Cut(-gain[best], members[0], members, upper[:, best])


def _likeness(analysed: Analysed, timing: Timing, doubt: Floats, beats: Ints) -> Iterator[str]:
    families = np.unique(analysed.beats["family"].to_numpy()[beats])
    if families[0] >= 0:
        shape = "the usual shape" if families[0] == 0 else f"shape {families[0]}"
        yield shape if len(families) == 1 else f"{len(families)} shapes"
    early_pct = 100 * (1 - np.exp(np.median(timing.earliness[beats])))
    if timing.due[beats].mean() < 0.5:
        yield "in AF, flutter or block"
    elif abs(early_pct) < 5:
        yield "on time"
    else:
        yield f"about {5 * round(early_pct / 5)}% early" if early_pct > 0 else "late"
    label = analysed.label
    if (
        label[beats[0]] != "N"
        and (label[beats[beats > 0] - 1] == label[beats[0]]).sum() > len(beats) / 2
    ):
        yield "in runs"
    yield f"confidence {1 - doubt[beats].mean():.0%}"
