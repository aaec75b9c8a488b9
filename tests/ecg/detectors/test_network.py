import numpy as np

from holtercloud.ecg.detectors.scorer import Network, load_networks, save_networks
from training.detector.__main__ import gradients


def small_network(rng):
    arrays = [rng.standard_normal(size, np.float32) for size in ((4, 5), (5, 2), 5, 2)]
    return Network(arrays[:2], arrays[2:])


def test_repeated_and_lost_leads_change_nothing():
    rng = np.random.default_rng(0)
    network, lead, lost = small_network(rng), rng.random((20, 1, 4)), rng.random((20, 1, 4))
    lost[..., 0] = 0
    np.testing.assert_allclose(network(np.hstack([lead, lost, lead]))[0], network(lead)[0], 1e-5)


def test_networks_survive_storage(tmp_path):
    rng = np.random.default_rng(0)
    networks, features = [small_network(rng), small_network(rng)], rng.random((20, 2, 4))
    save_networks(networks, tmp_path / "networks.npz")
    for saved, loaded in zip(networks, load_networks(tmp_path / "networks.npz"), strict=True):
        np.testing.assert_allclose(loaded(features)[0], saved(features)[0])


def test_training_follows_the_true_gradient():
    rng = np.random.default_rng(0)
    network, features, labels = small_network(rng), rng.random((20, 3, 4)), rng.integers(2, size=20)

    def loss():
        return np.logaddexp(0, (1 - 2 * labels) * network(features)[0].astype(float)).mean()

    slopes = gradients(network, features, labels)
    for parameter, slope in zip(network.weights + network.biases, slopes, strict=True):
        step = 3e-4 * np.sign(slope)
        parameter += step
        after = loss()
        parameter -= 2 * step
        np.testing.assert_allclose((after - loss()) / 2, (slope * step).sum(), rtol=0.02)
        parameter += step
