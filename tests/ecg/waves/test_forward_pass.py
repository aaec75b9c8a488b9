from types import SimpleNamespace

import numpy as np

from holtercloud.ecg.waves import marking


def test_the_kernels_give_what_training_computes():
    rng, weights = np.random.default_rng(0), marking.load_weights()
    cycles = rng.normal(size=(5, 3, len(marking.INPUT_S))).cumsum(axis=2).astype(np.float32)
    cycles[0, 1] = cycles[1] = 0
    inputs, rhythm = marking.lead_inputs(cycles), marking.rhythm_inputs(rng.uniform(0.4, 2, (5, 2)))
    # Any module but NumPy itself takes the path that JAX does.
    compiled, plain = (
        marking.locate(weights, marking.pool_leads(weights, *inputs, xp), rhythm, xp)
        for xp in (np, SimpleNamespace(**vars(np)))
    )
    for ours, theirs in zip(compiled, plain, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-3, atol=1e-3)
