"""The choice between the classifiers, and labels that were given."""

import numpy as np

from holtercloud.ecg.begum.rules import label_by_begum
from holtercloud.ecg.families.merging import Families
from holtercloud.ecg.given import GivenBeats
from holtercloud.ecg.labels.evidence import EVIDENCE
from holtercloud.ecg.labels.model import fibrillation_by_signal, label_beats
from holtercloud.ecg.labels.result import Labels
from holtercloud.ecg.labels.rules import label_by_rules
from holtercloud.ecg.rhythm.atrial_fibrillation import find_fibrillation
from holtercloud.ecg.types import Columns


def needed_features(classifier: str, given: GivenBeats | None) -> tuple[str, ...]:
    """What `label` needs of the blocks' features."""
    by_begum = classifier == "begum" and given is None
    return (*EVIDENCE, "p_peak", *(("qrs_onset", "qrs_offset") if by_begum else ()))


def label(
    beats: Columns, families: Families, classifier: str, given: GivenBeats | None = None
) -> Labels:
    if given is not None:
        labels = given.label
    elif classifier == "begum":
        labels = label_by_begum(beats)
    else:
        return (label_by_rules if classifier == "rules" else label_beats)(beats, families)
    if families.of_local:
        in_af = fibrillation_by_signal(beats)
    else:
        in_af = find_fibrillation(beats["time_s"], beats["rr_s"], labels)
    return Labels.from_beats(beats, labels, np.full(len(labels), np.nan, np.float32), in_af)
