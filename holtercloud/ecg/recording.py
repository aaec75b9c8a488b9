"""From the results of all blocks to the beats, families and labels of the recording."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from holtercloud.ecg.block import BlockResult, Cells
from holtercloud.ecg.families_merge import Families, merge_families
from holtercloud.ecg.given import GivenBeats, accounted_cells, flutter_cells
from holtercloud.ecg.grid import Grid
from holtercloud.ecg.isoelectric import KNOTS_PER_CELL
from holtercloud.ecg.seams import owned_beats
from holtercloud.ecg.types import Bool, Columns, Float32, Float64, Quality
from holtercloud.ecg.waves.amplitudes import AMPLITUDES

# Raise this with any change, to code or model, that changes results: archives then redo them.
ALGORITHM = 2

# Gives the blocks' results anew each time, so that they need not all be in memory. A recording that
# consists of its annotations alone has none.
Blocks = Callable[[], Iterable[BlockResult]]


@dataclass(frozen=True)
class Survey:
    """What only all blocks together can tell."""

    analysable: Bool
    kept: list[Bool]  # for each block, the beats that stand
    families: Families


def survey_blocks(blocks: Blocks, grid: Grid, given: GivenBeats | None = None) -> Survey:
    rate_hz = grid.rate_hz / grid.step
    parts = [
        (one.cells.analysable, one.detected_s, one.time_s, one.local_family, one.templates_mv)
        for one in blocks()
    ]
    if not parts:
        assert given is not None
        analysable = accounted_cells(given, grid, None, np.empty(0))
        return Survey(analysable, [], merge_families([], [], rate_hz))
    cells, detected_s, times_s, members, templates = zip(*parts, strict=True)
    analysable = np.concatenate(cells)
    if given is not None:
        analysable = accounted_cells(given, grid, analysable, np.concatenate(detected_s))
    seams_s = [grid.core(block).start / grid.rate_hz for block in range(1, len(cells))]
    # Near a seam, a beat can lie in a cell that the other block found unanalysable.
    kept = [analysable[grid.cell_of(time_s)] for time_s in times_s]
    for rows, own in zip(kept, owned_beats(times_s, seams_s), strict=True):
        rows[: own.start] = rows[own.stop :] = False
    counts = [
        np.bincount(member[rows], minlength=len(shapes))
        for member, rows, shapes in zip(members, kept, templates, strict=True)
    ]
    return Survey(analysable, kept, merge_families(list(templates), counts, rate_hz))


def join_beats(
    blocks: Blocks, survey: Survey, grid: Grid, given: GivenBeats | None = None
) -> Columns:
    """As the classifiers take them. The waves' points count from `time_s`."""
    if survey.kept:
        beats = _join_beats(blocks, survey)
    else:
        assert given is not None
        beats = {"time_s": given.sample / grid.rate_hz, "family": np.full(len(given.sample), -1)}
    return beats | {"rr_s": rr_intervals(beats["time_s"], survey.analysable, grid)}


def _join_beats(blocks: Blocks, survey: Survey) -> Columns:
    count = sum(map(np.count_nonzero, survey.kept))
    time_s, numbers = np.empty(count), np.empty((4, count), np.int32)
    for number, (block, kept, rows) in enumerate(_placed(blocks, survey)):
        if not number:
            names, features = block.names, np.empty((len(block.names), count), np.float32)
        time_s[rows], features[:, rows] = block.time_s[kept], block.features.compress(kept, axis=1)
        local = block.local_family[kept]
        numbers[0, rows] = number
        numbers[1:, rows] = local, survey.families.of_local[number][local], block.bundle[kept]
    numbered = zip(("block", "local_family", "family", "bundle"), numbers, strict=True)
    return {"time_s": time_s, **dict(numbered), **dict(zip(names, features, strict=True))}


def join_leads(
    blocks: Blocks, survey: Survey, grid: Grid, given: GivenBeats | None = None
) -> tuple[Cells, Columns]:
    """The cells, and the amplitudes of each beat in each lead."""
    if survey.kept:
        parts, amplitudes = zip(
            *(
                (block.cells, block.amplitudes.compress(kept, axis=1))
                for block, kept, _ in _placed(blocks, survey)
            ),
            strict=True,
        )
        cells, table = _join_cells(parts), np.concatenate(amplitudes, axis=1)
    else:
        assert given is not None
        cells, table = _without_leads(grid), np.empty((len(AMPLITUDES), len(given.sample), 0))
    cells = replace(cells, analysable=survey.analysable)
    if given is not None:
        cells = replace(cells, fibrillation=flutter_cells(given, grid))
    return cells, dict(zip(AMPLITUDES, table, strict=True))


def _placed(blocks: Blocks, survey: Survey) -> Iterator[tuple[BlockResult, Bool, slice]]:
    """Each block, its beats that stand, and their rows among the recording's."""
    first = 0
    for block, kept in zip(blocks(), survey.kept, strict=True):
        stop = first + int(kept.sum())
        yield block, kept, slice(first, stop)
        first = stop


def _without_leads(grid: Grid) -> Cells:
    nowhere, no_leads = np.zeros(grid.cells, np.bool_), np.empty((0, grid.cells), np.float32)
    knots = np.empty((0, grid.cells * KNOTS_PER_CELL + 1), np.float32)
    return Cells(nowhere, nowhere, Quality(no_leads.astype(np.uint8), no_leads, no_leads), knots)


def rr_intervals(time_s: Float64, analysable: Bool, grid: Grid) -> Float32:
    """The time since the beat before. It is unknown where another beat could have been missed."""
    lost_before = np.cumsum(~analysable)[grid.cell_of(time_s)]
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
