import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from holtercloud.ecg.seams import SEAM_REACH_S, owned_beats

SEAM_S = 300.0


@settings(derandomize=True, max_examples=500)
@given(st.floats(0.23, 2.5), st.floats(0, 1), st.floats(-0.05, 0.05))
def test_no_beat_is_lost_or_doubled_where_two_blocks_disagree_on_its_time(rr_s, phase, shift_s):
    beats = SEAM_S + (np.arange(-10, 10) + phase) * rr_s
    before, after = beats, beats + shift_s
    times = [before[before < SEAM_S + SEAM_REACH_S], after[after >= SEAM_S - SEAM_REACH_S]]

    owned = owned_beats(times, [SEAM_S])

    joined = np.concatenate([one[rows] for one, rows in zip(times, owned, strict=True)])
    np.testing.assert_allclose(joined, beats, atol=0.051, rtol=0)
