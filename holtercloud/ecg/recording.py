"""From the results of all blocks to the beats, families and labels of the recording."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from holtercloud.ecg.atria.p_waves import FoundWaves
from holtercloud.ecg.block import BlockResult, Cells
from holtercloud.ecg.families.merging import Families, merge_families
from holtercloud.ecg.given import GivenBeats, accounted_cells, flutter_cells
from holtercloud.ecg.grid import BLOCK_CELLS, Grid
from holtercloud.ecg.isoelectric.curve import KNOTS_PER_CELL
from holtercloud.ecg.seams import owned_beats
from holtercloud.ecg.types import Bool, Columns, Float32, Float64, Quality
from holtercloud.ecg.waves.amplitudes import AMPLITUDES

# Raise this with any change, to code or model, that changes results: archives then redo them.
ALGORITHM = 5

# Gives the blocks' results anew each time, so that they need not all be in memory. A recording that
# consists of its annotations alone has none.
Blocks = Callable[[], Iterable[BlockResult]]


@dataclass(frozen=True)
class Survey:
    """What only all blocks together can tell."""

    analysable: Bool
    kept: list[Bool]  # for each block, the beats that stand
    beats: int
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
        return Survey(analysable, [], len(given.sample), merge_families([], [], rate_hz))
    cells, detected_s, times_s, members, templates = zip(*parts, strict=True)
    analysable = np.concatenate(cells)
    if given is not None:
        analysable = accounted_cells(given, grid, analysable, np.concatenate(detected_s))
    # Near a seam, a beat can lie in a cell that the other block found unanalysable.
    kept = [analysable[grid.cell_of(time_s)] for time_s in times_s]
    for rows, own in zip(kept, owned_beats(times_s, _seams_s(grid)), strict=True):
        rows[: own.start] = rows[own.stop :] = False
    counts = [
        np.bincount(member[rows], minlength=len(shapes))
        for member, rows, shapes in zip(members, kept, templates, strict=True)
    ]
    beats = sum(int(rows.sum()) for rows in kept)
    return Survey(analysable, kept, beats, merge_families(list(templates), counts, rate_hz))


def join_beats(
    blocks: Blocks, survey: Survey, grid: Grid, given: GivenBeats | None = None
) -> Columns:
    """Each beat's time, interval and family; and with a signal, its place among the blocks."""
    if survey.kept:
        beats = _join_beats(blocks, survey)
    else:
        assert given is not None
        beats = {"time_s": given.sample / grid.rate_hz, "family": np.full(len(given.sample), -1)}
    return beats | {"rr_s": rr_intervals(beats["time_s"], survey.analysable, grid)}


def join_features(blocks: Blocks, survey: Survey, names: Sequence[str]) -> Columns:
    """Some of the blocks' named features. Without a signal they are unknown."""
    table = np.full((len(names), survey.beats), np.nan, np.float32)
    for block, kept, rows in _placed(blocks, survey):
        table[:, rows] = block.features[list(map(block.names.index, names))].compress(kept, axis=1)
    return dict(zip(names, table, strict=True))


def _join_beats(blocks: Blocks, survey: Survey) -> Columns:
    time_s, numbers = np.empty(survey.beats), np.empty((4, survey.beats), np.int32)
    for number, (block, kept, rows) in enumerate(_placed(blocks, survey)):
        time_s[rows] = block.time_s[kept]
        local = block.local_family[kept]
        numbers[0, rows] = number
        numbers[1:, rows] = local, survey.families.of_local[number][local], block.bundle[kept]
    numbered = zip(("block", "local_family", "family", "bundle"), numbers, strict=True)
    return {"time_s": time_s, **dict(numbered)}


def join_p_waves(blocks: Blocks, survey: Survey, grid: Grid) -> FoundWaves:
    """Those of analysable time."""
    parts = [block.p_waves for block in blocks()]
    if not parts:
        return FoundWaves.none()
    owned = owned_beats([part.time_s for part in parts], _seams_s(grid))
    own = (vars(part[rows]).values() for part, rows in zip(parts, owned, strict=True))
    waves = FoundWaves(*map(np.concatenate, zip(*own, strict=True)))
    return waves[survey.analysable[grid.cell_of(waves.time_s)]]


def _seams_s(grid: Grid) -> list[float]:
    return [grid.core(block).start / grid.rate_hz for block in range(1, grid.blocks)]


def join_leads(
    blocks: Blocks, survey: Survey, grid: Grid, given: GivenBeats | None = None
) -> tuple[Cells, Columns]:
    """The cells, and the amplitudes of each beat in each lead."""
    leads = survey.families.prototypes_mv.shape[1]
    cells, table = (
        _empty_cells(leads, grid),
        np.empty((len(AMPLITUDES), survey.beats, leads), np.float32),
    )
    for number, (block, kept, rows) in enumerate(_placed(blocks, survey)):
        table[:, rows] = block.amplitudes.compress(kept, axis=1)
        _insert(cells, number * BLOCK_CELLS, block.cells)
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


def _empty_cells(leads: int, grid: Grid) -> Cells:
    quality = Quality(*(np.empty((leads, grid.cells), kind) for kind in ("u1", "f4", "f4")))
    knots = np.empty((leads, grid.cells * KNOTS_PER_CELL + 1), np.float32)
    analysable, fibrillation = np.empty((2, grid.cells), np.bool_)
    return Cells(analysable, fibrillation, np.zeros(grid.cells, np.float32), quality, knots)


def _insert(cells: Cells, first: int, part: Cells) -> None:
    cells.fibrillation[first:][: len(part.fibrillation)] = part.fibrillation
    cells.artefact[first:][: len(part.artefact)] = part.artefact
    for name, values in vars(part.quality).items():
        getattr(cells.quality, name)[:, first:][:, : values.shape[1]] = values
    knots = part.isoelectric_mv
    cells.isoelectric_mv[:, first * KNOTS_PER_CELL :][:, : knots.shape[1]] = knots


def rr_intervals(time_s: Float64, analysable: Bool, grid: Grid) -> Float32:
    """The time since the beat before. It is unknown where another beat could have been missed."""
    lost_before = np.cumsum(~analysable)[grid.cell_of(time_s)]
    rr_s = np.diff(time_s, prepend=np.nan)
    rr_s[1:][np.diff(lost_before) > 0] = np.nan
    return rr_s.astype(np.float32)
