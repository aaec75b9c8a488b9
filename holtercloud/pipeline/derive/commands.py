"""The commands that fit, score and apply transforms to derived leads."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import PurePosixPath
from typing import get_args

import numpy as np
import pandas as pd

from holtercloud._docstrings import documented
from holtercloud._settings import validated
from holtercloud._storage import Location, StorageOptions, absolute_url, uses_storage_options
from holtercloud._version import __version__
from holtercloud.archive import derived, layout
from holtercloud.archive.catalog import Entry
from holtercloud.archive.store import Store
from holtercloud.errors import ArchiveError, SettingsError
from holtercloud.formats.lead_names import canonical_lead
from holtercloud.leads import levkov
from holtercloud.leads.criteria import Floats
from holtercloud.leads.electrodes import TWELVE_LEADS, assumptions_on
from holtercloud.leads.moments import BAND_HZ, Moments
from holtercloud.leads.transform import Transform, matrix_for, rows_of
from holtercloud.pipeline.derive.graph import reduce_cohort
from holtercloud.pipeline.derive.transform_files import read_transform, write_transform
from holtercloud.pipeline.lead_stage import LeadStage, Names, choose_entries, split_names
from holtercloud.pipeline.outcome import Outcome, outcome_of
from holtercloud.pipeline.runtime.cluster import Cluster
from holtercloud.pipeline.runtime.driving import drive
from holtercloud.pipeline.runtime.run_record import recorded
from holtercloud.pipeline.runtime.work import Step, Steps, Submit

# Raise this with any change to what `derive_apply` stores: archives then redo it.
ALGORITHM = 1
DECIMALS = 4  # of a fitted coefficient: under a µV on any ECG

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TransformScores:
    """How like the recorded leads a transform's are, as `derive_fit` and `derive_score` give it.

    The scores are Levkov's: the distance `d`, the correlation `r` and the regression coefficient
    `b`. Equal leads have 0, 1 and 1.

    Attributes
    ----------
    transform : leads.Transform
        The one that was fitted or scored.
    recordings : pandas.DataFrame
        A row per `recording` and `lead`, with `d`, `r` and `b`.
    cross_validated : bool
        Whether each row is of a transform that was fitted without the recording's subject.
    failed : dict
        For each id that took no part, the reason.

    Examples
    --------
    >>> scores = holtercloud.derive_fit("study", inputs="I,II", outputs="III,aVF")
    >>> scores.leads.loc["III"].round(2).to_dict()
    {'d': 0.0, 'r': 1.0, 'b': 1.0}
    """

    transform: Transform
    recordings: pd.DataFrame
    cross_validated: bool
    failed: Mapping[str, str]

    @property
    def leads(self) -> pd.DataFrame:
        """The means of `d`, `r` and `b` over the recordings, with a row per lead."""
        return self.recordings.groupby("lead", sort=False)[["d", "r", "b"]].mean()


@documented
@uses_storage_options
def derive_fit(
    archive: Location,
    out: Location | None = None,
    *,
    inputs: Names,
    outputs: Names = TWELVE_LEADS,
    method: levkov.Method = "least-squares",
    correct_b: bool | None = None,
    recordings: Names | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    storage_options: StorageOptions | None = None,
) -> TransformScores:
    """Fit a transform from some leads to others, on recordings that have both sets.

    The recordings need only be ingested. They are pooled: name those of one patient for a
    transform of their own. See docs/methods/derive.md.

    Parameters
    ----------
    {archive}
    out : path or URL, optional
        The TOML file to write the transform to. By default, none is written.
    inputs : str or list of str
        The leads to derive from.
    outputs : str or list of str
        The leads to derive. By default, the 12 standard ones.
    method : "least-squares" or "lead-vectors"
        Minimize the squared error, or go by Dower's lead vectors, as Levkov does.
    correct_b : bool, optional
        Divide each lead by its mean regression coefficient, which restores its amplitude. By
        default, only for "lead-vectors".
    recordings : str or list of str, optional
        The ids to fit on. By default, all.
    {workers, scheduler, storage_options}

    Returns
    -------
    TransformScores
        The `transform` and its scores, which are cross-validated if there are several subjects.

    Examples
    --------
    >>> scores = holtercloud.derive_fit("study", "mine.toml", inputs="I,II,V2", outputs="V5")
    >>> scores.transform.inputs, scores.cross_validated
    (('I', 'II', 'V2'), True)
    """
    if method not in get_args(levkov.Method):
        raise SettingsError(f"method: choose {', '.join(get_args(levkov.Method))}, not {method!r}")
    given, wanted = _leads("inputs", inputs), _leads("outputs", outputs)
    by_vectors = levkov.by_lead_vectors(given, wanted) if method == "lead-vectors" else None
    fitting = levkov.Fitting(by_vectors, by_vectors is not None if correct_b is None else correct_b)
    with Cluster(workers, scheduler) as cluster:
        cohort = _measure(cluster, layout.open_store(archive), recordings, given, wanted)
    matrix = np.round(fitting.fit(levkov.Pool.of(cohort.moments)), DECIMALS)
    if not (reached := matrix.any(axis=1)).all():
        raise ArchiveError(f"{wanted[reached.argmin()]} has nothing in common with the inputs")
    transform = Transform(
        name=method if out is None else PurePosixPath(absolute_url(out)).stem,
        origin=_origin(method, fitting.correct_b, cohort),
        assumptions=assumptions_on(given if by_vectors is not None else cohort.computed),
        inputs=given,
        coefficients=rows_of(wanted, matrix),
    )
    _warn(transform)
    if out is not None:
        write_transform(transform, out)
    if len(set(cohort.subjects)) == 1:
        return cohort.scores(transform, levkov.similarity(matrix, cohort.moments), False)
    return cohort.scores(transform, fitting.cross_validate(cohort.moments, cohort.subjects), True)


@documented
@uses_storage_options
def derive_score(
    archive: Location,
    transform: Location | Transform,
    *,
    recordings: Names | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    storage_options: StorageOptions | None = None,
) -> TransformScores:
    """Compare the leads that a transform derives with those that were recorded.

    A recording must have all of its inputs and outputs, or the standard leads that give them.

    Parameters
    ----------
    {archive}
    transform : str, path, URL or leads.Transform
        A transform, or a name or file that `read_transform` takes.
    recordings : str or list of str, optional
        The ids to score on. By default, all.
    {workers, scheduler, storage_options}

    Returns
    -------
    TransformScores
        The distance, correlation and regression coefficient, by recording and lead.

    Examples
    --------
    >>> fitted = holtercloud.derive_fit("study", inputs="I,II,V2", outputs="V5", recordings="100")
    >>> scores = holtercloud.derive_score("study", fitted.transform, recordings="101")
    >>> scores.recordings.columns.tolist()
    ['recording', 'lead', 'd', 'r', 'b']
    """
    chosen, store = _chosen(transform), layout.open_store(archive)
    outputs = [canonical_lead(name) for name in chosen.outputs]
    with Cluster(workers, scheduler) as cluster:
        cohort = _measure(cluster, store, recordings, chosen.inputs, outputs)
    return cohort.scores(chosen, levkov.similarity(chosen.matrix, cohort.moments), False)


@documented
@uses_storage_options
def derive_apply(
    archive: Location,
    transform: Location | Transform,
    *,
    recordings: Names | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    storage_options: StorageOptions | None = None,
) -> Outcome:
    """Give recordings the derived leads of a transform, in place of any that they had.

    Only the transform is stored: `Archive.derived_signal` computes the leads as they are read.

    Parameters
    ----------
    {archive}
    transform : str, path, URL or leads.Transform
        A transform, or a name or file that `read_transform` takes.
    recordings : str or list of str, optional
        The ids to give them to. By default, all.
    {workers, scheduler, storage_options}

    Returns
    -------
    Outcome
        A recording that lacks one of the transform's inputs is in `failed`. If all do, a
        `SettingsError` is raised and nothing is changed.

    Examples
    --------
    >>> print(holtercloud.derive_apply("study", "i-ii-v2-v5"))
    2 done
    """
    chosen, store = _chosen(transform), layout.open_store(archive)
    with (
        Cluster(workers, scheduler) as cluster,
        recorded(store, "derive apply", transform=chosen.name) as record,
    ):
        entries = choose_entries(store, recordings)
        # The wrong transform for the whole archive should leave no failures behind.
        if all(misfits := [_misfit(chosen, entry) for entry in entries]):
            raise SettingsError(f"{entries[0].id}: {misfits[0]}")
        for assumption in chosen.assumptions:
            log.info("%s assumes: %s", chosen.name, assumption)
        stages = [_stage(store, entry, chosen) for entry in entries]
        works = [one.work(partial(_apply, one, chosen)) for one in stages if not one.is_done]
        finished = drive(cluster, "Deriving leads", works, store)
        record.outcome = outcome_of(finished, (entry.id for entry in entries))
    return record.outcome


def _chosen(transform: Location | Transform) -> Transform:
    if isinstance(transform, Transform | Mapping):  # a job file's inline table is a mapping
        chosen = validated(Transform, dict(transform), "transform")
    else:
        chosen = read_transform(transform)
    _warn(chosen)
    return chosen


def _warn(transform: Transform) -> None:
    for warning in transform.warnings:
        log.warning("%s", warning)


def _misfit(transform: Transform, entry: Entry) -> SettingsError | None:
    assert entry.signal is not None
    try:
        matrix_for(transform, entry.signal.leads)
    except SettingsError as error:
        return error
    return None


def _stage(store: Store, entry: Entry, transform: Transform) -> LeadStage:
    settings = {"transform": transform.name, "sha256": layout.sha256(transform.to_toml().encode())}
    identity = {"input": entry.derived_input(), "algorithm": ALGORITHM, "settings": settings}
    return LeadStage(store, entry, "derive", identity)


def _apply(stage: LeadStage, transform: Transform, submit: Submit) -> Steps:
    if misfit := _misfit(transform, stage.entry):
        raise misfit
    files = {derived.TRANSFORM: transform.to_toml().encode()}
    files["provenance.json"] = layout.to_json(stage.provenance)
    yield Step(submit(stage.publish, files), share=1.0)


def _leads(option: str, names: Names) -> tuple[str, ...]:
    if not (leads := split_names([canonical_lead(name) for name in split_names(names)])):
        raise SettingsError(f"{option}: no lead is named")
    return leads


@dataclass(frozen=True)
class _Cohort:
    entries: list[Entry]
    moments: Moments
    computed: list[str]  # the inputs that some recordings only had by way of the standard leads
    failed: Mapping[str, str]

    @property
    def subjects(self) -> list[str]:
        return [str(entry.metadata.get("subject") or entry.id) for entry in self.entries]

    def scores(self, transform: Transform, values: Floats, crossed: bool) -> TransformScores:
        ids = [entry.id for entry in self.entries]
        index = pd.MultiIndex.from_product([ids, transform.outputs], names=["recording", "lead"])
        table = pd.DataFrame(values.reshape(-1, 3), index, ["d", "r", "b"]).reset_index()
        return TransformScores(transform, table, crossed, self.failed)


def _measure(
    cluster: Cluster,
    store: Store,
    recordings: Names | None,
    inputs: Sequence[str],
    outputs: Sequence[str],
) -> _Cohort:
    chosen = choose_entries(store, recordings)
    finished = reduce_cohort(cluster, store, chosen, [*inputs, *outputs])
    failed = dict(sorted(finished.failures.items()))
    if not (entries := [entry for entry in chosen if entry.id in finished.results]):
        raise ArchiveError(f"no recording can be used; {chosen[0].id}: {failed[chosen[0].id]}")
    everywhere = set.intersection(*(set(entry.signal.leads) for entry in entries if entry.signal))
    computed = [name for name in inputs if name not in everywhere]
    if assumptions := assumptions_on(computed):
        log.warning("%s Leads from the same electrodes flatter the scores", " ".join(assumptions))
    moments = Moments(np.array([finished.results[one.id] for one in entries]), len(inputs))
    return _Cohort(entries, moments, computed, failed)


def _origin(method: str, corrected: bool, cohort: _Cohort) -> str:
    """It names no recording, since the file goes where `remove` cannot follow."""
    data = layout.key_of([entry.derived_input() for entry in cohort.entries])
    how = "Least squares" if method == "least-squares" else "Dower's lead vectors"
    return (
        f"{how}{', corrected by b' * corrected}; recordings: {len(cohort.entries)}, subjects: "
        f"{len(set(cohort.subjects))}, fingerprint: {data}, band: {BAND_HZ[0]:g} to "
        f"{BAND_HZ[1]:g} Hz; by holtercloud {__version__}."
    )
