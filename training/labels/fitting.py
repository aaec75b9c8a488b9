"""Fit the networks of holtercloud.ecg.labels, by Adam with weight decay and input dropout."""

from itertools import pairwise

import numpy as np

from holtercloud.ecg.labels.perceptron import FOLDER, Network

BATCH = 256


def fit_network(
    inputs, table, target, weight, *, hidden, members, steps, decay=0.05, dropout=0.1, seed=0
):
    """Fit to the classes in `target`, drawing the rows of `table` in proportion to `weight`."""
    random = np.random.default_rng(seed)
    chance = weight / weight.sum()
    sample = table[random.choice(len(table), 20_000, p=chance)]
    sizes = [len(inputs), *hidden, target.max() + 1]
    shapes = list(pairwise(sizes))
    network = Network(
        tuple(inputs),
        np.nanmean(sample, axis=0),
        np.nanstd(sample, axis=0) + np.float32(1e-3),
        tuple(random.normal(0, n**-0.5, (members, n, m)).astype(np.float32) for n, m in shapes),
        tuple(np.zeros((members, 1, m), np.float32) for _, m in shapes),
    )
    standard = np.empty_like(table, np.float32)
    for start in range(0, len(table), BATCH):  # in pieces that stay in the cache while turned
        piece = np.array(table[start : start + BATCH].T, np.float32, order="C")
        standard[start : start + BATCH] = network.standardize(piece).T
    truth = np.eye(sizes[-1], dtype=np.float32)
    parameters = [*network.weights, *network.biases]
    moments = [(np.zeros_like(p), np.zeros_like(p)) for p in parameters]
    batches = random.choice(len(table), (steps, BATCH), p=chance)
    jitter = dropout**0.5 * random.standard_normal((16 * BATCH, len(inputs)), np.float32)
    for step, rows in enumerate(batches, start=1):
        values = standard[rows] + jitter[random.integers(15 * BATCH) :][:BATCH]
        gradients = _gradients(network, values, truth[target[rows]])
        rate = np.float32(5e-3 * min(step / 50, 1) * (1 - step / (steps + 1)))
        for parameter, gradient, (mean, square) in zip(parameters, gradients, moments, strict=True):
            mean += 0.1 * (gradient - mean)
            square += max(0.01, 1 / step) * (gradient * gradient + 1e-20 - square)
            parameter -= rate * (mean / (np.sqrt(square) + 1e-7) + decay * parameter)
    return network


def _gradients(network, values, truth):
    """Of the cross-entropy, for the weights and then the biases."""
    layers = [values]
    for weight, bias in zip(network.weights[:-1], network.biases[:-1], strict=True):
        layers.append(np.maximum(layers[-1] @ weight + bias, 0))
    logits = layers[-1] @ network.weights[-1] + network.biases[-1]
    odds = np.exp(np.clip(logits, -20, 20))
    error = (odds / np.einsum("mbc->mb", odds)[:, :, None] - truth) / len(truth)
    weights, biases = [], []
    for depth in reversed(range(len(layers))):
        weights.insert(0, layers[depth].swapaxes(-1, -2) @ error)
        biases.insert(0, np.einsum("mbc->mc", error)[:, None])
        if depth:
            error = error @ network.weights[depth].swapaxes(1, 2) * (layers[depth] > 0)
    return weights + biases


def store(name, network):
    np.savez(FOLDER / f"{name}.npz", **network.arrays())


def folds(names, count):
    """Deal records out in turn. Give each fold's held-out names."""
    names = sorted(set(names))
    return [set(names[fold::count]) for fold in range(count)]
