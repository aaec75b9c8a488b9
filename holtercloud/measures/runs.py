"""Runs and patterns of ectopic beats. The episodes and the timeline both take them from here."""

from dataclasses import dataclass

import numpy as np

from holtercloud._settings import Section
from holtercloud.measures.analysed import Analysed
from holtercloud.measures.episodes import between
from holtercloud.measures.fields import above, at_least
from holtercloud.measures.rhythm_names import CODE, WITHOUT_S_BEATS
from holtercloud.measures.series import ROUNDING_MS, Ints, Mask, chains, count_within

PATTERNS = {"bigeminy": 2, "trigeminy": 3}  # the beats in a cycle


class RunSettings(Section):
    run_beats: int = at_least(3, 3, "ectopic beats in the shortest run")
    v_tachycardia_bpm: float = above(0, 100.0, "a V run from this rate is a tachycardia")
    v_tachycardia_beats: int = at_least(3, 3, "beats in the shortest such tachycardia")
    s_tachycardia_bpm: float = above(0, 100.0, "an S run from this rate is a tachycardia")
    s_tachycardia_beats: int = at_least(3, 3, "beats in the shortest such tachycardia")
    pattern_cycles: int = at_least(2, 3, "ectopic beats in the shortest bigeminy or trigeminy")


@dataclass(frozen=True)
class Runs:
    """The beats of one label in a row, single ones too. Each array has a value per run."""

    first: Ints
    last: Ints
    fast: Mask  # at the rate of a tachycardia
    tachycardia: Mask  # and with enough beats for one

    @property
    def beats(self) -> Ints:
        return self.last - self.first + 1

    @property
    def singles(self) -> Ints:
        return self.first[self.first == self.last]


def v_runs(analysed: Analysed, settings: RunSettings) -> Runs:
    ends = in_a_row(analysed, analysed.label == "V", np.ones(len(analysed.label), bool))
    least = settings.v_tachycardia_beats, settings.v_tachycardia_bpm
    return _rated(analysed, *ends, *least, "vt", ("idioventricular",))


def s_runs(analysed: Analysed, settings: RunSettings) -> Runs:
    """The junctional escape that follows a tachycardia is a run of its own."""
    early = (analysed.label == "S") & ~analysed.under(*WITHOUT_S_BEATS)
    ends = in_a_row(analysed, early, analysed.under("junctional"))
    least = settings.s_tachycardia_beats, settings.s_tachycardia_bpm
    return _rated(analysed, *ends, *least, "svt", ("ectopic_atrial", "junctional"))


def in_a_row(analysed: Analysed, chosen: Mask, kind: Mask) -> tuple[Ints, Ints]:
    """The ends of each row of chosen beats. A gap ends it, and so does a change of `kind`."""
    members = np.flatnonzero(chosen)
    joined = (np.diff(members) == 1) & np.isfinite(analysed.rr_ms[members[1:]])
    return chains(members, joined & ~np.diff(kind[members]))


def _rated(
    analysed: Analysed,
    first: Ints,
    last: Ints,
    least_beats: int,
    least_bpm: float,
    fast_name: str,
    slow_names: tuple[str, ...],
) -> Runs:
    """What a person has called a run counts for more than its rate."""
    beats, rr_ms = last - first + 1, 60_000 / between(analysed, "", first, last).rate_bpm
    called_fast, called_slow = (
        count_within(np.isin(analysed.named_code, [CODE[name] for name in names]), first, last)
        for names in ((fast_name,), slow_names)
    )
    fast = (rr_ms <= 60_000 / least_bpm + ROUNDING_MS) & (called_slow < beats) | (called_fast > 0)
    return Runs(first, last, fast, fast & (beats >= least_beats))


def cycle_of(kind: str) -> int:
    return PATTERNS[kind.partition("_")[2]]


def pattern(analysed: Analysed, runs: Runs, kind: str, settings: RunSettings) -> tuple[Ints, Ints]:
    """Single ectopic beats that return in each cycle, with only normal beats between.

    `kind` is that of the episode, such as v_bigeminy.
    """
    cycle, singles = cycle_of(kind), runs.singles
    if kind in CODE:  # a rhythm too, which a person may have denied
        allowed = [-1, CODE[kind], *(CODE[name] for name in WITHOUT_S_BEATS)]
        singles = singles[np.isin(analysed.named_code[singles], allowed)]
    joined = (np.diff(singles) == cycle) & np.isfinite(analysed.rr_ms[singles[1:]])
    for step in range(1, cycle):
        inner = singles[1:] - step
        joined &= (analysed.label[inner] == "N") & np.isfinite(analysed.rr_ms[inner])
    first, last = chains(singles, joined)
    kept = last - first >= cycle * (settings.pattern_cycles - 1)
    return first[kept], last[kept]
