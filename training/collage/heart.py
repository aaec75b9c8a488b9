"""A made-up heart, beat by beat: the sinus node, the AV node, and the foci that interrupt them."""

from dataclasses import dataclass, field

import numpy as np

from holtercloud.ecg.rhythm.kinds import ATRIAL, SINUS
from training.collage.cycles import log_uniform

# Where a P wave comes from. Ectopic foci lie between these two.
SINUS_NODE, RETROGRADE = 0, 4
# A complex's shape. Ventricular foci count from the last.
USUAL, ABERRANT, ESCAPING, VENTRICULAR = range(4)
SHORTEST_RR_S = 0.25


@dataclass
class PWave:
    time_s: float
    source: int
    conducted: bool


@dataclass
class Beat:
    time_s: float
    label: str
    rhythm: int  # in the interval before it
    shape: int = USUAL


@dataclass
class Activity:
    p_waves: list = field(default_factory=list)
    beats: list = field(default_factory=list)
    fibrillation_s: list = field(default_factory=list)  # pairs of a start and an end
    flutter_s: list = field(default_factory=list)  # for each episode, the times of its waves


class Heart:
    """One subject's habits, drawn at random. `pr_s` runs from a P wave's middle to the beat."""

    def __init__(self, random, cycles_s, pr_s):
        self.random, self.cycles_s, self.activity = random, cycles_s, Activity()
        usual_s = float(np.median(cycles_s))
        if self.happens(0.14):
            pr_s += random.uniform(0.02, 0.24) * min(usual_s, 1)
        self.pr_s = min(pr_s, 0.5 * usual_s)
        self.due_s = self.last_p_s = random.uniform(0.3, 1.3)
        self.now_s, self.turn, self.in_bundle_block = 0.0, 0, False

        self.foci = random.choice([1, 1, 2, 3])
        self.coupling = random.uniform(0.45, 0.88, 3) / max(1, usual_s / 1.15)
        self.focus_pr_s = np.maximum(self.pr_s + random.normal(-0.012, 0.025, 3), 0.095)
        self.jitter, self.reset = log_uniform(random, 0.007, 0.12), random.uniform(1, 1.3)
        self.delay_s = log_uniform(random, 0.01, 0.12)  # that the AV node adds to an early wave
        # After a beat, the AV node is deaf for this long, and a bundle branch for this long.
        self.deaf_s = random.uniform(0.22, 0.42) * usual_s**0.5 if self.happens(0.15) else 0.08
        self.branch_s = random.uniform(0.48, 0.75) * usual_s**0.7 if self.happens(0.2) else 0
        self.v_coupling = random.uniform(0.45, 0.95, 2) / max(1, usual_s)
        self.v_foci, self.v_deaf_s = random.choice([1, 1, 2]), random.uniform(0.12, 0.55)
        self.backwards_s = random.uniform(0.13, 0.24) if self.happens(0.25) else None

    def happens(self, chance):
        return self.random.random() < chance

    def vary(self, spread):
        return np.exp(self.random.normal(0, spread))

    @property
    def cycle_s(self):
        turn = self.turn % (2 * len(self.cycles_s))
        return self.cycles_s[min(turn, 2 * len(self.cycles_s) - 1 - turn)]

    def beat(self, time_s, label, rhythm, shape=USUAL):
        self.now_s = max(time_s, self.now_s + SHORTEST_RR_S)
        shape = ABERRANT if shape == USUAL and self.in_bundle_block else shape
        self.activity.beats.append(Beat(self.now_s, label, rhythm, shape))

    def conduct(self, time_s, label, rhythm):
        """A beat from above, which is aberrant if it finds a bundle branch still recovering."""
        beats = self.activity.beats
        last_s = beats[-1].time_s - beats[-2].time_s if len(beats) > 1 else self.cycle_s
        early = time_s - self.now_s < self.branch_s * (last_s / self.cycle_s) ** 0.4
        self.beat(time_s, label, rhythm, ABERRANT if early else USUAL)

    def wave(self, time_s, source, conducted):
        self.activity.p_waves.append(PWave(time_s, source, conducted))
        self.last_p_s = time_s
        if source != SINUS_NODE:
            self.due_s = time_s + self.cycle_s * self.reset * self.vary(0.04)

    def sinus_wave(self, conducted, longer=1.0):
        self.wave(self.due_s, SINUS_NODE, conducted)
        self.turn += 1
        self.due_s += self.cycle_s * longer * self.vary(0.004)
        return self.last_p_s

    def march(self, until_s):
        """The sinus node goes on, and nothing follows it."""
        while self.due_s < until_s:
            self.sinus_wave(False)

    def resume(self, after_s):
        """The sinus node wakes after something that has silenced it."""
        self.due_s = self.now_s + max(after_s - self.pr_s, 0.3)

    def sinus(self, count=1, rhythm=SINUS):
        for _ in range(count):
            beats = self.activity.beats
            after_v = bool(beats) and beats[-1].label == "V"
            self.march(self.now_s + (self.v_deaf_s if after_v else 0.06))
            slower_s = self.delay_s * (after_v and self.due_s < self.now_s + 0.45)
            self.beat(
                self.sinus_wave(True) + (self.pr_s + slower_s) * self.vary(0.015), "N", rhythm
            )

    def atrial_beats(self, count, pp_s=None, first_s=None, spread=None, foci=None):
        """From one focus, or from `foci`. A lone one may be blocked."""
        random, focus = self.random, self.random.integers(self.foci)
        early_s = self.cycle_s * min(self.coupling[focus] * self.vary(self.jitter), 0.9)
        pp_s = pp_s or min(early_s * random.uniform(0.8, 1.1), 0.85 * self.cycle_s)
        spread = self.jitter / 2 if spread is None else spread
        warming = random.uniform(-0.08, 0.25)
        for turn in range(count):
            step_s = pp_s * (1 + warming * 0.6**turn) * self.vary(spread)
            time_s = self.last_p_s + max(step_s if turn else first_s or early_s, SHORTEST_RR_S)
            time_s = max(time_s, self.now_s + (0.02 if turn else 0.1))
            focus = random.integers(foci) if foci else focus
            conducted = count > 1 or time_s > self.now_s + self.deaf_s
            self.wave(time_s, focus + 1, conducted)
            if conducted:
                tired_s = self.delay_s * np.exp(min(0.2 - time_s + self.now_s, 0) / 0.12)
                rhythm = ATRIAL if count >= 3 else SINUS
                self.conduct(time_s + self.focus_pr_s[focus] + tired_s, "S", rhythm)

    def ventricular_beats(self, count, rr_s=None, first_s=None, spread=0.04):
        focus = self.random.integers(self.v_foci)
        early_s = self.cycle_s * min(self.v_coupling[focus] * self.vary(0.04), 0.97)
        for turn in range(count):
            step_s = (rr_s or early_s) * self.vary(spread) if turn else first_s or early_s
            time_s = self.now_s + max(step_s, 0.27)
            self.march(time_s + 0.1)
            self.beat(time_s, "V", SINUS, VENTRICULAR + focus)
            if self.backwards_s and self.last_p_s < time_s - 0.25:
                self.march(time_s + self.backwards_s)
                if self.last_p_s < time_s - 0.25:
                    self.wave(time_s + self.backwards_s, RETROGRADE, False)

    def fusion(self):
        time_s = self.sinus_wave(True) + self.pr_s - self.random.uniform(0, 0.04)
        self.beat(time_s, "F", SINUS, VENTRICULAR)
