"""From the model's logits over time to each mark's place, and the doubt about it."""

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.vectors import filled, larger, load, store
from holtercloud.ecg.types import Float32, Float64

MARK_REACH_STEPS = 10  # 80 ms: belief further than this from the median is for another wave


def read_marks(logits: Float32, marks: int, time_s: Float64) -> Float64:
    """(time or doubt, cycle, mark) in seconds, from the first `marks` of (cycle, time, logit)."""
    return _read_beliefs(np.exp(_below_best(logits, marks)), time_s).astype(np.float64)


@kernel
def _below_best(logits: Float32, marks: int) -> Float32:
    """Against each mark's best moment. The floor keeps beliefs clear of slow subnormal numbers."""
    cycles, steps, _ = logits.shape
    below = np.empty((cycles, steps, marks), np.float32)  # a mark takes a lane
    for cycle in range(cycles):
        best = filled(np.float32(-np.inf))
        for step in range(steps):
            best = larger(best, load(logits, (cycle, step, 0), marks))
        for step in range(steps):
            store(
                below,
                (cycle, step, 0),
                marks,
                larger(load(logits, (cycle, step, 0), marks) - best, -40),
            )
    return below


@kernel
def _read_beliefs(belief: Float32, time_s: Float64) -> Float32:
    """Each (cycle, mark): the mean time near the median, and the mean distance from the median."""
    cycles, steps, marks = belief.shape
    found, step_s = np.empty((2, cycles, marks), np.float32), time_s[1] - time_s[0]
    for cycle in range(cycles):
        whole = so_far = middle = near = moment = doubt = filled(np.float32(0))
        for step in range(steps):
            whole += load(belief, (cycle, step, 0), marks)
        for step in range(steps - 1):
            so_far += load(belief, (cycle, step, 0), marks)
            middle += 1 - (so_far > whole / 2)
        for step in range(steps):
            own, later = load(belief, (cycle, step, 0), marks), step - middle
            share = own * (abs(later) < MARK_REACH_STEPS + 0.5)
            near, moment, doubt = near + share, moment + share * later, doubt + own * abs(later)
        store(found, (0, cycle, 0), marks, (middle + moment / near) * step_s + time_s[0])
        store(found, (1, cycle, 0), marks, doubt / whole * step_s)
    return found
