"""Made-up rhythms whose labels are certain, wider in range than the annotated recordings."""

from dataclasses import dataclass

import numpy as np

SINUS, NO_P, FIBRILLATING = 0, -1, -2  # a beat's atrial source; ectopic foci count from 1
FOCI = 3
SHORTEST_RR_S = 0.3


@dataclass(frozen=True)
class Beat:
    rr_s: float
    label: str  # N, S, V, F, or x for a P wave that is not conducted
    atrium: int = SINUS
    wide: bool = False  # conducted with a bundle branch block


def _log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _sinus_cycles(random, seconds, slow):
    """The length of each sinus cycle: breathing, drift, arousals and exercise."""
    mean_s = random.uniform(1.1, 2.0) if slow else random.uniform(0.55, 1.25)
    time_s = np.arange(0, 2 * seconds, mean_s)
    breath_s = random.uniform(3.2, 9) * max(mean_s, 0.9)
    phase = np.cumsum(random.normal(1, 0.3, len(time_s))) * 2 * np.pi * mean_s / breath_s
    depth = _log_uniform(random, 0.005, 0.18) * min(mean_s, 1) ** 2
    depth *= 1 + 0.5 * np.sin(time_s / random.uniform(4, 20))
    drift = np.convolve(random.normal(size=len(time_s)), np.hanning(random.integers(7, 50)), "same")
    level = depth * np.sin(phase) + random.uniform(0.005, 0.06) * drift / drift.std()
    for _ in range(random.integers(0, 5)):
        since_s = np.maximum(time_s - random.uniform(0, seconds), 0)
        rise_s = _log_uniform(random, 2, 40)
        hold_s = rise_s * random.uniform(2, 8)
        falling = np.exp(-np.maximum(since_s - hold_s, 0) / (rise_s * random.uniform(0.7, 2)))
        level -= (
            random.uniform(0.1, 0.25 + 0.1 * np.log(rise_s))
            * -np.expm1(-since_s / rise_s)
            * falling
        )
    return np.maximum(mean_s * np.exp(level), 0.36)


