import numpy as np
import pytest

from holtercloud._primitives.dense import layer, perceive


@pytest.mark.parametrize("shape", [(0, 3, 2), (1, 1, 1), (7, 5, 17), (13, 40, 48)])
def test_a_layer_is_a_matrix_product(shape):
    rows, inputs, outputs = shape
    sizes = (rows, inputs), (inputs, outputs), outputs
    values, weights, bias = (np.random.default_rng(0).normal(size=n).astype("f4") for n in sizes)
    plain = values @ weights + bias
    for rectified, expected in ((False, plain), (True, np.maximum(plain, 0))):
        found = layer(values, weights, bias, rectified=rectified)
        np.testing.assert_allclose(found, expected, atol=1e-5)
        np.testing.assert_array_equal(
            layer(values[3:], weights, bias, rectified=rectified), found[3:]
        )


def test_a_perceptron_rectifies_all_but_its_last_layer():
    rng = np.random.default_rng(0)
    values, *weights = (rng.normal(size=size).astype("f4") for size in ((9, 5), (5, 20), (20, 2)))
    biases = tuple(rng.normal(size=size).astype("f4") for size in (20, 2))
    plain = np.maximum(values @ weights[0] + biases[0], 0) @ weights[1] + biases[1]
    assert plain.min() < 0
    np.testing.assert_allclose(perceive(values, tuple(weights), biases), plain, atol=1e-5)
