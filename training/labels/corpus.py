"""The cases that the classifier learns from. MIT-BIH DS2 is not among them."""

from dataclasses import replace

import numpy as np

from holtercloud.ecg.rhythm.kinds import AF, FLUTTER, SINUS
from training import datasets
from training.collage.drawing import collage
from training.collage.episodes import blocked_atrial_beats
from training.labels import variants
from training.labels.cases import case_of
from training.material.artefact import as_by_a_patch
from training.material.rhythms import with_extrasystoles
from training.material.strips import ANY_RHYTHM, RATE_HZ, lead_mixing, one_of, pick, read_strip

SIMULATED = 40
LONG_S = 180
# Of each subject of a kind, how many long collages are made, and how many strips.
COLLAGES = {"holter": (4, 12), "resting": (0.55, 2.2), "normal": (0.09, 0.45)}
NOISY_S = 700  # of a Holter recording is analysed again with artefact


class Corpus:
    def __init__(self, lenders, artefacts):
        self.lenders, self.artefacts = lenders, artefacts

    def cases_of(self, subject, seed):
        """Each subject has its own seed, so that they can be dealt out to processes."""
        self.rng, self.cases = np.random.default_rng(seed), []
        {"holter": self._holter, "resting": self._resting}.get(subject.kind, self._hand_held)(
            subject
        )
        if subject.donors:
            self._collages(subject)
        return [case for case in self.cases if case]

    def other_cases(self):
        self.rng, self.cases = np.random.default_rng(0), []
        for record in datasets.records("nstdb"):  # made from record 118, whose fold they share
            strip = read_strip(record)
            strip = replace(strip, rhythm=np.full(len(strip.beats), one_of(SINUS)))
            self._as_it_is(("nstdb", "118", "whole"), record, strip, one_of(SINUS))
        for seed in range(SIMULATED):
            self._add(("simulated", f"simulated{seed}", "altered"), variants.simulated(seed))
        return [case for case in self.cases if case]

    def happens(self, chance):
        return self.rng.random() < chance

    def _add(self, names, strip, rhythm=ANY_RHYTHM, **playing):
        recorded = variants.as_recorded(strip, self.rng, **playing)
        self.cases.append(case_of(names, strip, rhythm, *recorded))

    def _as_it_is(self, names, record, strip, rhythm=ANY_RHYTHM, leads=slice(None)):
        window = datasets.read_window(record)
        self.cases.append(case_of(names, strip, rhythm, window.signal_mv[leads], window.rate_hz))

    def _noisy(self, strip, chance=1.0):
        return (
            variants.with_artefact(strip, self.artefacts, self.rng)
            if self.happens(chance)
            else strip
        )

    def _excerpt(self, strip, seconds):
        start = self.rng.integers(len(strip) - seconds * RATE_HZ)
        return strip.cut(start, start + seconds * RATE_HZ)

    def _holter(self, subject):
        rng, record, strip, names = self.rng, subject.record, subject.strip, _names(subject)
        self._as_it_is((*names, "whole"), record, strip)
        for lead in range(2):
            self._as_it_is((*names, "lead"), record, strip, leads=[lead])
        self._add((*names, "noise"), self._noisy(self._excerpt(strip, NOISY_S)))
        alone = self._noisy(variants.one_lead(self._excerpt(strip, NOISY_S), rng))
        self._add((*names, "noisy lead"), alone)
        for _ in range(12):
            self._add(
                (*names, "short"), self._excerpt(pick([strip, alone], rng), rng.choice([10, 30]))
            )

    def _resting(self, subject):
        strip, names = subject.strip, _names(subject)
        self._as_it_is((*names, "whole"), subject.record, strip, subject.rhythm)
        count = {one_of(AF): 3, one_of(FLUTTER): 8}.get(
            subject.rhythm, 3 if "V" in strip.label else 1
        )
        for _ in range(count):
            some = variants.some_leads(strip, self.rng.choice([1, 1, 2, 3, 8]), self.rng)
            self._add(
                (*names, "altered"), self._noisy(some, 0.3), subject.rhythm, faster=(0.92, 1.08)
            )

    def _hand_held(self, subject):
        strip, names = subject.strip, _names(subject)
        self._as_it_is((*names, "whole"), subject.record, strip, subject.rhythm)
        if len(strip.beats) and self.happens({"normal": 0.2, "af": 0.75}.get(subject.kind, 0)):
            # So that this kind of signal does not by itself rule out a ventricular beat.
            altered = with_extrasystoles(strip, self.lenders.ventricular, self.rng)
            self._add((*names, "altered"), self._noisy(altered, 0.3), subject.rhythm)

    def _collages(self, subject):
        rng = self.rng
        for variant, count in zip(("collage", "strip"), COLLAGES[subject.kind], strict=True):
            for _ in range(int(count + rng.random())):
                donor = pick(subject.donors, rng)
                leads = len(donor.complex)
                # Resting ECGs come with all their leads, which must not tell them from collages.
                mixing = (
                    np.eye(leads) if leads > 3 and self.happens(0.06) else lead_mixing(leads, rng)
                )
                seconds = LONG_S if variant == "collage" else rng.choice([10, 30], p=[0.15, 0.85])
                episode = blocked_atrial_beats if self.happens(0.04) else None
                made = collage(donor.through(mixing), self.lenders, seconds, rng, episode)
                if subject.kind != "normal" and self.happens(0.3):
                    made = as_by_a_patch(made, rng)
                # Played faster, a plain rhythm stands for an infant's.
                is_infant = (made.rhythm == one_of(SINUS)).all() and self.happens(0.08)
                faster = (1.3, 2.0) if is_infant else (0.97, 1.03)
                self._add((*_names(subject), variant), self._noisy(made, 0.25), faster=faster)


def _names(subject):
    """The database, and the subject."""
    is_hand_held = subject.kind not in ("holter", "resting")
    return f"called {subject.kind}" if is_hand_held else subject.database, subject.name
