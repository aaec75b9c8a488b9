"""An audit: a random sample of a cohort's findings, and how many of them a blind judge also sees.

Each finding draws a random number in its own recording, and the lowest numbers of the cohort are
the sample. So every finding has the same chance, however the work is cut.
"""

import math
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from holtercloud.measures import rhythm_names
from holtercloud.review.corrections import LABELS, RHYTHMS
from holtercloud.review.interval import clustered_interval

_OF_EPISODES = ("af", "pause")  # these have a least length, as they do in the measures
_OF_THE_TIMELINE = ("vt", "svt", "flutter", *rhythm_names.AV_BLOCKS, "vf")
# Without these, a judge could tell that every item is a finding.
DECOYS = ("N", "sinus")
DECOY_SHARE = 0.2  # of the items of a finding
_DECOY_S = 2.0, 30.0  # the shortest and the longest stretch of sinus rhythm
_TITLES = {one.name: one.title for one in rhythm_names.RHYTHMS}
TITLES = {
    "V": "Ventricular beats",
    "S": "Supraventricular beats",
    "af": _TITLES["af"],
    "pause": "Pauses",
    **{name: _TITLES[name] for name in _OF_THE_TIMELINE},
    "N": "Normal beats (decoys)",
    "sinus": "Sinus rhythm (decoys)",
}
UNSURE = "unsure"
ANSWERS = {"beat": (*LABELS, "no_beat", UNSURE), "span": (*RHYTHMS, "pause", UNSURE)}
_ALSO_RIGHT = {"pause": "asystole"}


def candidates(
    beats: pd.DataFrame,
    episodes: pd.DataFrame,
    rhythms: pd.DataFrame,
    size: int,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Those of a recording's findings that could be in the sample. `found` counts all of a kind."""
    spans = ["start_s", "end_s"]
    found = {one: beats["time_s"][beats["label"] == one].to_numpy()[:, None] for one in "VSN"}
    found |= {one: episodes[episodes["kind"] == one][spans].to_numpy() for one in _OF_EPISODES}
    for one in (*_OF_THE_TIMELINE, "sinus"):
        found[one] = rhythms[rhythms["rhythm"] == one][spans].to_numpy()
    found["sinus"] = _stretches(found["sinus"], rng)
    parts = []
    for finding, times_s in found.items():
        lot = rng.random(len(times_s))
        lowest = np.argsort(lot)[: _size_of(finding, size)]
        columns = {"start_s": times_s[lowest, 0], "end_s": times_s[lowest, -1], "lot": lot[lowest]}
        parts.append(pd.DataFrame(columns).assign(finding=finding, found=len(lot)))
    return pd.concat(parts, ignore_index=True)


def _stretches(spans_s: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A part of each span, as long as an episode might be."""
    shortest, longest = np.log(_DECOY_S)
    length_s = np.exp(rng.uniform(shortest, longest, len(spans_s)))
    room_s = spans_s[:, 1] - spans_s[:, 0] - length_s
    start_s = spans_s[:, 0] + rng.random(len(spans_s)) * room_s
    return np.stack([start_s, start_s + length_s], axis=1)[room_s >= 0]


def _size_of(finding: str, size: int) -> int:
    return math.ceil(size * DECOY_SHARE) if finding in DECOYS else size


def draw(
    by_recording: Mapping[str, pd.DataFrame], size: int, rng: np.random.Generator
) -> tuple[pd.DataFrame, dict[str, int]]:
    """From each recording's `candidates`: the sample, shuffled, and the number of each finding."""
    pool = pd.concat(dict(sorted(by_recording.items())), names=["recording"]).reset_index(0)
    found = pool.groupby(["finding", "recording"])["found"].first().groupby("finding").sum()
    pool = pool.sort_values("lot", ignore_index=True)
    sizes = pool["finding"].map({finding: _size_of(finding, size) for finding in TITLES})
    sample = pool[pool.groupby("finding").cumcount() < sizes]
    sample = sample.iloc[rng.permutation(len(sample))].reset_index(drop=True)
    kind = np.where(sample["finding"].isin(LABELS), "beat", "span")
    return sample.assign(item=sample.index + 1, kind=kind), found.astype(int).to_dict()


def with_verdicts(sample: pd.DataFrame, verdicts: pd.DataFrame) -> pd.DataFrame:
    """The sample with each item's last verdict, and whether that counts.

    Only the verdicts before the first open item count. They are a random sample too, as those of a
    judge who passes over the hard ones would not be.
    """
    last = verdicts.drop_duplicates("item", keep="last").dropna(subset="seen")
    items = sample.merge(last[["item", "seen", "reviewer", "made_at"]], "left", "item")
    also = items["finding"].map(_ALSO_RIGHT).astype("str")
    is_right = (items["seen"] == items["finding"]) | (items["seen"] == also)
    return items.assign(counts=items["seen"].notna().cummin(), right=is_right)


def predictivity(items: pd.DataFrame, found: Mapping[str, int]) -> pd.DataFrame:
    """A row per finding, from `with_verdicts`. What the judge is unsure of counts as not right."""
    columns = ["finding", "title", "found", "drawn", "judged", "right", "unsure", "recordings"]
    return pd.DataFrame(
        _rows(items, found), columns=[*columns, "ppv_pct", "ci_low_pct", "ci_high_pct"]
    )


def _rows(items: pd.DataFrame, found: Mapping[str, int]) -> Iterable[tuple[object, ...]]:
    for finding, title in TITLES.items():
        if (drawn := items[items["finding"] == finding]).empty:
            continue
        judged = drawn[drawn["counts"]]
        by_subject = judged.groupby("subject")["right"]
        low, high = clustered_interval(by_subject.sum(), by_subject.size())
        yield (
            *(finding, title, found[finding], len(drawn), len(judged), judged["right"].sum()),
            *((judged["seen"] == UNSURE).sum(), judged["recording"].nunique()),
            *(100 * judged["right"].mean(), 100 * low, 100 * high),
        )