class Rhythm:
    """One subject's habits, drawn at random, and the beats that follow from them."""

    def __init__(self, random, seconds, cycles_s=None, fibrillating_s=None):
        """The last two are real intervals of sinus rhythm and of AF, in place of made-up ones."""
        self.random, self.seconds, self.fibrillating_s = random, seconds, fibrillating_s
        if cycles_s is None:
            cycles_s = _sinus_cycles(random, seconds, slow=random.random() < 0.25)
        self.cycles_s = cycles_s
        self.beats, self.now_s = [], 1.0
        usual_s = np.median(self.cycles_s)
        self.coupling = random.uniform(0.5, 0.9, FOCI) / max(1, usual_s / 1.1)
        self.jitter = _log_uniform(random, 0.007, 0.1)
        self.reset = random.uniform(1, 1.25)
        self.foci = random.integers(1, FOCI + 1)
        self.s_chance = (random.random() < 0.75) * _log_uniform(random, 0.01, 3)
        self.v_chance = (random.random() < 0.5) * _log_uniform(random, 0.005, 0.4)
        self.s_again = random.choice([0, 0, 0, 0.1, 0.5, 0.75, 0.9])
        self.v_again = random.choice([0, 0, 0.2, 0.7])
        self.v_coupling = random.uniform(0.5, 0.92) / max(1, usual_s)
        self.aberrant = (random.random() < 0.06) * random.uniform(0.1, 0.6)
        self.fusion = (random.random() < 0.2) * min(self.v_chance, 0.1)
        self.wide = False
        self.episode = random.choice(
            ["none", "tachycardia", "fibrillation", "block", "bundle", "ventricular", "pause"],
            p=[0.3, 0.18, 0.2, 0.06, 0.1, 0.12, 0.04],
        )

    def play(self):
        while self.now_s < self.seconds:
            activity = self.random.choice([0.1, 1, 1])
            gap, until_s = self.random.integers(1, 3), self.now_s + self.random.uniform(20, 200)
            while self.now_s < min(until_s, self.seconds):
                self._sinus(gap)
                if self.random.random() < self.v_chance * activity:
                    self._ventricular_ectopy(self.random.geometric(1 - self.v_again))
                elif self.random.random() < self.s_chance * activity:
                    self._atrial_ectopy(self.random.geometric(1 - self.s_again))
            if self.episode != "none" and self.random.random() < 0.5:
                self._sinus(2)
                getattr(self, f"_{self.episode}")()
        return self.beats

    @property
    def cycle_s(self):
        return self.cycles_s[min(len(self.beats), len(self.cycles_s) - 1)]

    def _add(self, rr_s, label, atrium=SINUS, wide=False):
        self.beats.append(Beat(max(rr_s, SHORTEST_RR_S), label, atrium, wide or self.wide))
        self.now_s += self.beats[-1].rr_s

    def _vary(self, spread):
        return np.exp(self.random.normal(0, spread))

    def _sinus(self, count):
        for _ in range(count):
            last, rr_s = self.beats[-1] if self.beats else Beat(1, "N"), self.cycle_s
            if last.label == "V" and (rr_s - last.rr_s < 0.5 or self.random.random() < 0.6):
                rr_s = max(2 * rr_s - last.rr_s, rr_s)
            elif last.label == "V":  # interpolated
                rr_s += 0.04 - last.rr_s
            elif last.atrium != SINUS:
                rr_s = min(rr_s * self.reset * self._vary(0.04), max(2 * rr_s - last.rr_s, rr_s))
            fused = last.label == "N" and self.random.random() < self.fusion
            self._add(rr_s * self._vary(0.008) - 0.02 * fused, "NF"[fused])

    def _atrial_ectopy(self, count, fastest=1.0):
        focus = self.random.integers(self.foci)
        rr_s = self.cycle_s * min(self.coupling[focus] * self._vary(self.jitter), 0.9)
        self._add(rr_s, "S", focus + 1, self.random.random() < self.aberrant)
        rr_s = min(rr_s * self.random.uniform(0.8, 1.05), 0.85 * self.cycle_s, fastest)
        spread = self.jitter / (2 if count < 20 else 5)
        for _ in range(count - 1):
            rr_s *= self._vary(0.002)
            self._add(rr_s * self._vary(spread), "S", focus + 1)

    def _ventricular_ectopy(self, count):
        rr_s = self.cycle_s * min(self.v_coupling * self._vary(0.04), 0.95)
        for _ in range(count):
            self._add(rr_s * self._vary(0.03), "V", NO_P)

    def _tachycardia(self):
        fastest = min(self.random.uniform(0.32, 0.6), 0.72 * self.cycle_s)
        self._atrial_ectopy(round(_log_uniform(self.random, 10, 1200)), fastest)

    def _ventricular(self):
        count = round(_log_uniform(self.random, 4, 200))
        if self.random.random() < 0.5:
            self._ventricular_ectopy(count)
            return
        escape_s = self.cycle_s * self.random.uniform(0.9, 1.7)
        for _ in range(count):
            self._add(escape_s * self._vary(0.02), "V", NO_P)

    def _fibrillation(self):
        mean_s, spread = self.random.uniform(0.45, 1.1), self.random.uniform(0.12, 0.28)
        count, real_s = round(_log_uniform(self.random, 80, 800)), self.fibrillating_s
        if real_s is None:
            intervals_s = mean_s * np.exp(self.random.normal(0, spread, count))
        else:
            intervals_s = real_s[self.random.integers(len(real_s) - count) :][:count]
            intervals_s = intervals_s * self.random.uniform(0.9, 1.3)
        for rr_s in intervals_s:
            if self.random.random() < self.v_chance / 2:
                self._add(0.5 * self._vary(0.08), "V", FIBRILLATING)
            self._add(rr_s, "N", FIBRILLATING)

    def _block(self):
        conducted = self.random.choice([1, 1, 5, 9])
        for _ in range(self.random.integers(1, 60 // conducted)):
            self._add(self.cycle_s, "x")
            self._sinus(conducted)

    def _bundle(self):
        self.wide = not self.wide

    def _pause(self):
        for _ in range(self.random.integers(1, 6)):
            self._add(self.cycle_s * self.random.uniform(1.4, 3), "N")
            self._sinus(self.random.integers(3, 20))
