"""Scores of the results against the reference annotations that were ingested."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from holtercloud._docstrings import documented
from holtercloud._storage import Location, StorageOptions, uses_storage_options
from holtercloud.archive import catalog, layout, results
from holtercloud.archive.catalog import Entry
from holtercloud.archive.store import Store
from holtercloud.archive.stored_analysis import read_timeline
from holtercloud.errors import ArchiveError, SettingsError
from holtercloud.pipeline.runtime.calls import CALL_S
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
    """The scores that `evaluate` gives, after ANSI/AAMI EC57. See docs/reference/scoring.md.

    A table for which no reference exists is empty.

    Attributes
    ----------
    recordings : pandas.DataFrame
        A row per recording: the beats `matched`, `missed` and `extra`, `qrs_sensitivity_pct` and
        `qrs_predictivity_pct`, the same two with `v_` and `s_`, and whether it is `paced`.
    gross : dict
        Those figures of all beats pooled. V and S leave out paced recordings, as EC57 does.
    confusion : pandas.DataFrame
        The beats of the unpaced recordings, with a row per reference class and a column per class
        found. The row "none" has the extra beats, and the column "none" the missed ones.
    boundaries : pandas.DataFrame
        A row per boundary of a wave: how many are `marked`, `found_pct`, and the error's `mean_ms`
        and `sd_ms`.
    failed : dict
        For each id that could not be scored, the reason.
    rhythms : pandas.DataFrame
        A row per rhythm that the reference names, over all recordings: `episode_sensitivity_pct`
        and `episode_predictivity_pct`, the same two with `duration_`, and the counts behind them.

    Examples
    --------
    >>> scores = holtercloud.evaluate("study", learning_s=0)
    >>> scores.recordings[["missed", "extra"]]
               missed  extra
    recording
    100             0      0
    101             0      0
    """

    recordings: pd.DataFrame
    gross: Mapping[str, float]
    confusion: pd.DataFrame
    boundaries: pd.DataFrame
    failed: Mapping[str, str]
    rhythms: pd.DataFrame = field(default_factory=pd.DataFrame)

    def plot_confusion(self) -> "Figure":
        """Draw the confusion matrix of the beats' classes.

        Returns
        -------
        matplotlib.figure.Figure
            The counts, each shaded by its share of the reference class.

        Examples
        --------
        >>> holtercloud.evaluate("study", learning_s=0).plot_confusion().savefig("confusion.png")
        """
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


@documented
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
    """Score beats, labels, rhythms and wave boundaries against the recordings' own annotations.

    Corrected results are scored as corrected. Recordings without such annotations are passed over.

    Parameters
    ----------
    {archive}
    reference : str, optional
        The extension of the annotations to score against. By default, the first of "atr", "ann",
        "q1c" and "ii" that a recording has.
    recordings : list of str, optional
        The ids to score. By default, all that are analysed.
    learning_s : float
        Beats and rhythms in the first so many seconds are not scored. EC57 leaves out five
        minutes, so give 0 for short recordings.
    {workers, scheduler, storage_options}

    Returns
    -------
    Evaluation
        Sensitivity and positive predictivity, by recording and pooled.

    Examples
    --------
    >>> holtercloud.evaluate("study", learning_s=0).gross["qrs_sensitivity_pct"]
    100.0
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
            works.append(
                one_task(entry.id, _score, store, entry, extension, learning_s, cost_s=CALL_S)
            )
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
