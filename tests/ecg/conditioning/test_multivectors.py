from itertools import combinations

import numpy as np
import pytest

from holtercloud.ecg.conditioning.multivectors import (
    LENGTH_SHARE,
    MULTIVECTORS,
    QRS_HZ,
    detection_function,
)
from holtercloud.errors import SettingsError


def twin(signal, gains, orders):
    """From the multivector's components, which are minors, and not from dot products."""
    samples = np.arange(1, signal.shape[1] - 1)
    gain = np.array([np.interp(samples, 50 + 100 * np.arange(len(row)), row) for row in gains])
    scale = 100 / (2 * np.pi * QRS_HZ)
    derivatives = [
        signal[:, 1:-1],
        scale * np.gradient(signal, axis=1)[:, 1:-1],
        scale**2 * np.diff(signal, 2),
    ]
    factors = np.array([gain * derivatives[order] for order in orders]).transpose(2, 0, 1)
    minors = [
        np.linalg.det(factors[..., leads])
        for leads in combinations(range(len(signal)), len(orders))
    ]
    modulus = np.linalg.norm(minors, axis=0) if minors else 0
    return modulus ** (1 / len(orders)) + LENGTH_SHARE * np.linalg.norm(factors, axis=(1, 2))


@pytest.mark.parametrize("multivector", MULTIVECTORS)
@pytest.mark.parametrize(("leads", "tolerance"), [(5, 1e-3), (1, 0.1)])
def test_detection_function_equals_its_definition(multivector, leads, tolerance):
    rng = np.random.default_rng(0)
    signal, gains = rng.normal(size=(leads, 430)), rng.uniform(0.2, 1, (leads, 5))
    activity = detection_function(np.float32(signal), np.float32(gains), 100, 100, multivector)
    np.testing.assert_allclose(
        activity[1:-1], twin(signal, gains, MULTIVECTORS[multivector]), tolerance
    )


def test_an_unknown_multivector_is_refused_with_the_choices():
    with pytest.raises(SettingsError, match=r"'wedge'.*velocity-acceleration"):
        detection_function(
            np.ones((1, 9), np.float32), np.ones((1, 1), np.float32), 100, 100, "wedge"
        )
