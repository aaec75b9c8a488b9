"""Fit the wave model's weights on variants of the marked cycles."""

from dataclasses import dataclass

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits

from holtercloud.ecg.models.running import Network
from holtercloud.ecg.waves import marking
from training import networks
from training.waves.cycles import FOLDS, Cycle, split_records
from training.waves.network import WaveNetwork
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
PRESENCE_WEIGHT = 0.4
MARK_BLUR_S = np.array([8, 6, 8, 5, 5, 14, 8, 10]) / 1000  # about the annotators' own scatter


@dataclass(frozen=True)
class Examples:
    """The variants that fill one part of the batches. The first axis is the example."""

    record: np.ndarray
    inputs: np.ndarray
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
        inputs = marking.lead_inputs(np.array([one.signal_mv for one in drawn])).astype(np.float16)
        columns = zip(*((cycle.rr_s, cycle.marks_s, cycle.has_p) for cycle in drawn), strict=True)
        pool.append(Examples(record, inputs, *(np.array(c, np.float32) for c in columns)))
    return pool


def fit(pool: list[Examples], held_out: set[str], seed: int) -> Network:
    """Train on all records but those held out."""
    rng = networks.seeded(seed)
    module = WaveNetwork().to(memory_format=torch.channels_last)
    allowed = [np.flatnonzero(~np.isin(part.record, list(held_out))) for part in pool]

    def batch_loss():
        return _loss(module, *_draw_batch(pool, allowed, rng))

    networks.fit(module, batch_loss, STEPS, rate=LEARNING_RATE, decay=WEIGHT_DECAY)
    return export(module)


def export(module: WaveNetwork) -> Network:
    example = np.zeros((4, len(marking.OUTPUT_S), 2, 5))
    module.to(memory_format=torch.contiguous_format)
    return networks.exported(module, [example, example[:, :, 0]], [[2, 3], [2]])


def _draw_batch(pool: list[Examples], allowed: list[np.ndarray], rng: np.random.Generator) -> tuple:
    picks = [
        (part, indices[rng.integers(len(indices), size=share)])
        for part, indices, (_, _, share) in zip(pool, allowed, BATCH, strict=True)
    ]
    rr_s, marks_s, has_p = (
        np.concatenate([getattr(part, name)[pick] for part, pick in picks])
        for name in ("rr_s", "marks_s", "has_p")
    )
    leads = np.concatenate([lead for part, pick in picks for lead in part.inputs[pick]])
    arrays = leads.T, marking.rhythm_inputs(rr_s).T, marks_s, has_p
    return tuple(torch.as_tensor(one, dtype=torch.float32) for one in arrays)


def batch_logits(module, leads, rhythm):
    """What the module gives, for cycles of as many leads as BATCH says, laid side by side."""
    seen = module.each_lead(leads[None])[0].permute(1, 2, 0)  # (time, lead of any cycle, unit)
    parts = seen.split([count * share for _, count, share in BATCH], dim=1)
    parts = [one.unflatten(1, (-1, part[1])) for one, part in zip(parts, BATCH, strict=True)]
    pooled = [
        torch.cat([how(one, dim=2) for one in parts], dim=1).permute(2, 0, 1)
        for how in (torch.mean, torch.amax)
    ]
    return module.locate(pooled, rhythm)


def _loss(module, leads, rhythm, marks_s, has_p):
    """Cross-entropy against each blurred mark that is known, and against the presence of P."""
    with torch.autocast("cpu", torch.bfloat16):
        logits = batch_logits(module, leads, rhythm).float()
    time_s, blur_s = (torch.as_tensor(one).float() for one in (marking.OUTPUT_S, MARK_BLUR_S))
    known = (marks_s > time_s[0]) & (marks_s < time_s[-1])
    miss = (time_s[:, None, None] - marks_s.nan_to_num()) / blur_s
    target = (-(miss**2) / 2).softmax(dim=0)
    placing = -(target * logits[..., :-1].log_softmax(dim=0)).sum(dim=0) * known
    presence = binary_cross_entropy_with_logits(
        logits[..., -1].amax(dim=0), has_p.nan_to_num(), has_p.isfinite().float()
    )
    return placing.mean() + PRESENCE_WEIGHT * presence
