import numpy as np
import pytest

from holtercloud._primitives.dense import multiply, product


@pytest.mark.parametrize("shape", [(0, 3, 2), (1, 1, 1), (7, 5, 17), (13, 40, 48)])
def test_products_equal_numpys(shape):
    rows, inputs, outputs = shape
    sizes = (rows, inputs), (inputs, outputs), outputs
    values, weights, bias = (np.random.default_rng(0).normal(size=n).astype("f4") for n in sizes)
    found = product(values, weights)
    np.testing.assert_allclose(found, values @ weights, atol=1e-5)
    np.testing.assert_array_equal(product(values[3:], weights), found[3:])
    multiply(values.ravel(), inputs, weights, bias, 0, True, found)
    np.testing.assert_allclose(found, np.maximum(values @ weights + bias, 0), atol=1e-5)
