"""When the simulated heart beats, and where each beat and P wave comes from."""

from collections.abc import Iterator
from functools import singledispatchmethod

import numpy as np

from holtercloud.errors import SettingsError
from holtercloud.validation.simulator import events
from holtercloud.validation.simulator.scenario import Scenario
from holtercloud.validation.simulator.sinus import SHORTEST_RR_S, SinusNode
from holtercloud.validation.simulator.sources import Beat, LoneP, Origin, Rhythm

FIRST_BEAT_S = 0.6  # leaves room for its P wave
OVERHANG_S = 1.0  # a beat just after the end has its P wave inside
SHORTEST_COUPLING_S = 0.36
# The coupling interval as a share of the sinus interval, and its spread.
COUPLING = {"S": (0.66, 0.04), "V": (0.62, 0.015)}
BLOCKED_COUPLING = (0.5, 0.02)  # so early that the P wave lies on the T wave
EARLY = 0.9  # of the sinus interval
RESET = 1.1  # the interval after an S beat, in sinus intervals
RECOVERY = 1.3  # the same after a tachycardia, which suppresses the sinus node
# Heart rate turbulence: the sinus intervals after a V beat first shorten and then lengthen.
TURBULENCE = (0.98, 0.975, 0.985, 1.0, 1.015, 1.028, 1.035, 1.03, 1.02, 1.01)
AF_REFRACTORY = 0.55  # share of the mean interval in which the AV node conducts nothing
AF_GAMMA_SHAPE = 3.5  # of the wait after that: RR then varies by 24%
FOCUS_SCATTER = 0.008  # of the interval of a pacemaker other than the sinus node
FLUTTER_SCATTER_S = 0.004  # of the time through the AV node
RETROGRADE_ONSET_S = {"before": -0.13, "after": 0.07}  # from the QRS complex's peak
WENCKEBACH_DECAY = 0.5  # PR grows by less with each beat, so RR shortens before the block
RECAPTURE_S = 0.6  # after the last escape beat, the ventricles follow no earlier P wave
RUN_BEATS, TACHYCARDIA_BPM = 3, 100
LATEST_START_S = 10.0  # an event may wait this long for the one before it to end


def make_rhythm(scenario: Scenario) -> Rhythm:
    heart = _Heart(scenario)
    spans: dict[events.Event, tuple[int, int]] = {}
    chosen = [event for event in scenario.events if isinstance(event, events.RhythmEvent)]
    for event in sorted(chosen, key=lambda event: event.start_s):
        if heart.due_s > event.start_s + LATEST_START_S or event in spans:
            raise SettingsError(f"{scenario.name}: {event} overlaps the event before it")
        heart.beat_until(event.start_s)
        first = len(heart.beats)
        heart.play(event)
        last = len(heart.beats) - 1
        # An event without beats lies between the two around it.
        spans[event] = (first, last) if last >= first else (last, first)
    heart.beat_until(scenario.duration_s + OVERHANG_S)
    time_s, origin, underlying, early, delay_s = map(np.array, zip(*heart.beats, strict=True))
    flutter_s = np.reshape(heart.flutter_s, (-1, 2))
    return Rhythm(time_s, origin, underlying, early, delay_s, heart.lone_p, flutter_s, spans)


def _atrial_rhythm(rate_bpm: float) -> str:
    return "svt" if rate_bpm >= TACHYCARDIA_BPM else "ectopic_atrial"


def _focus(event: events.Run | events.Bigeminy) -> Origin:
    if event.label == "V":
        return Origin.RIGHT_VENTRICLE
    return Origin.ABERRANT if event.aberrant else Origin.ATRIUM


