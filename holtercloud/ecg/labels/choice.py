"""The choice between the classifiers, and labels that were given."""

import numpy as np

from holtercloud.ecg.begum.rules import label_by_begum
from holtercloud.ecg.families.merging import Families
from holtercloud.ecg.given import GivenBeats
from holtercloud.ecg.labels.evidence import EVIDENCE
from holtercloud.ecg.labels.model import label_beats
from holtercloud.ecg.labels.result import Labels
from holtercloud.ecg.labels.rules import label_by_rules
from holtercloud.ecg.rhythm.atrial_fibrillation import P_EVIDENCE, find_fibrillation, p_wave_repeats
from holtercloud.ecg.types import Columns


def needed_features(classifier: str, given: GivenBeats | None) -> tuple[str, ...]:
    """What `label` needs of the blocks' features."""
    if given is not None:
        return P_EVIDENCE
    return (*P_EVIDENCE, "p_peak", "qrs_onset", "qrs_offset") if classifier == "begum" else EVIDENCE


def label(
    beats: Columns, families: Families, classifier: str, given: GivenBeats | None = None
) -> Labels:
    if given is not None:
        labels = given.label
    elif classifier == "begum":
        labels = label_by_begum(beats)
    else:
        return (label_by_rules if classifier == "rules" else label_beats)(beats, families)
    repeats = p_wave_repeats(beats) if families.of_local else None  # with a signal
    in_af = find_fibrillation(beats["time_s"], beats["rr_s"], labels, repeats)
    return Labels(labels, np.full(len(labels), np.nan, np.float32), in_af)
