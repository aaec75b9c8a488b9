"""Run annotated signals through the product's own analysis, up to where beats are labelled."""

import re
import zlib
from collections import namedtuple
from dataclasses import dataclass, replace

import numpy as np
import wfdb

from holtercloud._settings import AnalysisSettings
from holtercloud.ecg.block import analyze_block
from holtercloud.ecg.grid import Grid
from holtercloud.ecg.labels.features import CLASSES
from holtercloud.ecg.recording import join_beats, join_features, survey_blocks
from holtercloud.ecg.types import Window
from holtercloud.validation import ec57
from holtercloud.validation.beat_classes import class_indices
from training.datasets import DATA, DS1, PACED, records
from training.labels import variants
from training.labels.collage import collage, donor_of

IGNORED = -1
SAME_DISTANCE, OTHER_DISTANCE = 0.05, 0.3
SIMULATED = 40
COLLAGE_S = 590


@dataclass(frozen=True)
class Case:
    database: str
    record: str  # all variants of a record share a fold
    variant: str
    beats: dict
    rate_hz: float
    sample: np.ndarray  # of the reference marks
    symbol: np.ndarray
    rhythm: np.ndarray  # at each detected beat

    def target(self):
        """Each detected beat's index in CLASSES. A false detection is Q."""
        kind = class_indices(self.symbol)
        position = self.beats["time_s"] * self.rate_hz
        partner = ec57.match(position, self.sample[kind >= 0], ec57.MATCH_S * self.rate_hz)
        symbol = np.append(self.symbol[kind >= 0], "Q")[partner]
        target = class_indices(symbol).astype(int)
        brackets = np.isin(self.symbol, ["[", "]"])
        in_flutter = np.searchsorted(self.sample[brackets], position) % 2 == 1
        # Pacing is found by rule, not by the networks.
        target[in_flutter | np.isin(symbol, [variants.DOUBTFUL, "/", "f"])] = IGNORED
        if self.database == "ludb" and self.variant == "whole":
            target[partner < 0] = IGNORED  # its first and last beats are not marked
        distance = np.exp(self.beats["qrs_distance"])
        if self.database != "mitdb":  # some svdb V beats, and some made-up ones, look just normal
            target[(symbol == "V") & (distance < SAME_DISTANCE)] = IGNORED
        if self.variant in ("collage", "strip"):  # and made-up aberration looks just like V
            target[(symbol == "S") & (distance > OTHER_DISTANCE)] = IGNORED
        if np.mean(class_indices(symbol) == CLASSES.index("N")) < 0.05 and "/" not in symbol:
            target[:] = IGNORED  # there is nothing to compare with
        return target

    def score(self, label):
        learning_s = (
            ec57.LEARNING_S
            if self.variant in ("whole", "lead") and self.database in ("mitdb", "svdb")
            else 0
        )
        position = self.beats["time_s"] * self.rate_hz
        return ec57.score_beats(
            self.sample, self.symbol, position, label, self.rate_hz, learning_s=learning_s
        )


Analysed = namedtuple("Analysed", ["beats", "families"])


def analyze(signal_mv, rate_hz):
    """The beats and families of a signal."""
    leads, samples = signal_mv.shape
    grid, settings = Grid(rate_hz, samples), AnalysisSettings()
    names, limits = tuple(f"ECG{lead}" for lead in range(leads)), np.full((leads, 2), np.nan, "f4")
    blocks = []
    for block in range(grid.blocks):
        span = grid.window(block)
        signal = np.ascontiguousarray(signal_mv[:, span.start : span.stop], np.float32)
        blocks.append(analyze_block(Window(signal, rate_hz, names, limits), grid, block, settings))
    survey = survey_blocks(lambda: blocks, grid)
    beats = join_beats(lambda: blocks, survey, grid)
    return Analysed(beats | join_features(lambda: blocks, survey, blocks[0].names), survey.families)


