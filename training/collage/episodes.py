"""The rhythms that a made-up heart falls into. Each plays for about `seconds`."""

import numpy as np

from holtercloud.ecg.rhythm.kinds import (
    AF,
    ATRIAL,
    COMPLETE,
    FLUTTER,
    JUNCTIONAL,
    SINUS,
    TYPE_2,
    WENCKEBACH,
)
from training.collage.cycles import fibrillating_intervals, log_uniform
from training.collage.heart import ESCAPING, RETROGRADE, SINUS_NODE, USUAL, VENTRICULAR


def _count(seconds, rr_s):
    return max(round(seconds / rr_s), 3)


def tachycardia(heart, seconds):
    """From an atrial focus, or by re-entry in the AV node, which hides the P wave."""
    random = heart.random
    rr_s = min(random.uniform(0.29, 0.6), 0.75 * heart.cycle_s)
    if heart.happens(0.6):
        spread = log_uniform(random, 0.004, 0.13 if seconds < 8 else 0.04)
        foci = 3 if seconds < 8 and heart.happens(0.2) else None
        heart.atrial_beats(_count(seconds, rr_s), rr_s, spread=spread, foci=foci)
        return
    rr_s, behind_s = min(rr_s, random.uniform(0.3, 0.5)), random.uniform(0, 0.13)
    heart.atrial_beats(1)
    if heart.activity.beats[-1].label == "S":
        heart.activity.beats[-1].rhythm = ATRIAL
    for turn in range(_count(seconds, rr_s)):
        rr_s = max(rr_s * heart.vary(0.002), 0.26)
        time_s = max(heart.now_s + rr_s * heart.vary(0.01), heart.last_p_s + 0.25 * (not turn))
        heart.conduct(time_s, "S", ATRIAL)
        heart.wave(heart.now_s + behind_s, RETROGRADE, False)


def ectopic_atrial(heart, seconds):
    """A focus takes over: at once, by degrees, or as the sinus node slows."""
    random = heart.random
    pp_s = max(heart.cycle_s * random.uniform(0.6, 1.12), 0.6)
    first_s = None if heart.happens(0.5) else heart.cycle_s * random.uniform(0.85, 1.2)
    heart.atrial_beats(_count(seconds, pp_s), pp_s, first_s, log_uniform(random, 0.008, 0.06))


def junctional(heart, seconds):
    """An escape, or a quickened junction. The atria are silent, follow it, or keep their pace."""
    random, atria = heart.random, heart.random.choice(4, p=[0.5, 0.12, 0.22, 0.16])
    rr_s = max(heart.cycle_s * random.uniform(0.85, 1.6), 0.62)
    rr_s = min(rr_s, random.uniform(1.5, 2.4))
    offset_s = [0, random.uniform(-0.09, -0.05), random.uniform(0.05, 0.2), -0.09][atria]
    shape, spread = (ESCAPING if heart.happens(0.3) else USUAL), log_uniform(random, 0.003, 0.025)
    count = _count(seconds, rr_s) if seconds else random.integers(1, 3)
    swing_s, swing_beats = random.uniform(0.05, 0.14), random.uniform(2, 7)
    for turn in range(count):
        rr_s = max(rr_s * heart.vary(spread / 2), 0.6)
        first = random.uniform(1, 1.25) if not turn else 1
        time_s = heart.now_s + rr_s * heart.vary(spread) * first
        heart.beat(time_s, "S", JUNCTIONAL if count >= 3 else SINUS, shape)
        if atria == 3:
            heart.wave(
                time_s + offset_s + swing_s * (1 - np.cos(turn / swing_beats)), SINUS_NODE, False
            )
        elif atria:
            heart.wave(time_s + offset_s, RETROGRADE, False)
    heart.resume(min(rr_s * random.uniform(0.75, 1.05), heart.cycle_s * 1.2))


def escape_beats(heart, seconds):
    until_s = heart.now_s + seconds
    while heart.now_s < until_s:
        junctional(heart, 0)
        heart.sinus(heart.random.integers(1, 12))


def _ectopic_or_conducted(heart, time_s, rhythm, v_chance):
    if heart.happens(v_chance):
        early_s = heart.v_coupling[0] * 0.65 * heart.vary(0.06)
        heart.beat(heart.now_s + max(early_s, 0.33), "V", rhythm, VENTRICULAR)
        return False
    heart.conduct(time_s, "N", rhythm)
    return True


