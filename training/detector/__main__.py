"""Trains the default QRS detector's networks.

    python -m training.detector            rebuild holtercloud/ecg/models/detector.npz
    python -m training.detector --folds 2  score records, and noise, that training did not see

MIT-BIH DS2 is never read.
"""

import argparse
from collections import defaultdict
from functools import partial
from itertools import pairwise

import numpy as np
import wfdb
from scipy.special import expit

from holtercloud.ecg.conditioning.multivectors import MULTIVECTORS
from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.detectors.appearance import appearance
from holtercloud.ecg.detectors.candidates import find_candidates
from holtercloud.ecg.detectors.fused import detect_fused
from holtercloud.ecg.detectors.review import judge
from holtercloud.ecg.detectors.scorer import WEIGHTS, Network, lead_votes, save_networks
from holtercloud.ecg.detectors.traces import RATE_HZ, trace
from holtercloud.validation.ec57 import MATCH_S, Confusion, score_beats
from training.datasets import read_window, records
from training.detector.examples import draw_example
from training.detector.material import NOISE_MINUTES, development_records, read_material
from training.detector.scoring import detect_in_blocks, score_record

SEED = 0
WINDOWS = 8000  # drawn afresh for each network, so that none learns from its forerunner's fit
HIDDEN = [(64, 32), (32, 16), (32, 16)]
EPOCHS = 12
BATCH = 512
LEARNING_RATE = 4e-3
WEIGHT_DECAY = 0.03
SAME_COMPLEX_S = 0.135  # a second candidate this near a beat is neither right nor wrong


def label(ticks, beats):
    """1 for the candidate nearest each beat, NaN for others on the same complex, else 0."""
    labels = np.zeros(len(ticks), np.float32)
    if len(ticks) and len(beats):
        distance = np.abs(ticks[:, None] - beats) / RATE_HZ
        labels[distance.min(axis=1) < SAME_COMPLEX_S] = np.nan
        labels[distance.argmin(axis=0)[distance.min(axis=0) <= MATCH_S]] = 1
    return labels


def collect(material, networks, rng):
    """What the next network will see, and the labels, grouped by the number of leads."""
    groups = {}
    for _ in range(WINDOWS):
        window, beats, known = draw_example(material, rng)
        multivector = rng.choice(list(MULTIVECTORS), p=[0.07, 0.07, 0.79, 0.07])
        traces = trace(condition(window, multivector=multivector))
        if networks:
            seen, odds = judge(traces, networks, settled=np.inf)
            candidates, features = seen.candidates, seen.features(odds, np.arange(len(odds)))
        else:
            candidates = find_candidates(traces)
            features = appearance(traces, candidates)
        labels = label(candidates.tick, traces.ticks(beats))
        usable = np.isfinite(labels) & known[traces.samples(candidates.tick).astype(int)]
        groups.setdefault(features.shape[1], []).append((features[usable], labels[usable]))
    return [tuple(map(np.concatenate, zip(*group, strict=True))) for group in groups.values()]


def gradients(network, features, labels):
    """Of the cross-entropy of the pooled log odds, for the weights and then the biases."""
    values = network.layers(features)
    odds, say = lead_votes(values[-1], features)
    pooled = (odds * say).sum(axis=0)
    error = (expit(pooled) - labels) / len(labels)
    back = np.stack([error * say, error * say * (odds - pooled)]).T.reshape(-1, 2)
    back[np.abs(back) < 1e-12] = 0  # subnormal numbers are slow
    weights, biases = [], []
    for weight, value in zip(network.weights[::-1], values[-2::-1], strict=True):
        weights.insert(0, value.T @ back)
        biases.insert(0, back.sum(axis=0))
        if value is not values[0]:
            back = (back @ weight.T) * (value > 0)
    return weights + biases


def fit(groups, hidden, rng):
    """AdamW, with a learning rate that falls to zero."""
    sizes = [groups[0][0].shape[2], *hidden, 2]
    network = Network(
        [rng.normal(0, (2 / a) ** 0.5, (a, b)).astype(np.float32) for a, b in pairwise(sizes)],
        [np.zeros(size, np.float32) for size in sizes[1:]],
    )
    parameters = network.weights + network.biases
    means, squares = ([np.zeros_like(p) for p in parameters] for _ in range(2))
    batches = [
        (group, rows)
        for _ in range(EPOCHS)
        for group in groups
        for rows in np.array_split(rng.permutation(len(group[1])), len(group[1]) // BATCH + 1)
    ]
    for step, index in enumerate(rng.permutation(len(batches))):
        (features, labels), rows = batches[index]
        rate = LEARNING_RATE * min(1 - step / len(batches), (step + 1) / 300)
        slopes = gradients(network, features[rows], labels[rows])
        for parameter, slope, mean, square in zip(parameters, slopes, means, squares, strict=True):
            mean += 0.1 * (slope + 1e-15 - mean)
            square += 0.005 * (slope**2 + 1e-20 - square)
            parameter -= rate * (mean / (np.sqrt(square) + 1e-8) + WEIGHT_DECAY * parameter)
    return network


def train(material):
    rng = np.random.default_rng(SEED)
    networks = []
    for hidden in HIDDEN:
        networks.append(fit(collect(material, networks, rng), hidden, rng))
    return networks


def score_fold(networks, fold, folds):
    """By database, on the fold's records, and on the stress records' stretches of its noise."""
    detector = partial(detect_fused, networks=networks)
    scores = defaultdict(Confusion)
    for record in development_records()[fold::folds]:
        scores[record.parent.name] += score_record(record, detector)
    for record in records("nstdb"):
        whole, marks = read_window(record), wfdb.rdann(str(record), "atr")
        beats, _ = detect_in_blocks(whole, detector)
        for start, _ in NOISE_MINUTES[fold::folds]:  # with the two clean minutes that follow
            span = (start * 60 * whole.rate_hz, (start + 4) * 60 * whole.rate_hz)
            truth, found = (slice(*np.searchsorted(x, span)) for x in (marks.sample, beats))
            scores["nstdb"] += score_beats(
                marks.sample[truth], marks.symbol[truth], beats[found], ["N"] * len(beats[found]),
                whole.rate_hz,
            )  # fmt: skip
    return scores


def cross_validate(folds):
    totals = defaultdict(Confusion)
    for fold in range(folds):
        for name, score in score_fold(train(read_material(fold, folds)), fold, folds).items():
            totals[name] += score
    for name, score in totals.items():
        print(
            f"{name}: sensitivity {score.qrs_sensitivity_pct:.2f}%, "
            f"positive predictivity {score.qrs_predictivity_pct:.2f}% "
            f"({score.missed} missed, {score.extra} extra)"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folds", type=int, choices=range(2, 8), help="cross-validate only")
    if folds := parser.parse_args().folds:
        cross_validate(folds)
    else:
        save_networks(train(read_material()), WEIGHTS)
