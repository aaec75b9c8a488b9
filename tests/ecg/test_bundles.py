import numpy as np

from holtercloud.ecg.averaging.bundles import halved


def test_half_precision_is_numpys_and_what_it_cannot_hold_is_unknown():
    every = np.arange(0x7BFF, dtype=np.uint16).view(np.float16).astype(np.float32)
    ties = (every[1:] + every[:-1]) / 2
    values = np.concatenate([every, ties, np.nextafter(ties, 0), np.nextafter(ties, np.inf)])
    values = np.array([values, -values])
    np.testing.assert_array_equal(halved(values), values.astype(np.float16))
    assert np.isnan(halved(np.float32([65504, -1e9, np.inf, np.nan]))).all()
