"""What the atria and the ventricles do through one collage: made up, or as in a real recording."""

from functools import cache

import numpy as np

from holtercloud.ecg.rhythm.kinds import AF, ATRIAL, JUNCTIONAL, SINUS
from training.collage.cycles import log_uniform, sinus_cycles
from training.collage.episodes import EPISODES, fibrillation, flutter, tachycardia, wenckebach
from training.collage.heart import SINUS_NODE, VENTRICULAR, Heart
from training.datasets import records
from training.material.rhythm_marks import read_beats
from training.material.strips import one_of, pick

PLAIN_SHARE = 0.2  # have only single extrasystoles and couplets, if any
LEAD_IN_S = 4.0  # is played before the collage begins, so that an episode can be under way


def made_up(random, seconds, pr_s, episode=None):
    """With this kind of episode, or with any."""
    heart = Heart(random, sinus_cycles(random, seconds), pr_s)
    shares = np.array([share for share, _ in EPISODES.values()])
    own = random.choice(list(EPISODES), 1 + heart.happens(0.25), p=shares / shares.sum()).tolist()
    if own[0] in (fibrillation, flutter) and heart.happens(0.2):
        own.append(tachycardia)
    own = [episode] if episode else [] if heart.happens(PLAIN_SHARE) else own
    if wenckebach in own and heart.happens(0.5):  # such a node is slow at the best of times
        heart.pr_s = min(heart.pr_s + random.uniform(0.03, 0.15), 0.5 * heart.cycle_s)
    s_chance = heart.happens(0.45 if own else 0.9) * log_uniform(random, 0.02, 2)
    v_chance = heart.happens(0.35 if own else 0.6) * log_uniform(random, 0.01, 1.2)
    s_again, v_again = random.choice([0, 0, 0, 0.2, 0.5, 0.75]), random.choice([0, 0, 0, 0.3])
    fusion = heart.happens(0.15) * min(v_chance, 0.1)
    end_s, longest_s = seconds + LEAD_IN_S, seconds * random.choice([0.15, 0.5, 1])
    throughout = bool(own) and heart.happens(0.3 if seconds < 100 else 0.15)
    heart.sinus(2)
    if throughout:
        own[0](heart, end_s)
    while heart.now_s < end_s:
        until_s = heart.now_s + log_uniform(random, 2.5, min(seconds * 0.6, 150))
        activity, gap = random.choice([0.1, 1, 1]), random.integers(1, 3)
        while heart.now_s < until_s:
            heart.sinus(gap)
            if heart.happens(fusion):
                heart.fusion()
            elif heart.happens(v_chance * activity):
                heart.ventricular_beats(random.geometric(1 - v_again))
            elif heart.happens(s_chance * activity):
                heart.atrial_beats(random.geometric(1 - s_again))
        if own:
            heart.sinus(2)
            episode = pick(own, random)
            least_s = EPISODES[episode][1]
            episode(heart, log_uniform(random, least_s, max(longest_s, 2 * least_s)))
    return heart.activity


@cache
def _real_stretches():
    """Of surgical patients and of the European ST-T Database, where every beat's origin is told."""
    stretches, told = [], [one_of(SINUS), one_of(AF), one_of(ATRIAL), one_of(ATRIAL, JUNCTIONAL)]
    for beats in map(read_beats, records("vitaldb-beats") + records("edb-beats")):
        rr_s = np.diff(beats.time_s, prepend=-np.inf)
        sound = np.isin(beats.rhythm, told) & (beats.label != "Q") & (rr_s > 0.25) & (rr_s < 2.5)
        for rows in np.split(np.arange(len(rr_s)), np.flatnonzero(~sound)):
            for some in np.array_split(rows[1:], 1 + len(rows) // 900):
                label, rhythm = beats.label[some], beats.rhythm[some]
                if len(some) > 60 and np.sum((label != "N") & (rhythm != one_of(AF))) >= 4:
                    stretches.append((rr_s[some], label, rhythm))
    return stretches


def as_it_was(random, seconds, pr_s):
    """Real intervals and labels, with P waves where they would have been."""
    rr_s, label, rhythm = pick(_real_stretches(), random)
    heart, time_s = Heart(random, rr_s, pr_s), np.cumsum(rr_s)
    heart.pr_s = min(pr_s, 0.4 * np.median(rr_s))
    middle_s = pick(time_s[(label != "N") & (rhythm != one_of(AF))], random)
    start_s = max(min(middle_s - seconds / 2, time_s[-1] - seconds) - LEAD_IN_S, 0)
    rows = np.flatnonzero((time_s > start_s) & (time_s < start_s + seconds + 2 * LEAD_IN_S))
    cycle_s = np.median(rr_s[rows])
    for row in rows:
        at_s, focus = time_s[row] - start_s + 1, random.integers(heart.foci)
        in_af = rhythm[row] == one_of(AF)
        if in_af:
            heart.activity.fibrillation_s.append((heart.now_s, at_s))
        if label[row] in "VF":
            heart.beat(at_s, str(label[row]), AF if in_af else SINUS, VENTRICULAR)
        elif in_af:
            heart.conduct(at_s, "N", AF)
        elif label[row] == "S":
            heart.wave(at_s - min(heart.focus_pr_s[focus], 0.5 * rr_s[row]), focus + 1, True)
            heart.conduct(at_s, "S", SINUS if rhythm[row] == one_of(SINUS) else ATRIAL)
        else:
            p_s = at_s - heart.pr_s
            if label[row - 1] in "VF" and 1.7 < (p_s - heart.last_p_s) / cycle_s < 2.3:
                heart.wave((p_s + heart.last_p_s) / 2, SINUS_NODE, False)
            elif label[row - 1] == "N":
                cycle_s = rr_s[row]
            heart.wave(p_s, SINUS_NODE, True)
            # Early beats that their annotators left N would teach that they are normal.
            heart.beat(
                at_s,
                "N" if rr_s[row] > 0.85 * rr_s[row - 1] or label[row - 1] != "N" else "c",
                SINUS,
            )
    return heart.activity
