"""Fit the default QRS detector's network.

python -m training.detector           fit on everything but DS2, and store
python -m training.detector --fold 0  hold out a quarter of the half hours, and only score them
"""

import argparse
import logging
from collections import defaultdict
from functools import partial

from holtercloud.ecg.detectors.fused import detect_fused
from holtercloud.validation.ec57 import Confusion
from training.datasets import development_records, records
from training.detector.fitting import train
from training.detector.scoring import score_record
from training.networks import store

FOLDS = 4


def validate(fold):
    held_out = development_records()[fold::FOLDS]
    detector = partial(detect_fused, network=train([record.name for record in held_out]))
    totals = defaultdict(Confusion)
    for record in held_out + records("nstdb"):
        totals[record.parent.name] += score_record(record, detector)
    for name, score in totals.items():
        print(f"{name}: {score.qrs_sensitivity_pct:.2f} / {score.qrs_predictivity_pct:.2f}")


if __name__ == "__main__":
    logging.basicConfig(format="%(asctime)s %(message)s")
    logging.getLogger("training").setLevel(logging.INFO)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fold", type=int, choices=range(FOLDS))
    if (fold := parser.parse_args().fold) is None:
        store("detector", train())
    else:
        validate(fold)
