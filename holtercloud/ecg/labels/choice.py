"""The choice between the classifiers, and labels that were given."""

from dataclasses import replace

import numpy as np

from holtercloud.ecg.atria.evidence import ATRIAL_EVIDENCE, FLUTTER_RATE
from holtercloud.ecg.atria.p_waves import FoundWaves, leading_waves, p_wave_table, shape_families
from holtercloud.ecg.begum.rules import label_by_begum
from holtercloud.ecg.families.merging import Families
from holtercloud.ecg.given import GivenBeats
from holtercloud.ecg.labels.evidence import EVIDENCE
from holtercloud.ecg.labels.model import label_beats, rhythm_by_signal
from holtercloud.ecg.labels.result import Labels
from holtercloud.ecg.labels.rules import label_by_rules
from holtercloud.ecg.rhythm.atrial_fibrillation import find_fibrillation
from holtercloud.ecg.rhythm.underlying import Path
from holtercloud.ecg.types import Columns, Int64


def needed_features(classifier: str, given: GivenBeats | None) -> tuple[str, ...]:
    """What `label` needs of the blocks' features."""
    by_begum = classifier == "begum" and given is None
    waves = ("p_peak", "qrs_onset", "qrs_offset") if by_begum else ()
    return (*EVIDENCE, *ATRIAL_EVIDENCE, FLUTTER_RATE, *waves)


def label(
    beats: Columns,
    waves: FoundWaves,
    families: Families,
    classifier: str,
    given: GivenBeats | None = None,
) -> Labels:
    family = shape_families(waves)
    if given is not None:
        labels = _as_given(beats, given.label, has_signal=bool(families.of_local))
    elif classifier == "begum":
        labels = _by_begum(beats, np.append(family, -1)[leading_waves(waves, beats)])
    else:
        labels = (label_by_rules if classifier == "rules" else label_beats)(beats, families)
    return replace(
        labels, p_waves=p_wave_table(waves, family, beats, labels.label, labels.underlying)
    )


def _as_given(beats: Columns, label: np.ndarray, has_signal: bool) -> Labels:
    if has_signal:
        path = rhythm_by_signal(beats)
    else:
        path = Path.of_fibrillation(find_fibrillation(beats["time_s"], beats["rr_s"], label))
    return Labels.along(path, beats, label, np.full(len(label), np.nan, np.float32))


def _by_begum(beats: Columns, p_family: Int64) -> Labels:
    label, path = label_by_begum(beats | {"p_family": p_family}), rhythm_by_signal(beats)
    label[path.rules_out_s & (label == "S")] = "N"
    return Labels.along(path, beats, label, np.full(len(label), np.nan, np.float32))