class _Heart:
    """Appends beats. `due_s` is when the sinus node will next be heard from."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.random, self.aberrancy = scenario.random("rhythm"), scenario.random("aberrancy")
        self.node = SinusNode(scenario)
        self.beats: list[Beat] = []
        self.lone_p: list[LoneP] = []
        self.flutter_s: list[tuple[float, float]] = []
        self.due_s = FIRST_BEAT_S
        self.turbulence: Iterator[float] = iter(())

    @property
    def last_s(self) -> float:
        return self.beats[-1].time_s

    def beat_until(self, end_s: float) -> None:
        """Sinus rhythm with its random ectopic beats. It begins and ends with a sinus beat."""
        scenario = self.scenario
        self._sinus()
        while self.due_s < end_s:
            chance = self.random.random() * 3600 / (self.due_s - self.last_s)
            if chance < scenario.v_per_hour:
                other = scenario.multifocal and self.random.random() < 1 / 3
                self._premature("V", Origin.LEFT_VENTRICLE if other else Origin.RIGHT_VENTRICLE)
            elif chance < scenario.v_per_hour + scenario.s_per_hour:
                aberrant = self.aberrancy.random() < scenario.aberrant_share
                self._premature("S", Origin.ABERRANT if aberrant else Origin.ATRIUM)
            elif chance < scenario.v_per_hour + scenario.s_per_hour + scenario.blocked_per_hour:
                self._blocked_atrial_beat()
            self._sinus()

    @singledispatchmethod
    def play(self, event: events.Event) -> None:
        """Add an event's beats and P waves, after a sinus beat."""
        raise NotImplementedError(type(event))

    @play.register
    def _pause(self, event: events.Pause) -> None:
        self.due_s = self.last_s + max(event.duration_s, SHORTEST_RR_S)

    @play.register
    def _run(self, run: events.Run) -> None:
        is_rhythm = run.label == "S" and run.beats >= RUN_BEATS
        underlying = _atrial_rhythm(run.rate_bpm) if is_rhythm else "sinus"
        if run.early:
            self._premature(run.label, _focus(run), underlying)
        else:
            self._add(self.due_s, _focus(run), underlying)
            self._recover(RESET)
        for _ in range(run.beats - 1):
            self._add(self.last_s + 60 / run.rate_bpm, _focus(run), underlying)
            self._recover()

    @play.register
    def _bigeminy(self, event: events.Bigeminy) -> None:
        self._premature(event.label, _focus(event))
        while self.due_s < self._end_s(event):
            for _ in range(event.every - 1):
                self._sinus()
            self._premature(event.label, _focus(event))

    @play.register
    def _fibrillate(self, event: events.AtrialFibrillation) -> None:
        while True:
            wait = self.random.gamma(AF_GAMMA_SHAPE, (1 - AF_REFRACTORY) / AF_GAMMA_SHAPE)
            rr_s = max(60 / event.rate_bpm * (AF_REFRACTORY + wait), SHORTEST_RR_S)
            self._add(self.last_s + rr_s, Origin.FIBRILLATION, "af")
            if self.last_s >= self._end_s(event):
                break
        self._recover()

    @play.register
    def _flutter(self, event: events.AtrialFlutter) -> None:
        cycle_s, waves = 60 / event.atrial_rate_bpm, 0
        start_s = self.last_s + SHORTEST_RR_S
        while True:
            waves += int(self.random.choice(event.ratios))
            time_s = start_s + waves * cycle_s + self.random.normal(0, FLUTTER_SCATTER_S)
            self._add(time_s, Origin.FLUTTER, "flutter")
            if self.last_s >= self._end_s(event):
                break
        self.flutter_s += [
            (start_s + wave * cycle_s, start_s + (wave + 1) * cycle_s) for wave in range(waves + 1)
        ]
        self._recover()

    @play.register
    def _ectopic_atrial(self, event: events.EctopicAtrialRhythm) -> None:
        for time_s in self._paced_by_focus(event, event.rate_bpm):
            self._add(time_s, Origin.ATRIUM, _atrial_rhythm(event.rate_bpm))
        self._recover(RESET)

    @play.register
    def _junctional(self, event: events.JunctionalRhythm) -> None:
        underlying = "svt" if event.rate_bpm >= TACHYCARDIA_BPM else "junctional"
        for time_s in self._paced_by_focus(event, event.rate_bpm):
            self._add(time_s, Origin.JUNCTION, underlying)
            if event.p_wave in RETROGRADE_ONSET_S:
                onset_s = time_s + RETROGRADE_ONSET_S[event.p_wave]
                self.lone_p.append(LoneP(onset_s, "retrograde", early=False))
        self._recover(RESET)

    @play.register
    def _wenckebach(self, event: events.Wenckebach) -> None:
        growth = 1 - WENCKEBACH_DECAY ** np.arange(event.p_waves - 1)
        self._periods(event, "av_block_2_type_1", event.growth_ms / 1000 * growth / growth[-1])

    @play.register
    def _type_2_block(self, event: events.Type2Block) -> None:
        self._periods(event, "av_block_2_type_2", np.zeros(event.p_waves - event.blocked))

    @play.register
    def _complete_block(self, event: events.CompleteBlock) -> None:
        origin = Origin.LEFT_VENTRICLE if event.wide else Origin.JUNCTIONAL_ESCAPE
        for time_s in self._paced_by_focus(event, event.rate_bpm):
            self._add(time_s, origin, "av_block_3")
        self._block_until(self.last_s + RECAPTURE_S)

    @play.register
    def _standstill(self, event: events.Standstill) -> None:
        self._block_until(self.last_s + event.duration_s)

    @play.register(events.BlockedAtrialBeat)
    def _blocked_atrial_beat(self, _: events.Event | None = None) -> None:
        rr_s = self.due_s - self.last_s
        time_s = self.last_s + rr_s * self.random.normal(*BLOCKED_COUPLING)
        self.lone_p.append(LoneP(time_s, "atrial", early=True))
        self.due_s = time_s + RESET * rr_s

    def _end_s(self, event: events.Lasting) -> float:
        return min(event.end_s, self.scenario.duration_s)

    def _add(
        self, time_s: float, origin: Origin, underlying: str = "sinus", delay_s: float = 0.0
    ) -> None:
        is_atrial = origin in (Origin.ATRIUM, Origin.ABERRANT)
        early = is_atrial and time_s < self.last_s + EARLY * self.node.interval_s(self.last_s)
        self.beats.append(Beat(time_s + delay_s, origin, underlying, early, delay_s))

    def _recover(self, intervals: float = RECOVERY) -> None:
        self.due_s = self.last_s + intervals * self.node.interval_s(self.last_s)

    def _sinus(self, underlying: str = "sinus", delay_s: float = 0.0) -> None:
        self._add(self.due_s, Origin.SINUS, underlying, delay_s)
        self.due_s += self.node.interval_s(self.due_s) * next(self.turbulence, 1.0)

    def _block(self) -> None:
        self.lone_p.append(LoneP(self.due_s, "sinus", early=False))
        self.due_s += self.node.interval_s(self.due_s)

    def _block_until(self, time_s: float) -> None:
        while self.due_s < time_s:
            self._block()

    def _premature(self, label: str, origin: Origin, underlying: str = "sinus") -> None:
        rr_s = self.due_s - self.last_s
        coupling_s = rr_s * self.random.normal(*COUPLING[label])
        coupling_s = max(coupling_s, min(SHORTEST_COUPLING_S, 0.85 * rr_s))
        self._add(self.last_s + coupling_s, origin, underlying)
        if label == "S":
            self.due_s = self.last_s + RESET * rr_s
        else:  # the sinus node keeps its pace, and one of its beats is blocked
            self.due_s += rr_s
            self.turbulence = iter(TURBULENCE)

    def _paced_by_focus(self, event: events.Lasting, rate_bpm: float) -> Iterator[float]:
        """The time of each next beat of a steady pacemaker, for at least a run."""
        count = 0
        while count < RUN_BEATS or self.last_s < self._end_s(event):
            yield self.last_s + 60 / rate_bpm * self.random.normal(1, FOCUS_SCATTER)
            count += 1

    def _periods(
        self, event: events.Wenckebach | events.Type2Block, underlying: str, delays_s: np.ndarray
    ) -> None:
        """Whole periods of conducted P waves, each with its delay, and then blocked ones."""
        while True:
            for delay_s in delays_s.tolist():
                self._sinus(underlying, delay_s)
            for _ in range(event.p_waves - len(delays_s)):
                self._block()
            if self.due_s >= self._end_s(event):
                break
