"""From the model's logits over time to each mark's place, and the doubt about it."""

import numpy as np

from holtercloud._jit import kernel
from holtercloud.ecg.types import Float32, Float64

MARK_REACH_STEPS = 10  # 80 ms: belief further than this from the median is for another wave


def read_marks(logits: Float32, marks: int, time_s: Float64) -> Float64:
    """(time or doubt, cycle, mark) in seconds, from the first `marks` of (cycle, time, logit)."""
    return _read_beliefs(np.exp(_below_best(logits, marks)), time_s).astype(np.float64)


@kernel
def _below_best(logits: Float32, marks: int) -> Float32:
    """Against each mark's best moment. The floor keeps beliefs clear of slow subnormal numbers."""
    cycles, steps, _ = logits.shape
    below = np.empty((cycles, steps, marks), np.float32)
    for cycle in range(cycles):
        for mark in range(marks):
            best = np.float32(-np.inf)
            for step in range(steps):
                best = max(best, logits[cycle, step, mark])
            for step in range(steps):
                below[cycle, step, mark] = max(logits[cycle, step, mark] - best, np.float32(-40))
    return below


@kernel
def _read_beliefs(belief: Float32, time_s: Float64) -> Float32:
    """Each (cycle, mark): the mean time near the median, and the mean distance from the median."""
    cycles, steps, marks = belief.shape
    found, step_s = np.empty((2, cycles, marks), np.float32), time_s[1] - time_s[0]
    for cycle in range(cycles):
        for mark in range(marks):
            own, middle = belief[cycle, :, mark], 0
            whole, so_far = own.sum(), own[0]
            while middle < steps - 1 and not so_far > whole / 2:
                middle += 1
                so_far += own[middle]
            near = moment = doubt = np.float32(0)
            for step in range(steps):
                later = np.float32(step - middle)
                doubt += own[step] * abs(later)
                if abs(later) <= MARK_REACH_STEPS:
                    near, moment = near + own[step], moment + own[step] * later
            found[0, cycle, mark] = (middle + moment / near) * step_s + time_s[0]
            found[1, cycle, mark] = doubt / whole * step_s
    return found
