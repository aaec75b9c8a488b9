"""Sums in which the past fades."""

from holtercloud._jit import kernel
from holtercloud.measures.series import Floats


@kernel
def fading_sums(rows: Floats, kept: float) -> Floats:
    sums = rows.copy()
    for row in sums:
        for step in range(1, len(row)):
            row[step] += kept * row[step - 1]
    return sums
