"""Fit the wave model's weights with JAX, on variants of the marked cycles."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import optax

from holtercloud.ecg.waves import marking
from training.waves.cycles import FOLDS, Cycle, split_records
from training.waves.variants import vary

# What a batch holds: (database, leads, examples).
BATCH = (
    *(("ludb", 1, 10), ("qtdb", 1, 3), ("svdb", 1, 1)),
    *(("ludb", 2, 3), ("qtdb", 2, 10), ("svdb", 2, 2)),
    *(("ludb", 3, 2), ("ludb", 10, 1)),
)
POOL_BATCHES = 5000
STEPS = 12_000
LEARNING_RATE = 4e-3
WEIGHT_DECAY = 0.1
LEAD_WIDTH = 16
WIDTHS = (24, 32, 40, 48, 48)
MARK_BLUR_S = np.array([8, 6, 8, 5, 5, 14, 8, 10]) / 1000  # about the annotators' own scatter


@dataclass(frozen=True)
class Examples:
    """The variants that fill one part of the batches. The first axis is the example."""

    record: np.ndarray
    inputs: np.ndarray
    live: np.ndarray
    rr_s: np.ndarray
    marks_s: np.ndarray
    has_p: np.ndarray


def draw_examples(
    cycles: dict[str, dict[str, list[Cycle]]], rng: np.random.Generator
) -> list[Examples]:
    """Every record of a database is drawn as often as any other."""
    folds = {database: split_records(found) for database, found in cycles.items()}
    fold_of = {name: k for split in folds.values() for k in range(FOLDS) for name in split[k]}
    pool = []
    for database, leads, share in BATCH:
        record = rng.choice(list(cycles[database]), share * POOL_BATCHES)
        drawn = []
        for name in record:
            # A donor from another fold would carry a held-out record's P wave into the training.
            donor = rng.choice(folds[database][fold_of[name]])
            pair = (cycles[database][source] for source in (name, donor))
            cycle, other = (choice[rng.integers(len(choice))] for choice in pair)
            drawn.append(vary(cycle, other, leads, rng))
        inputs, live = marking.lead_inputs(np.array([cycle.signal_mv for cycle in drawn]))
        columns = zip(*((cycle.rr_s, cycle.marks_s, cycle.has_p) for cycle in drawn), strict=True)
        pool.append(Examples(record, inputs, live, *(np.array(c, np.float32) for c in columns)))
    return pool


def fit(pool: list[Examples], held_out: set[str], rng: np.random.Generator) -> marking.Weights:
    """Train on all records but those held out."""
    schedule = optax.warmup_cosine_decay_schedule(0, LEARNING_RATE, STEPS // 30, STEPS)
    optimizer = optax.chain(
        optax.clip_by_global_norm(2.0), optax.adamw(schedule, weight_decay=WEIGHT_DECAY)
    )

    @jax.jit
    def step(weights, state, batch):
        change, state = optimizer.update(jax.grad(_loss)(weights, *batch), state, weights)
        return optax.apply_updates(weights, change), state

    allowed = [np.flatnonzero(~np.isin(part.record, list(held_out))) for part in pool]
    weights = _initial_weights(rng)
    state = optimizer.init(weights)
    for _ in range(STEPS):
        weights, state = step(weights, state, _draw_batch(pool, allowed, rng))
    return {name: np.array(value, np.float16) for name, value in weights.items()}


def _draw_batch(pool: list[Examples], allowed: list[np.ndarray], rng: np.random.Generator) -> tuple:
    picks = [
        (part, indices[rng.integers(len(indices), size=share)])
        for part, indices, (_, _, share) in zip(pool, allowed, BATCH, strict=True)
    ]
    rr_s, marks_s, has_p = (
        np.concatenate([getattr(part, name)[pick] for part, pick in picks])
        for name in ("rr_s", "marks_s", "has_p")
    )
    leads = [(part.inputs[pick], part.live[pick]) for part, pick in picks]
    return leads, marking.rhythm_inputs(rr_s), marks_s, has_p


def _loss(weights, leads, rhythm, marks_s, has_p):
    """Cross-entropy against each blurred mark that is known, and against the presence of P."""
    pooled = jnp.concatenate([marking.pool_leads(weights, *part, jnp) for part in leads])
    logits, p_odds = marking.locate(weights, pooled, rhythm, jnp)
    known = (marks_s > marking.OUTPUT_S[0]) & (marks_s < marking.OUTPUT_S[-1])
    miss = (marking.OUTPUT_S[:, None] - jnp.nan_to_num(marks_s)[:, None]) / MARK_BLUR_S
    target = jax.nn.softmax(-(miss**2) / 2, axis=1)
    placing = -(target * jax.nn.log_softmax(logits, axis=1)).sum(axis=1) * known
    presence = optax.sigmoid_binary_cross_entropy(p_odds, jnp.nan_to_num(has_p))
    return placing.mean() + 0.4 * (presence * jnp.isfinite(has_p)).mean()


def _initial_weights(rng: np.random.Generator) -> marking.Weights:
    shapes = {
        "lead0": (5, 4, LEAD_WIDTH),
        "lead1": (3, LEAD_WIDTH, LEAD_WIDTH),
        "down0": (1, 2 * LEAD_WIDTH + 4, WIDTHS[0]),
        "whole": (5, WIDTHS[-1], WIDTHS[-1]),
        "marks": (1, WIDTHS[0], len(marking.MARKS) + 1),
    }
    for level in range(marking.LEVELS):
        fine, coarse = WIDTHS[level : level + 2]
        shapes[f"down{level + 1}"] = (3, 2 * fine, coarse)
        shapes[f"widen{level}"] = (1, coarse, 2 * fine)
        shapes[f"up{level}"] = (3, fine, fine)
    weights = {}
    for name, (taps, inputs, outputs) in shapes.items():
        weights[name] = rng.normal(0, (taps * inputs) ** -0.5, (taps, inputs, outputs))
        weights[f"{name}_bias"] = np.zeros(outputs)
    return {name: jnp.asarray(value, jnp.float32) for name, value in weights.items()}
