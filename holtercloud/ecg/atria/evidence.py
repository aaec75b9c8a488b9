"""What the atria say about each beat of a window."""

import numpy as np
import scipy

from holtercloud.ecg.atria.flutter import flutter_rates
from holtercloud.ecg.atria.reading import BLOCKED, ECTOPIC, FIRST_RHYTHM, S_BEAT, V_BEAT, Atria
from holtercloud.ecg.labels.series import running_percentile
from holtercloud.ecg.rhythm.kinds import AF, FLUTTER, RHYTHMS
from holtercloud.ecg.types import Columns, Float32, Float64, Int64

ATRIAL_EVIDENCE = (
    *("p_chance", "p_lead_s", "p_ectopic_odds", "p_blocked_odds", "p_step", "p_next_step"),
    *("p_wave_likeness", "p_wave_misfit", "p_wave_last_likeness", "p_wave_size"),
    *("p_count", "p_dropped", "p_dropped_early", "p_behind", "p_pace"),
    *("atrial_s_odds", "atrial_v_odds", *(f"{name}_odds" for name in RHYTHMS)),
)
FLUTTER_RATE = "flutter_bpm"

LEAD_S = (0.05, 0.6)  # from the middle of a P wave to the beat that it may have set off
BEHIND_S = 0.25  # a P wave this soon after a beat may have come from it
SEEN = 0.35  # the chance from which a P wave's time and shape say something
PACE_WAVES = 9
SUREST_ODDS = 6.0  # log odds beyond these tell the subjects apart, and not the beats


def atrial_evidence(atria: Atria, beat_s: Float64, weight: Float32) -> Columns:
    """`beat_s` counts from the window's start, and `weight` is (beat, lead)."""
    if not len(beat_s):
        return {name: np.zeros(0, np.float32) for name in (*ATRIAL_EVIDENCE, FLUTTER_RATE)}
    at_beat = atria.odds_at(beat_s)
    before = atria.odds_at(beat_s - np.minimum(np.diff(beat_s, prepend=0) / 2, 0.5))
    chances = scipy.special.softmax(at_beat[FIRST_RHYTHM:] / 2 + before[FIRST_RHYTHM:] / 2, axis=0)
    columns = {"atrial_s_odds": at_beat[S_BEAT], "atrial_v_odds": at_beat[V_BEAT]}
    odds = scipy.special.logit(chances.clip(1e-4, 1 - 1e-4))
    columns |= {f"{name}_odds": row for name, row in zip(RHYTHMS, odds, strict=True)}
    columns |= _of_p_waves(atria, beat_s, weight) if len(atria.time_s) else _without(len(beat_s))
    columns = {name: columns[name].clip(-SUREST_ODDS, SUREST_ODDS) for name in ATRIAL_EVIDENCE}
    columns[FLUTTER_RATE] = flutter_rates(atria, beat_s, chances[FLUTTER] + chances[AF] / 20)
    return {name: values.astype(np.float32) for name, values in columns.items()}


def _without(beats: int) -> Columns:
    counts = ("p_chance", "p_count", "p_dropped", "p_dropped_early", "p_behind")
    names = (name for name in ATRIAL_EVIDENCE if name.startswith("p_"))
    return {name: np.full(beats, 0 if name in counts else np.nan) for name in names}


def _of_p_waves(atria: Atria, beat_s: Float64, weight: Float32) -> Columns:
    time_s, chance, beats = atria.time_s, atria.chance, len(beat_s)
    odds = atria.odds_at(time_s)
    ectopic, blocked = scipy.special.expit(odds[[ECTOPIC, BLOCKED]])
    # Each wave belongs to the first beat that it could have set off.
    owner = beat_s.searchsorted(time_s + LEAD_S[0])
    lead_s = np.append(beat_s, np.inf)[owner] - time_s
    claim = chance * (1 - 0.8 * blocked) * (lead_s < LEAD_S[1])
    leader = _best(claim, owner, beats)
    led = (owner[leader] == np.arange(beats)) & (claim[leader] > 0)
    seen = np.where(led & (chance[leader] > SEEN), 1, np.nan)

    def summed(values: Float32) -> Float64:
        return np.asarray(np.bincount(owner, chance * values, beats + 1)[:beats], np.float64)

    behind = time_s - np.append(-np.inf, beat_s)[owner] < BEHIND_S
    step, next_step, pace = _timing(time_s, chance > SEEN)
    shapes = (
        atria.shapes(leader)
        * np.sqrt(weight / (weight.max(axis=1, keepdims=True) + 1e-6))[..., None]
    )
    is_usual = (
        np.nan_to_num(seen)
        * (1 - ectopic[leader])
        * np.exp(4 * np.nan_to_num(step[leader]).clip(-0.5, 0.2))
    )
    return {
        "p_chance": chance[leader] * led,
        "p_lead_s": lead_s[leader].clip(max=LEAD_S[1]) * seen,
        "p_ectopic_odds": odds[ECTOPIC, leader] * seen,
        "p_blocked_odds": odds[BLOCKED, leader] * seen,
        "p_step": step[leader] * seen,
        "p_next_step": next_step[leader] * seen,
        "p_count": np.log1p(summed(np.ones_like(chance))),
        "p_dropped": np.log1p(summed(blocked * (1 - ectopic))),
        "p_dropped_early": np.log1p(summed(blocked * ectopic)),
        "p_behind": np.bincount(owner, chance * behind, beats + 1)[1:],
        "p_pace": pace.take(time_s.searchsorted(beat_s) - 1, mode="clip"),
        **{name: values * seen for name, values in _likeness(shapes, is_usual).items()},
    }


def _best(claim: Float32, owner: Int64, beats: int) -> Int64:
    """Of each beat's waves, the one with the best claim; any wave for a beat that has none."""
    order = np.lexsort((claim, owner))
    return order.take(owner.searchsorted(np.arange(beats), "right") - 1, mode="clip")


def _timing(time_s: Float64, seen: np.ndarray) -> tuple[Float64, Float64, Float64]:
    """The logarithms of the intervals around each wave against the atria's pace, and of that."""
    step, next_step, pace = np.full((3, len(time_s)), np.nan)
    if seen.sum() > 2:
        log_pp = np.log(np.diff(time_s[seen]))
        usual = running_percentile(log_pp.astype(np.float32), PACE_WAVES)
        step[seen], next_step[seen] = (
            np.append(np.nan, log_pp - usual),
            np.append(log_pp - usual, np.nan),
        )
        pace = np.interp(time_s, time_s[seen][1:], usual)
    return step.clip(-0.8, 0.8), next_step.clip(-0.8, 0.8), pace


def _likeness(shapes: Float32, is_usual: Float64) -> Columns:
    """Against the window's sinus P wave, and against the wave of the beat before."""
    shapes = shapes.reshape(len(shapes), -1)
    usual = is_usual @ shapes / (is_usual.sum() + 1e-6)
    size, usual_size = np.linalg.norm(shapes, axis=1) + 1e-3, np.linalg.norm(usual) + 1e-3
    misfit = np.log(np.linalg.norm(shapes - usual, axis=1) / usual_size + 0.1)
    return {
        "p_wave_likeness": shapes @ usual / size / usual_size,
        "p_wave_misfit": misfit - is_usual @ misfit / (is_usual.sum() + 1e-6),
        "p_wave_last_likeness": (shapes * np.roll(shapes, 1, 0)).sum(axis=1)
        / size
        / np.roll(size, 1),
        "p_wave_size": np.log(size / usual_size),
    }
