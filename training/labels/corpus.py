"""The cases that the classifier learns from. MIT-BIH DS2 is not among them."""

import re
from dataclasses import replace

import numpy as np
import wfdb

from holtercloud.ecg.rhythm.atrial_fibrillation import find_fibrillation
from training import datasets
from training.labels import variants
from training.labels.cases import case_of
from training.labels.collage import collage, donor_of
from training.material.rhythms import with_extrasystoles
from training.material.strips import CONDUCTED, RATE_HZ, pick, read_strip
from training.rhythm.intervals import af_at

SIMULATED = 40
COLLAGE_S = 590
COLLAGES = {"holter": 3, "resting": 0.22, "hand-held": 0.04}  # of each subject
SINUS = {"SR", "SB", "ST", "SBRAD", "STACH", "SARRH"}
NOT_ALL_SINUS = {"APB", "PAC", "SVTAC", "ABI", "AVB", "PACE", "SVARR", "BIGU"}
BUNDLE_BRANCH_BLOCK = {"LBBB", "RBBB", "CLBBB", "CRBBB"}


class Corpus:
    def __init__(self, material, rng):
        self.material, self.rng, self.cases = material, rng, []
        self.findings = datasets.resting() | {
            record: _lobachevsky_findings(record) for record in datasets.records("ludb")
        }
        self.wide_donors = [
            donor
            for record, strip in material.resting.items()
            if self.findings[record] & BUNDLE_BRANCH_BLOCK and (donor := donor_of(strip))
        ]

    def build(self):
        for record in (
            datasets.development_records() + datasets.records("edb") + datasets.records("nsrdb")
        ):
            self._holter(record)
        for record in datasets.records("nstdb"):  # made from record 118, whose fold they share
            self._as_it_is(("nstdb", "118", "whole"), record, read_strip(record), 0)
        for record, strip in self.material.resting.items():
            self._resting(record, strip, self.findings[record])
        for record, (strip, diagnosis) in self.material.hand_held.items():
            self._hand_held(record, strip, diagnosis)
        for seed in range(SIMULATED):
            self._add(("simulated", f"simulated{seed}", "altered"), *variants.simulated(seed))
        return [case for case in self.cases if case]

    def happens(self, chance):
        return self.rng.random() < chance

    def _add(self, names, strip, in_af, **playing):
        recorded = variants.as_recorded(strip, self.rng, **playing)
        self.cases.append(case_of(names, strip, in_af, *recorded))

    def _as_it_is(self, names, record, strip, in_af, leads=slice(None)):
        window = datasets.read_window(record)
        self.cases.append(case_of(names, strip, in_af, window.signal_mv[leads], window.rate_hz))

    def _noisy(self, strip):
        return variants.with_artefact(strip, self.material.artefacts, self.rng)

    def _excerpt(self, names, strip, in_af, seconds):
        start = self.rng.integers(len(strip) - seconds * RATE_HZ)
        stop = start + seconds * RATE_HZ
        inside = (strip.beats >= start) & (strip.beats < stop)
        self._add(names, strip.cut(start, stop), in_af[inside])

    def _holter(self, record):
        rng, strip, names = self.rng, read_strip(record), (record.parent.name, record.name)
        time_s = strip.beats / RATE_HZ
        in_af = af_at(record, time_s)
        irregular = find_fibrillation(time_s, label=strip.label)
        if names[0] == "svdb" and ("S" in strip.label or irregular.mean() < 0.5):
            strip = variants.with_doubts(strip)
        self._as_it_is((*names, "whole"), record, strip, in_af)
        for lead in range(2):
            self._as_it_is((*names, "lead"), record, strip, in_af, [lead])
        self._add((*names, "noise"), self._noisy(strip), in_af)
        alone = self._noisy(variants.one_lead(strip, rng))
        self._add((*names, "noisy lead"), alone, in_af)
        for _ in range(16):
            self._excerpt((*names, "short"), pick([strip, alone], rng), in_af, rng.choice([10, 30]))
        self._collages(names, strip, irregular, COLLAGES["holter"])

    def _resting(self, record, strip, findings):
        names = record.parent.name, f"{record.parent.name}/{record.name}"
        in_af = np.nan if findings & {"AFL", "AFLT"} else float("AFIB" in findings)
        plain = findings & SINUS and not findings & NOT_ALL_SINUS
        if not plain and in_af != 1:
            strip = variants.relabelled(strip, strip.label == "N", CONDUCTED)
            strip = replace(strip, without_v=np.zeros(len(strip), bool))
        elif plain and "SARRH" not in findings:
            strip = variants.with_doubts(strip)
        for _ in range(4 if in_af == 1 or "V" in strip.label else 1):
            some = variants.some_leads(strip, self.rng.choice([1, 1, 2, 3, 8]), self.rng)
            self._add((*names, "altered"), self._noisy(some) if self.happens(0.3) else some, in_af)
        if plain:
            self._collages(names, strip, False, COLLAGES["resting"])

    def _hand_held(self, record, strip, diagnosis):
        names, in_af = (f"called {diagnosis}", record.name), float(diagnosis == "af")
        if diagnosis == "other":
            strip = variants.relabelled(strip, strip.label == "N", CONDUCTED)
        elif diagnosis == "normal":  # in the young, an abrupt change is mostly breathing
            strip = variants.with_doubts(strip, abrupt_too=False)
        self._as_it_is((*names, "whole"), record, strip, in_af)
        if len(strip.beats) and diagnosis != "other" and self.happens(0.25 + 0.5 * in_af):
            # So that this kind of signal does not by itself rule out a ventricular beat.
            altered = with_extrasystoles(strip, self.material.donors, self.rng)
            self._add(
                (*names, "altered"), self._noisy(altered) if self.happens(0.3) else altered, in_af
            )
        if diagnosis == "normal":
            self._collages(names, strip, False, COLLAGES["hand-held"])

    def _collages(self, names, strip, in_af, count):
        rng = self.rng
        for _ in range(int(count + rng.random())):
            donor = donor_of(variants.some_leads(strip, rng.choice([1, 2, 2, 3]), rng), in_af)
            if donor:
                made, made_af = collage(donor, pick(self.wide_donors, rng), COLLAGE_S, rng)
                made = self._noisy(made) if self.happens(0.4) else made
                # Played up to twice as fast, it stands for an infant.
                faster = (1.3, 2.0) if self.happens(0.05) else (0.95, 1.05)
                self._add((*names, "collage"), made, made_af, faster=faster)
                for seconds in (10, 30, 30):
                    self._excerpt((*names, "strip"), made, made_af, seconds)


def _lobachevsky_findings(record):
    text = " ".join(wfdb.rdheader(str(record)).comments).lower()
    words = {
        "SR": "sinus",
        "SARRH": "sinus arrhythmia",
        "AFIB": "fibrillation",
        "AFL": "flutter",
        "PAC": "extrasystole|pac|aberrant|iii degree",
        "RBBB": r"\bcomplete \w+ bundle",
    }
    return {finding for finding, pattern in words.items() if re.search(pattern, text)}