def case_of(database, record, variant, source, beats):
    nearest = np.searchsorted(source.sample, (beats["time_s"] - ec57.MATCH_S) * source.rate_hz)
    rhythm = np.append(source.rhythm, variants.UNSCORED)[nearest]
    return Case(
        database, record, variant, beats, source.rate_hz, source.sample, source.symbol, rhythm
    )


def _random(record):
    return np.random.default_rng(zlib.crc32(f"{record.parent.name}/{record.name}".encode()))


def _holter_variants(record, wide_donors):
    random = _random(record)
    whole, lead = variants.read_annotated(record), random.integers(2)
    if record.parent.name == "svdb":
        whole = variants.with_doubts(whole)
    yield "whole", whole
    yield "lead", variants.other_speed(variants.one_lead(whole, lead), random)
    noisy = variants.one_lead(whole, 1 - lead) if random.random() < 0.5 else whole
    yield "noise", variants.with_noise(noisy, random)
    for _ in range(6):
        yield "short", variants.excerpt(whole, random.uniform(0, 1700), random.choice([10, 10, 30]))
    yield from _collages(whole, wide_donors, 4, random)


def _collages(source, wide_donors, count, random):
    leads = len(source.signal_mv)
    some = random.choice(leads, min(leads, random.integers(2, 4)), replace=False)
    donor = donor_of(replace(source, signal_mv=source.signal_mv[some]))
    for _ in range(count if donor else 0):
        made = collage(donor, wide_donors[random.integers(len(wide_donors))], COLLAGE_S, random)
        if random.random() < 0.25:
            made = variants.one_lead(made, random.integers(2))
        if random.random() < 0.3:
            made = variants.with_noise(made, random)
        yield "collage", made
        yield "strip", variants.excerpt(made, random.uniform(0, COLLAGE_S - 10), 10)


def _diagnoses(record):
    return " ".join(wfdb.rdheader(str(record)).comments).lower()


def sources():
    """The database, record, variant and signal of all that is trained on. DS2 is not among it."""
    # Resting ECGs whose diagnoses allow calling all beats N.
    resting = {
        record: variants.read_annotated(record, "ii")
        for record in records("ludb")
        if not re.search("extrasystole|pac|aberrant", _diagnoses(record))
    }
    wide_donors = [
        donor
        for record, source in resting.items()
        if re.search(r"\bcomplete \w+ bundle", _diagnoses(record)) and (donor := donor_of(source))
    ]
    holters = [DATA / "mitdb" / name for name in f"{DS1} {PACED}".split()] + records("svdb")
    for record in holters:
        for variant, source in _holter_variants(record, wide_donors):
            yield record.parent.name, record.name, variant, source
    for record, source in resting.items():
        kinds = {"fibrillation": variants.FIBRILLATION, "flutter": variants.UNSCORED}
        rhythm = sum(kind for word, kind in kinds.items() if word in _diagnoses(record))
        yield "ludb", f"ludb{record.name}", "whole", replace(source, rhythm=source.rhythm + rhythm)
        if "p" in source.symbol:
            for variant, made in _collages(source, wide_donors, 1, _random(record)):
                yield "ludb", f"ludb{record.name}", variant, made
    for record in records("nstdb"):  # all made from record 118, whose fold they share
        yield "nstdb", "118", "whole", variants.read_annotated(record)
    for record in records("qtdb"):
        if re.fullmatch(r"sel\d{3}", record.name):  # some of these come from mitdb and svdb
            continue
        source = variants.read_annotated(record, "q1c")
        if "p" in source.symbol:
            for variant, made in _collages(source, wide_donors, 2, _random(record)):
                yield "qtdb", record.name, variant, made
    for seed in range(SIMULATED):
        yield "simulated", f"simulated{seed}", "whole", variants.simulated(seed)


def build_corpus():
    cases = (
        case_of(*names, source, analyze(source.signal_mv, source.rate_hz).beats)
        for *names, source in sources()
    )
    return [case for case in cases if len(case.beats["time_s"])]
