"""The public recordings that tests, training and benchmarks read."""

import os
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


def records(database):
    """The records of a database, as paths without an extension."""
    return sorted(header.with_suffix("") for header in (DATA / database).rglob("*.hea"))


def read_window(record):
    """A whole record as one window."""
    read = wfdb.rdrecord(str(record), return_res=32)
    signal = np.ascontiguousarray(read.p_signal.T, dtype=np.float32)
    limits = np.full((len(signal), 2), np.nan, np.float32)
    return Window(signal, float(read.fs), tuple(read.sig_name), limits)
