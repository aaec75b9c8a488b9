"""Scores of the results against the reference annotations that were ingested."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from holtercloud._storage import Location, StorageOptions, uses_storage_options
from holtercloud.archive import catalog, layout, results
from holtercloud.archive.catalog import Entry
from holtercloud.archive.store import Store
from holtercloud.archive.stored_analysis import read_timeline
from holtercloud.errors import ArchiveError, SettingsError
from holtercloud.pipeline.runtime.cluster import Cluster
from holtercloud.pipeline.runtime.driving import drive
from holtercloud.pipeline.runtime.work import one_task
from holtercloud.validation import boundaries, ec57, rhythm_scores
from holtercloud.validation.beat_classes import CLASS_OF_SYMBOL

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# In order of preference: PhysioNet's reference beats, ISHNE's, QTDB's waves, and LUDB's in lead II.
USUAL_REFERENCES = ("atr", "ann", "q1c", "ii")
# A file that brackets this share of its beats marks waves, and need not mark every beat.
_BRACKETED_SHARE = 0.5
_PACED_SHARE = 0.01

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Evaluation:
    """EC57 figures of the beats and of the rhythms, and the errors of the wave boundaries.

    The gross V and S figures and the confusion matrix leave out paced recordings, as EC57 does.
    `rhythms` has a row for each rhythm that the reference names, over all recordings.
    A table for which no reference exists is empty.
    """

    recordings: pd.DataFrame
    gross: Mapping[str, float]
    confusion: pd.DataFrame
    boundaries: pd.DataFrame
    failed: Mapping[str, str]
    rhythms: pd.DataFrame = field(default_factory=pd.DataFrame)

    def plot_confusion(self) -> "Figure":
        from holtercloud.validation.confusion_plot import plot_confusion

        if self.confusion.empty:
            raise SettingsError("no beats were scored, so there is no confusion matrix to draw")
        return plot_confusion(ec57.Confusion(self.confusion.to_numpy()))


@dataclass(frozen=True)
class _Score:
    confusion: ec57.Confusion | None = None
    paced: bool = False
    errors: boundaries.Errors | None = None
    rhythms: pd.DataFrame | None = None


@uses_storage_options
def evaluate(
    archive: Location,
    *,
    reference: str | None = None,
    recordings: Sequence[str] | None = None,
    learning_s: float = ec57.LEARNING_S,
    workers: int | None = None,
    scheduler: str | None = None,
    storage_options: StorageOptions | None = None,
) -> Evaluation:
    """Score beats, labels, rhythms and wave boundaries.

    `reference` is the extension of the annotations to score against; by default the first of atr,
    ann, q1c and ii that a recording has. Beats and rhythms in the first `learning_s` are not
    scored.
    """
    store = layout.open_store(archive)
    entries = catalog.read_analysed(store)
    if recordings is not None:
        wanted = {
            str(name) for name in ([recordings] if isinstance(recordings, str) else recordings)
        }
        if absent := wanted - {entry.id for entry in entries}:
            raise ArchiveError(f"{store.url} has no results for {', '.join(sorted(absent))}")
        entries = [entry for entry in entries if entry.id in wanted]
    if lag := catalog.lag_of(store, [entry.id for entry in entries if entry.lags]):
        raise ArchiveError(lag)
    choices = USUAL_REFERENCES if reference is None else (reference.removeprefix("."),)
    works = []
    for entry in entries:
        assert entry.signal is not None
        if extension := next((one for one in choices if one in entry.signal.annotators), None):
            works.append(one_task(entry.id, _score, store, entry, extension, learning_s))
    if not works:
        present = {one for entry in entries if entry.signal for one in entry.signal.annotators}
        raise ArchiveError(
            f"{store.url} has no annotations named {' or '.join(choices)} to score against; "
            f"it has: {', '.join(sorted(present)) or 'none'}"
        )
    if without := len(entries) - len(works):
        log.warning("%d of %d recordings have no reference annotations", without, len(entries))
    with Cluster(workers, scheduler) as cluster:
        finished = drive(cluster, "Scoring", works, store)
    return _combine(dict(sorted(finished.results.items())), finished.failures)


def _score(store: Store, entry: Entry, extension: str, learning_s: float) -> _Score:
    signal, analysis = entry.signal, entry.analysis
    assert signal is not None
    assert analysis is not None
    marks = results.read_annotations(store, signal)
    marks = marks[marks["annotator"] == extension]
    symbol, beats = marks["symbol"], results.read_beats(store, entry.beats_home)
    marked = symbol.isin(CLASS_OF_SYMBOL.keys()).sum()
    rhythms = None
    if rhythm_scores.marks_rhythms(marks):
        timeline = read_timeline(store, entry)
        rhythms = rhythm_scores.score_rhythms(
            marks, timeline, signal.rate_hz, learning_s=learning_s
        )
    if not marked:
        if rhythms is None:
            raise ArchiveError(f"its .{extension} annotations mark no beats and no rhythms")
        return _Score(rhythms=rhythms)
    if (symbol == "(").sum() > _BRACKETED_SHARE * marked:
        found = {
            name: (beats["time_s"] + beats[f"{name}_ms"] / 1000) * signal.rate_hz
            for name in boundaries.BOUNDARIES
        }
        reference = boundaries.parse_marks(marks["sample"], symbol, signal.rate_hz)
        errors = boundaries.boundary_errors(reference, found, signal.rate_hz)
        return _Score(errors=errors, rhythms=rhythms)
    if analysis.settings["beats_from"] == extension:
        raise SettingsError(
            f"its beats were taken from .{extension}, so they cannot be scored by it"
        )
    confusion = ec57.score_beats(
        *(marks["sample"], symbol, beats["sample"], beats["label"]),
        rate_hz=signal.rate_hz,
        learning_s=learning_s,
    )
    paced = bool((symbol == "/").sum() > _PACED_SHARE * marked)
    return _Score(confusion, paced, rhythms=rhythms)


def _combine(scores: Mapping[str, _Score], failed: Mapping[str, str]) -> Evaluation:
    scored = {name: one.confusion for name, one in scores.items() if one.confusion is not None}
    errors = [one.errors for one in scores.values() if one.errors is not None]
    rhythms = [one.rhythms for one in scores.values() if one.rhythms is not None]
    rows = {name: {**one.figures(), "paced": scores[name].paced} for name, one in scored.items()}
    unpaced = sum((one for name, one in scored.items() if not scores[name].paced), ec57.Confusion())
    everything = sum(scored.values(), ec57.Confusion())
    if scored and not np.any(everything.counts):
        log.warning("No beat lies after the learning period: shorten it with --learning")
    elif rhythms and not any(one.to_numpy().any() for one in rhythms):
        log.warning("No rhythm lies after the learning period: shorten it with --learning")
    classes = {name: value for name, value in unpaced.figures().items() if name[:2] in ("v_", "s_")}
    confusion = pd.DataFrame(unpaced.counts, index=ec57.LABELS, columns=ec57.LABELS)
    return Evaluation(
        recordings=pd.DataFrame.from_dict(rows, orient="index").rename_axis("recording"),
        gross=everything.figures() | classes if scored else {},
        confusion=confusion.rename_axis(index="reference", columns="found")
        if scored
        else pd.DataFrame(),
        boundaries=boundaries.summarize_errors(errors) if errors else pd.DataFrame(),
        failed=dict(failed),
        rhythms=rhythm_scores.summarize_rhythms(rhythms) if rhythms else pd.DataFrame(),
    )
