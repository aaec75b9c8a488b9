"""From the results of all blocks to the beats, families and labels of the recording."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from holtercloud.ecg.block import BlockResult, Cells
from holtercloud.ecg.families_merge import Families, merge_families
from holtercloud.ecg.given import GivenBeats, accounted_cells, flutter_cells
from holtercloud.ecg.grid import Grid
from holtercloud.ecg.isoelectric import KNOTS_PER_CELL
from holtercloud.ecg.seams import owned_beats
from holtercloud.ecg.types import Bool, Columns, Float32, Float64, Int64, Quality

# Raise this with any change, to code or model, that changes results: archives then redo them.
ALGORITHM = 1


@dataclass(frozen=True)
class Joined:
    """A recording before its beats are labelled."""

    beats: Columns  # as the classifiers take them
    amplitudes: Columns
    families: Families
    cells: Cells


def join_blocks(
    blocks: Sequence[BlockResult], grid: Grid, given: GivenBeats | None = None
) -> Joined:
    cells = _join_cells([block.cells for block in blocks])
    if given is not None:
        detected_s = np.concatenate([block.detected_s for block in blocks])
        cells = replace(
            cells,
            analysable=accounted_cells(given, grid, cells.analysable, detected_s),
            fibrillation=flutter_cells(given, grid),
        )
    seams_s = [grid.core(block).start / grid.rate_hz for block in range(1, len(blocks))]
    owned = owned_beats([block.time_s for block in blocks], seams_s)
    # Near a seam, a beat can lie in a cell that the other block found unanalysable.
    kept = [
        np.arange(len(block.time_s))[own][cells.analysable[cell_of(block.time_s[own], grid)]]
        for block, own in zip(blocks, owned, strict=True)
    ]

    def joined(parts: Sequence[np.ndarray]) -> np.ndarray:
        return np.concatenate([part[rows] for part, rows in zip(parts, kept, strict=True)])

    def joined_columns(parts: Sequence[Columns]) -> Columns:
        return {name: joined([part[name] for part in parts]) for name in parts[0]}

    counts = [
        np.bincount(block.local_family[rows], minlength=len(block.templates_mv))
        for block, rows in zip(blocks, kept, strict=True)
    ]
    families = merge_families(
        [block.templates_mv for block in blocks], counts, grid.rate_hz / grid.step
    )
    time_s = joined([block.time_s for block in blocks])
    waves_s = joined_columns([block.waves_s for block in blocks])
    beats: Columns = {
        **joined_columns([block.features for block in blocks]),
        **{name: time_s + offset_s for name, offset_s in waves_s.items()},
        "time_s": time_s,
        "anchor_s": joined([block.anchor_s for block in blocks]),
        "rr_s": rr_intervals(time_s, cells.analysable, grid),
        "block": np.repeat(np.arange(len(blocks)), [len(rows) for rows in kept]),
        "local_family": joined([block.local_family for block in blocks]),
        "family": joined(
            [of[block.local_family] for of, block in zip(families.of_local, blocks, strict=True)]
        ),
    }
    return Joined(beats, joined_columns([block.amplitudes for block in blocks]), families, cells)


def without_signal(given: GivenBeats, grid: Grid) -> Joined:
    """A recording that consists of its annotations alone."""
    analysable = accounted_cells(given, grid, None, np.empty(0))
    time_s = given.sample / grid.rate_hz
    beats: Columns = {
        "time_s": time_s,
        "anchor_s": time_s,
        "rr_s": rr_intervals(time_s, analysable, grid),
        "family": np.full(len(time_s), -1),
    }
    no_leads = np.empty((0, grid.cells), np.float32)
    cells = Cells(
        analysable,
        flutter_cells(given, grid),
        Quality(no_leads.astype(np.uint8), no_leads, no_leads),
        np.empty((0, grid.cells * KNOTS_PER_CELL + 1), np.float32),
    )
    return Joined(beats, {}, merge_families([], [], grid.rate_hz / grid.step), cells)


def sample_of(time_s: Float64, grid: Grid) -> Int64:
    return np.clip(np.rint(time_s * grid.rate_hz).astype(np.int64), 0, grid.samples - 1)


def cell_of(time_s: Float64, grid: Grid) -> Int64:
    return sample_of(time_s, grid) // grid.cell_samples


def rr_intervals(time_s: Float64, analysable: Bool, grid: Grid) -> Float32:
    """The time since the beat before. It is unknown where another beat could have been missed."""
    lost_before = np.cumsum(~analysable)[cell_of(time_s, grid)]
    rr_s = np.diff(time_s, prepend=np.nan)
    rr_s[1:][np.diff(lost_before) > 0] = np.nan
    return rr_s.astype(np.float32)


def _join_cells(parts: Sequence[Cells]) -> Cells:
    def joined(items: Sequence[object], name: str) -> np.ndarray:
        return np.concatenate([getattr(item, name) for item in items], axis=-1)

    qualities = [part.quality for part in parts]
    return Cells(
        analysable=joined(parts, "analysable"),
        fibrillation=joined(parts, "fibrillation"),
        quality=Quality(*(joined(qualities, field.name) for field in fields(Quality))),
        isoelectric_mv=joined(parts, "isoelectric_mv"),
    )
