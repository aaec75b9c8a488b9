"""Each real strip with what is known of its rhythm and its P waves, and the waves that it lends."""

import re
from dataclasses import dataclass, replace

import numpy as np
import wfdb

from holtercloud.ecg.models.running import stored_network
from holtercloud.ecg.rhythm.atrial_fibrillation import find_fibrillation
from holtercloud.ecg.rhythm.kinds import AF, ATRIAL, FLUTTER, SINUS
from training import datasets
from training.collage.donors import Donor, donor_of, fibrillation_waves, with_p_waves
from training.collage.drawing import Lenders
from training.labels import variants
from training.material.gathering import annotated_material, with_weak_labels
from training.material.rhythm_marks import rhythms_at
from training.material.strips import (
    ANY_RHYTHM,
    CONDUCTED,
    RATE_HZ,
    Strip,
    one_of,
    qrs_size,
    read_strip,
)

SINUS_FINDINGS = {"SR", "SB", "ST", "SBRAD", "STACH", "SARRH"}
NOT_ALL_SINUS = {"APB", "PAC", "SVTAC", "ABI", "AVB", "PACE", "SVARR", "BIGU"}
BUNDLE_BRANCH_BLOCK = {"LBBB", "RBBB", "CLBBB", "CRBBB"}
# The atria's network meets these last, and in folds, so that they can be scored as unseen.
FOLDED = ("chapman", "svdb")
PIECE_S = 300  # of a Holter recording, for which one median cycle stands
_OF_DIAGNOSES = {
    "normal": one_of(SINUS),
    "af": one_of(AF),
    "other": ANY_RHYTHM ^ one_of(AF),
    "noisy": one_of(SINUS),  # nothing is to be found in it
}


@dataclass(frozen=True)
class Subject:
    record: object
    kind: str  # holter, resting, or a hand-held strip's diagnosis
    strip: Strip
    rhythm: np.uint8  # what it may be, apart from what is known at each beat
    donors: list[Donor]
    findings: frozenset = frozenset()

    @property
    def database(self):
        return self.record.parent.name

    @property
    def name(self):
        return f"{self.database}/" * (self.kind == "resting") + self.record.name


def read_subjects():
    """All that may be trained on, and the material that it comes from."""
    fifths = datasets.TRAINED + datasets.TUNED
    material = with_weak_labels(annotated_material(), stored_network("detector"), fifths)
    return subjects_of(material), material


def subjects_of(material):
    findings = datasets.resting() | {one: _lobachevsky(one) for one in datasets.records("ludb")}
    holters = datasets.development_records() + datasets.records("edb") + datasets.records("nsrdb")
    return [
        *map(_holter, holters),
        *(_resting(one, strip, findings[one]) for one, strip in material.resting.items()),
        *(_hand_held(one, *known) for one, known in material.hand_held.items()),
    ]


def lenders_of(subjects, material):
    donors = [donor for one in subjects for donor in one.donors[:1]]
    wide = [one for one in subjects if one.findings & BUNDLE_BRANCH_BLOCK]
    in_af = [one for one in subjects if one.kind == "af" or "AFIB" in one.findings]
    quiet = [one.strip for one in subjects if one.kind == "normal" and one.strip.known.mean() > 0.9]
    return Lenders(
        [donor.p_wave for donor in donors if donor.p_wave is not None],
        [donor.complex for one in wide for donor in one.donors],
        material.donors,
        [wave for one in in_af for wave in fibrillation_waves(one.strip) or ()],
        [background for strip in quiet if (background := _background(strip)) is not None],
    )


def _background(strip):
    """The longest stretch from which every cycle has been taken."""
    edges = np.flatnonzero(np.diff(strip.known & strip.without_v, prepend=False, append=False))
    start, stop = max(edges.reshape(-1, 2).tolist(), key=lambda span: span[1] - span[0])
    if stop - start < 8 * RATE_HZ:
        return None
    return (strip.artefact[0, start + 150 : stop - 100] / qrs_size(strip)[0]).astype(np.float32)


def _holter(record):
    strip = read_strip(record)
    time_s = strip.beats / RATE_HZ
    rhythm = rhythms_at(record, time_s, strip.label)
    if record.parent.name == "svdb":
        irregular = find_fibrillation(time_s, label=strip.label)
        rhythm[~irregular & (rhythm == one_of(SINUS, AF, FLUTTER))] = one_of(SINUS)
        if "S" in strip.label or irregular.mean() < 0.5:
            strip = variants.with_doubts(strip)
    strip, donors, pieces = replace(strip, rhythm=rhythm), [], []
    for start in range(0, len(strip), PIECE_S * RATE_HZ):
        piece = strip.cut(start, start + PIECE_S * RATE_HZ)
        in_sinus = piece.rhythm == one_of(SINUS)
        donor = donor_of(piece, in_sinus) if in_sinus.mean() > 0.5 else None
        piece = with_p_waves(piece, donor, in_sinus)
        piece.p_waves["sample"] += start
        pieces.append(piece)
        donors += [donor] if donor and donor.whole else []
    known = np.concatenate([piece.p_known for piece in pieces])
    strip = replace(strip, p_waves=np.concatenate([one.p_waves for one in pieces]), p_known=known)
    return Subject(record, "holter", strip, ANY_RHYTHM, donors)


def _resting(record, strip, findings):
    plain = findings & SINUS_FINDINGS and not findings & NOT_ALL_SINUS
    rhythm = one_of(SINUS) if plain else ANY_RHYTHM ^ one_of(AF, FLUTTER)
    if findings & {"AFL", "AFLT", "AFIB"}:
        rhythm = one_of(AF if "AFIB" in findings else FLUTTER)
    elif findings & {"APB", "PAC", "SVTAC", "ABI"}:
        rhythm = one_of(SINUS, ATRIAL)
    if rhythm == one_of(SINUS) and "SARRH" not in findings:
        strip = variants.with_doubts(strip)
    elif not plain and not rhythm & one_of(AF, FLUTTER):
        strip = variants.relabelled(strip, strip.label == "N", CONDUCTED)
        strip = replace(strip, without_v=np.zeros(len(strip), bool))
    return replace(_of_strip(record, "resting", strip, rhythm), findings=frozenset(findings))


def _hand_held(record, strip, diagnosis):
    if diagnosis == "other":
        strip = variants.relabelled(strip, strip.label == "N", CONDUCTED)
    elif diagnosis == "normal":  # in the young, an abrupt change is mostly breathing
        strip = variants.with_doubts(strip, abrupt_too=False)
    return _of_strip(record, diagnosis, strip, _OF_DIAGNOSES[diagnosis])


def _of_strip(record, kind, strip, rhythm):
    strip = replace(strip, rhythm=np.full(len(strip.beats), rhythm))
    donor = donor_of(strip) if rhythm == one_of(SINUS) else None
    if not rhythm & ~one_of(AF, FLUTTER):
        strip = replace(strip, p_known=strip.known)
    donors = [donor] if donor and donor.whole else []
    return Subject(record, kind, with_p_waves(strip, donor), rhythm, donors)


def _lobachevsky(record):
    text = " ".join(wfdb.rdheader(str(record)).comments).lower()
    words = {
        "SR": "sinus",
        "SARRH": "sinus arrhythmia",
        "AFIB": "fibrillation",
        "AFL": "flutter",
        "PAC": "atrial extrasystole|aberrant",
        "AVB": "pacing|iii degree",
        "RBBB": r"\bcomplete \w+ bundle",
    }
    return {finding for finding, pattern in words.items() if re.search(pattern, text)}
