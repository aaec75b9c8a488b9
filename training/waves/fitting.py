"""Fit the wave model's weights on variants of the marked cycles."""

from dataclasses import dataclass

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits

from holtercloud.ecg.models.running import Network
from holtercloud.ecg.waves import marking
from training import networks
from training.waves.cycles import FOLDS, MARK_BLUR_S, Cycle, split_records
from training.waves.network import WaveNetwork
from training.waves.teaching import model_labelled
from training.waves.variants import vary

# What a batch holds: (database, leads, examples).
MARKED = (
    *(("ludb", 1, 8), ("qtdb", 1, 2), ("svdb", 1, 1)),
    *(("ludb", 2, 2), ("qtdb", 2, 9), ("svdb", 2, 2)),
    *(("ludb", 3, 2), ("ludb", 10, 1)),
)
MODEL_LABELLED = (("resting", 1, 7), ("resting", 2, 6))
POOL_BATCHES = 5000
FIRST_STEPS, SECOND_STEPS = 5000, 11_000
LEARNING_RATE = 4e-3
WEIGHT_DECAY = 0.1
PRESENCE_WEIGHT = 0.4
MARK_WEIGHTS = (1, 1, 1, 1, 1, 0.5, 1, 2)  # QTc rests on the T offset, and nothing on its onset


@dataclass(frozen=True)
class Examples:
    """The variants that fill one part of the batches. The first axis is the example."""

    share: int  # how many of them a batch holds
    record: np.ndarray
    inputs: np.ndarray
    rr_s: np.ndarray
    marks_s: np.ndarray
    has_p: np.ndarray


def draw_examples(
    cycles: dict[str, dict[str, list[Cycle]]], parts: tuple, batches: int, rng: np.random.Generator
) -> list[Examples]:
    """Every record of a database is drawn as often as any other."""
    folds = {database: split_records(found) for database, found in cycles.items()}
    fold_of = {name: k for split in folds.values() for k in range(FOLDS) for name in split[k]}
    pool = []
    for database, leads, share in parts:
        record = rng.choice(list(cycles[database]), share * batches)
        drawn = []
        for name in record:
            # A donor from another fold would carry a held-out record's waves into the training.
            donors = folds[database][fold_of[name]]
            donor = donors[rng.integers(len(donors))]
            pair = (cycles[database][source] for source in (name, donor))
            cycle, other = (choice[rng.integers(len(choice))] for choice in pair)
            drawn.append(vary(cycle, other, leads, rng))
        inputs = marking.lead_inputs(np.array([one.signal_mv for one in drawn])).astype(np.float16)
        columns = zip(*((cycle.rr_s, cycle.marks_s, cycle.has_p) for cycle in drawn), strict=True)
        pool.append(Examples(share, record, inputs, *(np.array(c, np.float32) for c in columns)))
    return pool


def fit(
    pool: list[Examples],
    resting: dict[str, list[Cycle]],
    seed: int,
    held_out: frozenset[str] = frozenset(),
    effort: float = 1.0,
) -> Network:
    """Train on the marked records but those held out, and then also on what that network marks."""
    rng = networks.seeded(seed)
    module = WaveNetwork()

    def train(pool: list[Examples], parts: tuple, steps: int) -> Network:
        allowed = [np.flatnonzero(~np.isin(part.record, list(held_out))) for part in pool]
        networks.fit(
            module.to(memory_format=torch.channels_last),
            lambda: _loss(module, parts, *_draw_batch(pool, allowed, rng)),
            round(effort * steps),
            rate=LEARNING_RATE,
            decay=WEIGHT_DECAY,
        )
        return export(module)

    labelled = {"resting": model_labelled(resting, train(pool, MARKED, FIRST_STEPS))}
    more = draw_examples(labelled, MODEL_LABELLED, round(effort * POOL_BATCHES), rng)
    return train(pool + more, MARKED + MODEL_LABELLED, SECOND_STEPS)


def export(module: WaveNetwork) -> Network:
    example = np.zeros((4, len(marking.OUTPUT_S), 2, 5))
    module.to(memory_format=torch.contiguous_format)
    return networks.exported(module, [example, example[:, :, 0]], [[2, 3], [2]])


def _draw_batch(pool: list[Examples], allowed: list[np.ndarray], rng: np.random.Generator) -> tuple:
    picks = [
        (part, indices[rng.integers(len(indices), size=part.share)])
        for part, indices in zip(pool, allowed, strict=True)
    ]
    rr_s, marks_s, has_p = (
        np.concatenate([getattr(part, name)[pick] for part, pick in picks])
        for name in ("rr_s", "marks_s", "has_p")
    )
    leads = np.concatenate([lead for part, pick in picks for lead in part.inputs[pick]])
    arrays = leads.T, marking.rhythm_inputs(rr_s).T, marks_s, has_p
    return tuple(torch.as_tensor(one, dtype=torch.float32) for one in arrays)


def batch_logits(module, parts, leads, rhythm):
    """What the module gives, for cycles of as many leads as `parts` says, laid side by side."""
    seen = module.each_lead(leads[None])[0].permute(1, 2, 0)  # (time, lead of any cycle, unit)
    pieces = seen.split([count * share for _, count, share in parts], dim=1)
    pieces = [one.unflatten(1, (-1, part[1])) for one, part in zip(pieces, parts, strict=True)]
    pooled = [
        torch.cat([how(one, dim=2) for one in pieces], dim=1).permute(2, 0, 1)
        for how in (torch.mean, torch.amax)
    ]
    return module.locate(pooled, rhythm)


def _loss(module, parts, leads, rhythm, marks_s, has_p):
    """Cross-entropy against each blurred mark that is known, and against the presence of P."""
    with torch.autocast("cpu", torch.bfloat16):
        logits = batch_logits(module, parts, leads, rhythm).float()
    time_s, blur_s = (torch.as_tensor(one).float() for one in (marking.OUTPUT_S, MARK_BLUR_S))
    known = (marks_s > time_s[0]) & (marks_s < time_s[-1])
    miss = (time_s[:, None, None] - marks_s.nan_to_num()) / blur_s
    target = (-(miss**2) / 2).softmax(dim=0)
    placing = -(target * logits[..., :-1].log_softmax(dim=0)).sum(dim=0) * known
    presence = binary_cross_entropy_with_logits(
        logits[..., -1].amax(dim=0), has_p.nan_to_num(), has_p.isfinite().float()
    )
    return (placing * torch.tensor(MARK_WEIGHTS)).mean() + PRESENCE_WEIGHT * presence
