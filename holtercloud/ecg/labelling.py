"""The choice between the classifiers, and labels that were given."""

import numpy as np

from holtercloud.ecg.begum_rules import label_by_begum
from holtercloud.ecg.families_merge import Families
from holtercloud.ecg.given import GivenBeats
from holtercloud.ecg.labels.atrial_fibrillation import find_fibrillation, p_wave_repeats
from holtercloud.ecg.labels.model import label_beats
from holtercloud.ecg.labels.result import Labels
from holtercloud.ecg.labels.rules import label_by_rules
from holtercloud.ecg.types import Columns


def label(
    beats: Columns, families: Families, classifier: str, given: GivenBeats | None = None
) -> Labels:
    if given is not None:
        labels = given.label
    elif classifier == "begum":
        labels = label_by_begum(beats)
    else:
        return (label_by_rules if classifier == "rules" else label_beats)(beats, families)
    has_signal = "signal_quality" in beats
    repeats = p_wave_repeats(beats) if has_signal else None
    in_af = find_fibrillation(beats["time_s"], beats["rr_s"], labels, repeats)
    return Labels(labels, np.full(len(labels), np.nan, np.float32), in_af)
