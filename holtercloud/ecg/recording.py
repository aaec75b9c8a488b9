"""From the results of all blocks to the beats, families and labels of the recording."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial

import numpy as np

from holtercloud.ecg.block import BlockResult, Cells
from holtercloud.ecg.families_merge import Families, merge_families
from holtercloud.ecg.given import GivenBeats, accounted_cells, flutter_cells
from holtercloud.ecg.grid import Grid
from holtercloud.ecg.isoelectric import KNOTS_PER_CELL
from holtercloud.ecg.seams import owned_beats
from holtercloud.ecg.types import Bool, Columns, Float32, Float64, Int64, Quality

# Raise this with any change, to code or model, that changes results: archives then redo them.
ALGORITHM = 2


# Gives the blocks' results anew each time, so that they need not all be in memory.
Blocks = Callable[[], Iterable[BlockResult]]


@dataclass(frozen=True)
class Joined:
    """A recording before its beats are labelled. What labelling does not need is read later."""

    beats: Columns  # as the classifiers take them; the waves' points count from time_s
    families: Families
    read_cells: Callable[[], Cells]
    read_amplitudes: Callable[[], Columns]


def join_blocks(blocks: Blocks, grid: Grid, given: GivenBeats | None = None) -> Joined:
    analysable, kept, families = _survey(blocks, grid, given)
    beats = _join_columns(blocks, kept, _beat_columns)
    beats["rr_s"] = rr_intervals(beats["time_s"], analysable, grid)
    beats["block"] = np.repeat(np.arange(len(kept)), [len(rows) for rows in kept])
    first = np.cumsum([0, *map(len, families.of_local)])[beats["block"]]
    beats["family"] = np.concatenate(families.of_local)[first + beats["local_family"]]

    def read_cells() -> Cells:
        cells = replace(_join_cells([block.cells for block in blocks()]), analysable=analysable)
        return cells if given is None else replace(cells, fibrillation=flutter_cells(given, grid))

    read_amplitudes = partial(_join_columns, blocks, kept, lambda block: block.amplitudes)
    return Joined(beats, families, read_cells, read_amplitudes)


def _survey(
    blocks: Blocks, grid: Grid, given: GivenBeats | None
) -> tuple[Bool, list[Int64], Families]:
    """The analysable cells, the beats of each block that stand, and their families."""
    cells, detected_s, times_s, members, templates = zip(
        *(
            (one.cells.analysable, one.detected_s, one.time_s, one.local_family, one.templates_mv)
            for one in blocks()
        ),
        strict=True,
    )
    analysable = np.concatenate(cells)
    if given is not None:
        analysable = accounted_cells(given, grid, analysable, np.concatenate(detected_s))
    seams_s = [grid.core(block).start / grid.rate_hz for block in range(1, len(cells))]
    # Near a seam, a beat can lie in a cell that the other block found unanalysable.
    kept = [
        np.arange(len(time_s))[own][analysable[cell_of(time_s[own], grid)]]
        for time_s, own in zip(times_s, owned_beats(times_s, seams_s), strict=True)
    ]
    counts = [
        np.bincount(member[rows], minlength=len(shapes))
        for member, rows, shapes in zip(members, kept, templates, strict=True)
    ]
    return analysable, kept, merge_families(list(templates), counts, grid.rate_hz / grid.step)


def _beat_columns(block: BlockResult) -> Columns:
    own = {"time_s": block.time_s, "anchor_s": block.anchor_s, "local_family": block.local_family}
    return block.features | block.waves_s | own


def _join_columns(
    blocks: Blocks, kept: Sequence[Int64], columns_of: Callable[[BlockResult], Columns]
) -> Columns:
    joined: Columns = {}
    count, first = sum(map(len, kept)), 0
    for block, rows in zip(blocks(), kept, strict=True):
        for name, values in columns_of(block).items():
            if name not in joined:
                joined[name] = np.empty((count, *values.shape[1:]), values.dtype)
            joined[name][first : first + len(rows)] = values.take(rows, axis=0)
        first += len(rows)
    return joined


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
    return Joined(beats, merge_families([], [], grid.rate_hz / grid.step), lambda: cells, dict)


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
