"""The rhythm that each beat belongs to."""

import numpy as np

from holtercloud.measures import runs
from holtercloud.measures.analysed import Analysed
from holtercloud.measures.rhythm_names import AV_BLOCKS, CODE, ECTOPIC
from holtercloud.measures.runs import Runs, RunSettings
from holtercloud.measures.series import Codes, Ints, Mask, after, chains, count_within, covered

PACED_BEATS = 3  # without a conducted beat between them
STRAY_BEATS = 2  # so few, and none of them conducted, do not interrupt a rhythm


def rhythms_of_beats(analysed: Analysed, settings: RunSettings) -> Codes:
    """Each step overrules those before it."""
    v, underlying = runs.v_runs(analysed, settings), analysed.underlying_code
    code = _supraventricular(analysed, settings)
    code = np.where(analysed.under("af", "flutter"), underlying, code)
    for kind in ("v_trigeminy", "v_bigeminy"):
        first, last = runs.pattern(analysed, v, kind, settings)
        _name(code, kind, *_up_to_the_gaps(analysed, first, last, runs.cycle_of(kind) - 1))
    code = np.where(analysed.under(*AV_BLOCKS), underlying, code)
    _name(code, "paced", *_paced(analysed))

    slow = covered(*_slow(v, settings), len(code))
    code[slow & ~analysed.under("av_block_3")] = CODE["idioventricular"]
    _name(code, "vt", v.first[v.tachycardia], v.last[v.tachycardia])
    return _without_strays(analysed, code)


def _name(code: Codes, rhythm: str, first: Ints, last: Ints) -> None:
    code[covered(first, last, len(code))] = CODE[rhythm]


def _slow(found: Runs, settings: RunSettings) -> tuple[Ints, Ints]:
    chosen = (found.beats >= settings.run_beats) & ~found.fast
    return found.first[chosen], found.last[chosen]


def _supraventricular(analysed: Analysed, settings: RunSettings) -> Codes:
    """The runs of S beats, and with them the other ectopic beats of the same underlying spell."""
    s, count = runs.s_runs(analysed, settings), len(analysed.time_s)
    slow = covered(*_slow(s, settings), count)
    fast = covered(s.first[s.tachycardia], s.last[s.tachycardia], count)
    junctional = analysed.under("junctional")
    first, last = runs.in_a_row(
        analysed, analysed.under(*ECTOPIC) & (analysed.label != "N"), junctional
    )
    enough = count_within(analysed.label == "S", first, last) >= settings.run_beats

    code = np.full(count, CODE["sinus"], np.int8)
    for rhythm, spells in (
        ("ectopic_atrial", count_within(slow, first, last) > 0),
        ("junctional", junctional[first] & enough),
        ("svt", count_within(fast, first, last) > 0),
    ):
        _name(code, rhythm, first[spells], last[spells])
    code[slow] = np.where(junctional[slow], CODE["junctional"], CODE["ectopic_atrial"])
    code[fast] = CODE["svt"]
    return code


def _up_to_the_gaps(analysed: Analysed, first: Ints, last: Ints, normal: int) -> tuple[Ints, Ints]:
    """A pattern that a gap or the recording's edge cuts keeps the normal beats of that cycle."""
    opening = np.flatnonzero(np.isnan(analysed.rr_ms))
    closing = np.flatnonzero(after(np.isnan(analysed.rr_ms), True))
    start = opening[np.searchsorted(opening, first, "right") - 1]
    end = closing[np.searchsorted(closing, last)]
    other = analysed.label != "N"
    return (
        np.where(
            (first - start <= normal) & (count_within(other, start, first) == 1), start, first
        ),
        np.where((end - last <= normal) & (count_within(other, last, end) == 1), end, last),
    )


def _conducted(analysed: Analysed) -> Mask:
    return (analysed.label == "N") | (analysed.label == "S")


def _paced(analysed: Analysed) -> tuple[Ints, Ints]:
    paced = analysed.label == "/"
    members = np.flatnonzero(paced)
    unbroken = count_within(_conducted(analysed), members[:-1], members[1:]) == 0
    first, last = chains(members, unbroken & (np.diff(members) <= STRAY_BEATS + 1))
    enough = count_within(paced, first, last) >= PACED_BEATS
    return first[enough], last[enough]


def _without_strays(analysed: Analysed, code: Codes) -> Codes:
    """A fusion or unclassified beat between two other rhythms is no sign of sinus rhythm."""
    members = np.flatnonzero(code == CODE["sinus"])
    first, last = chains(members, np.diff(members) == 1)
    stray = (last - first < STRAY_BEATS) & (count_within(_conducted(analysed), first, last) == 0)
    first, last = first[stray], last[stray]
    known = np.isfinite(analysed.rr_ms)
    beside = np.select([known[first], after(known, False)[last]], [first - 1, last + 1], first)
    code[covered(first, last, len(code))] = np.repeat(code[beside], last - first + 1)
    return code