def fibrillation(heart, seconds):
    start_s, until_s = heart.now_s + 0.2, heart.now_s + seconds
    v_chance = heart.happens(0.35) * log_uniform(heart.random, 0.01, 0.25)
    intervals_s = fibrillating_intervals(heart.random, round(seconds * 5) + 10)
    if heart.happens(0.25):  # as it begins, before the AV node tires; or under drugs
        intervals_s *= heart.random.choice([0.42, 0.42, 1.35]) / np.median(intervals_s)
    for turn, rr_s in enumerate(intervals_s):
        if heart.now_s > until_s and turn >= 7:
            break
        rr_s *= 1.25 if heart.activity.beats[-1].label == "V" else 1
        _ectopic_or_conducted(heart, heart.now_s + rr_s, AF, v_chance)
        if v_chance and heart.happens(0.01):
            for _ in range(heart.random.integers(2, 8)):
                _ectopic_or_conducted(heart, 0, AF, 1)
    heart.activity.fibrillation_s.append((start_s, heart.now_s + heart.random.uniform(0, 0.2)))
    heart.resume(heart.cycle_s * log_uniform(heart.random, 1, 2.4))


def flutter(heart, seconds):
    random, start_s = heart.random, heart.now_s + 0.25
    period_s = random.triangular(0.17, 0.21, 0.29)
    ratios = [[2], [2], [2], [4], [3], [2, 4], [2, 2, 2, 3, 4], [2, 3, 4], [3, 4, 4, 5, 6]]
    ratios, lag_s = ratios[random.integers(len(ratios))], random.uniform(0.2, 0.4)
    periods_s = period_s * (
        1 + random.normal(0, log_uniform(random, 0.003, 0.03), int(seconds / period_s) + 70)
    )
    waves_s, wave, count = start_s + np.cumsum(periods_s) - period_s, 0, 0
    v_chance, tired_s = heart.happens(0.25) * log_uniform(random, 0.01, 0.2), 0.0
    tiring_s = random.uniform(0.01, 0.08) * (len(ratios) > 1)
    while (waves_s[wave] < start_s + seconds or count < 7) and wave + 8 < len(waves_s):
        _ectopic_or_conducted(heart, waves_s[wave] + lag_s + tired_s, FLUTTER, v_chance)
        ratio = random.choice(ratios)
        tired_s = 0.5 * tired_s + tiring_s if ratio == 2 else tiring_s * random.uniform(0, 0.7)
        wave, count = wave + ratio, count + 1
        while waves_s[wave] + lag_s < heart.now_s + 0.3 and wave + 8 < len(waves_s):
            wave += 1
    heart.activity.flutter_s.append(waves_s[waves_s < heart.now_s + period_s])
    heart.resume(heart.cycle_s * log_uniform(random, 1, 2.4))


def wenckebach(heart, seconds):
    random, until_s = heart.random, heart.now_s + seconds
    usual, growth_s = log_uniform(random, 2, 7), random.uniform(0.05, 0.27) * min(heart.cycle_s, 1)
    shorter_s = random.uniform(0, 0.6) * max(heart.pr_s - 0.14, 0.02)
    slowing, fresh = random.choice([1, 1, random.uniform(1, 1.25)]), False
    while heart.now_s < until_s or not fresh:
        count = max(round(usual * heart.vary(0.25)), 2) - fresh
        power = random.uniform(0.5, 1.6)
        for turn in range(1, count + 1):
            pr_s = heart.pr_s + growth_s * (turn / count) ** power * heart.vary(0.07)
            heart.march(heart.now_s + 0.02)
            near = count - turn < 4 or (fresh and count < 7)
            heart.beat(
                heart.sinus_wave(True, slowing if turn == count else 1) + pr_s,
                "N",
                WENCKEBACH if near else SINUS,
            )
        for _ in range(1 if heart.happens(0.85) else 2):  # 2:1 comes between the periods
            heart.sinus_wave(False, slowing)
            time_s = heart.sinus_wave(True) + heart.pr_s - shorter_s
            heart.beat(time_s, "N", WENCKEBACH)
        fresh = True


