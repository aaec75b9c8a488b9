"""The public recordings that tests, training and benchmarks read."""

import csv
import os
import zlib
from pathlib import Path

import numpy as np
import wfdb

from holtercloud.ecg.types import Window

DATA = Path(
    os.environ.get("HOLTERCLOUD_TEST_DATA", Path(__file__).parents[2] / "shared" / "data")
).resolve()

# De Chazal's split of MIT-BIH. DS2 is for reporting only: nothing is trained or tuned on it.
DS1 = "101 106 108 109 112 114 115 116 118 119 122 124 201 203 205 207 208 209 215 220 223 230"
DS2 = "100 103 105 111 113 117 121 123 200 202 210 212 213 214 219 221 222 228 231 232 233 234"
PACED = "102 104 107 217"
# The fifths of the Challenge 2017 strips. The first is for reporting only. The detector does not
# see the second, on which thresholds are chosen.
REPORTED, TUNED, TRAINED = (0,), (1,), (2, 3, 4)


def records(database):
    """The records of a database, as paths without an extension."""
    return sorted(header.with_suffix("") for header in (DATA / database).rglob("*.hea"))


def read_window(record):
    """A whole record as one window."""
    read = wfdb.rdrecord(str(record), return_res=32)
    signal = np.ascontiguousarray(read.p_signal.T, dtype=np.float32)
    limits = np.full((len(signal), 2), np.nan, np.float32)
    return Window(signal, float(read.fs), tuple(read.sig_name), limits)


def development_records():
    """The half hours that may be trained and tuned on."""
    return [DATA / "mitdb" / name for name in f"{DS1} {PACED}".split()] + records("svdb")


def _column(database, column):
    with (DATA / f"{database}.csv").open(newline="") as file:
        return {DATA / database / row["record"]: row[column] for row in csv.DictReader(file)}


def hand_held(fifths):
    """Each Challenge 2017 strip of these fifths, with its label: normal, af, other or noisy."""
    labels = _column("challenge-2017", "label")
    return {one: labels[one] for one in labels if zlib.crc32(one.name.encode()) % 5 in fifths}


def resting():
    """Each resting ECG of Chapman and PTB-XL, with the set of its findings."""
    findings = _column("chapman", "findings") | _column("ptb-xl", "findings")
    return {record: set(text.split()) for record, text in findings.items()}