def type_2_block(heart, seconds):
    """2:1, single drops, or several P waves in a row, all at a steady PR."""
    random, until_s = heart.random, heart.now_s + seconds
    kind, phasic = random.choice(3, p=[0.55, 0.27, 0.18]), random.uniform(1, 1.07)
    conducted = random.integers(2, 7)
    while heart.now_s < until_s:
        for _ in range(min(random.geometric(0.45) + heart.happens(0.5), 12) if kind == 2 else 1):
            heart.sinus_wave(False, phasic)
        heart.sinus(1, TYPE_2)
        if kind == 1 and heart.now_s < until_s:
            heart.sinus(max(conducted - 1 + random.integers(-1, 2), 1), TYPE_2)


def complete_block(heart, seconds):
    random = heart.random
    rr_s = max(random.uniform(1.05, 2.3), heart.cycle_s * random.uniform(1.25, 1.7))
    shape = random.choice([USUAL, ESCAPING, VENTRICULAR], p=[0.5, 0.2, 0.3])
    spread = log_uniform(random, 0.003, 0.03)
    for turn in range(max(_count(seconds, rr_s), 4)):
        waking = log_uniform(random, 1, 2.5) if not turn else 1
        time_s = heart.now_s + rr_s * heart.vary(spread) * waking
        heart.march(time_s + 0.3)
        heart.beat(time_s, "V" if shape == VENTRICULAR else "N", COMPLETE, shape)


def standstill(heart, seconds):
    heart.march(heart.now_s + min(max(seconds, 3), 30))
    heart.sinus(1, TYPE_2)


def ventricular(heart, seconds):
    """A tachycardia, or a slow rhythm that the sinus node falls behind."""
    random = heart.random
    if heart.happens(0.5):
        rr_s = min(random.uniform(0.28, 0.6), 0.8 * heart.cycle_s)
        count = _count(seconds * random.uniform(0.2, 1), rr_s)
        heart.ventricular_beats(count, rr_s, spread=log_uniform(random, 0.01, 0.12))
        return
    rr_s = max(heart.cycle_s * random.uniform(0.65, 1.3), 0.6)
    if rr_s > heart.cycle_s * 0.97:
        heart.due_s += seconds + 3 * rr_s
    first_s = min(rr_s, heart.cycle_s * random.uniform(0.6, 1.3))
    heart.ventricular_beats(_count(seconds, rr_s), rr_s, first_s, log_uniform(random, 0.01, 0.08))
    if heart.due_s > heart.now_s + 1.5 * heart.cycle_s:
        heart.resume(heart.cycle_s * random.uniform(1, 1.3))


def sinus_pauses(heart, seconds):
    until_s = heart.now_s + seconds
    while heart.now_s < until_s:
        heart.due_s += heart.cycle_s * heart.random.choice([1, log_uniform(heart.random, 0.4, 5)])
        heart.sinus(heart.random.integers(2, 14))


def blocked_atrial_beats(heart, seconds):
    """Singly or in bigeminy. Some come a little later, and are conducted."""
    random, until_s, deaf_s = heart.random, heart.now_s + seconds, heart.deaf_s
    after_s = random.uniform(0.14, 0.42) * min(heart.cycle_s, 1.1) ** 0.7
    heart.deaf_s, usual = after_s * random.uniform(1.05, 1.5), random.choice([1, 3, 7])
    while heart.now_s < until_s:
        first_s = heart.now_s - heart.last_p_s + after_s * heart.vary(0.07)
        heart.atrial_beats(1, first_s=min(first_s, 0.75 * heart.cycle_s))
        heart.sinus(random.integers(1, usual + 1))
    heart.deaf_s = deaf_s


def bundle_block(heart, seconds):
    heart.in_bundle_block = not heart.in_bundle_block
    heart.sinus(_count(seconds, heart.cycle_s))


# How often each is drawn, and the least time that it lasts.
EPISODES = {
    tachycardia: (11, 1.2),
    ectopic_atrial: (6, 2.5),
    junctional: (11, 3),
    escape_beats: (2, 2),
    fibrillation: (11, 4),
    flutter: (11, 4.5),
    wenckebach: (9, 2),
    type_2_block: (11, 1),
    complete_block: (7, 6),
    standstill: (1, 3),
    ventricular: (10, 1.5),
    sinus_pauses: (4, 2),
    bundle_block: (3, 5),
    blocked_atrial_beats: (0, 4),  # only when asked for
}
