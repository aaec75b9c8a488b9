"""Job files: commands, their settings and a cluster, in TOML.

A stage's table takes the arguments of the function of that name, so the two cannot drift apart.
"""

import difflib
import inspect
import logging
import os
import posixpath
import typing
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import pandas as pd
from pydantic import BeforeValidator, Field, create_model, field_validator, model_validator

from holtercloud._settings import Section, validated
from holtercloud._storage import Location, StorageOptions, absolute_url, access_to
from holtercloud.archive import cohort
from holtercloud.errors import SettingsError
from holtercloud.formats.text import read_toml
from holtercloud.leads.built_in import built_in
from holtercloud.pipeline.analyze.settings import Settings
from holtercloud.pipeline.cohort.summary import summarize
from holtercloud.pipeline.commands import analyze, ingest, run
from holtercloud.pipeline.deliver.evaluation import Evaluation, evaluate
from holtercloud.pipeline.deliver.exporting import export
from holtercloud.pipeline.deliver.reporting import report
from holtercloud.pipeline.derive.commands import derive_apply, derive_fit
from holtercloud.pipeline.enhance.command import enhance
from holtercloud.pipeline.jobs.cluster_table import ClusterTable
from holtercloud.pipeline.maintain.deletion import prune, remove
from holtercloud.pipeline.maintain.verification import verify
from holtercloud.pipeline.outcome import Outcome

_COMMANDS: tuple[Callable[..., Any], ...] = (
    *(run, ingest, analyze, summarize, report),
    *(enhance, derive_fit, derive_apply),
    *(export, evaluate, verify, prune, remove),
)
STAGES = {command.__name__: command for command in _COMMANDS}
_STORAGE = ("source_options", "storage_options")
_GIVEN_BY_THE_JOB = ("source", "archive", "workers", "scheduler", *_STORAGE)

log = logging.getLogger(__name__)


def _parameters(stage: str) -> dict[str, inspect.Parameter]:
    return dict(inspect.signature(STAGES[stage], eval_str=True).parameters)


def _stage_table(stage: str) -> type[Section]:
    parameters = _parameters(stage)
    fields: dict[str, Any] = {
        name: (one.annotation, ... if one.default is one.empty else one.default)
        for name, one in parameters.items()
        if name not in _GIVEN_BY_THE_JOB and one.kind is not one.VAR_KEYWORD
    }
    return create_model(stage, __base__=Settings if "settings" in parameters else Section, **fields)


def _a_table(options: Any) -> Any:
    """The usual message would quote the value, which may be a secret."""
    if not isinstance(options, dict):
        raise ValueError("must be a table, such as { anon = true }")
    return options


_Options = Annotated[dict[str, Any], BeforeValidator(_a_table)]


class _Source(Section):
    url: str
    options: _Options | None = None  # in place of the job's `source_options`

    @model_validator(mode="wrap")
    @classmethod
    def _url_alone(cls, value: Any, handler: Callable[[Any], Self]) -> Self:
        return handler({"url": value} if isinstance(value, str) else value)


class _Job(Section):
    archive: str
    sources: list[_Source] = Field(default_factory=list)
    source_options: _Options = Field(default_factory=dict)
    storage_options: _Options = Field(default_factory=dict)
    stages: list[str] = Field(default=["run"], min_length=1)
    cluster: ClusterTable = ClusterTable()

    @field_validator("sources", "stages", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return [value] if isinstance(value, str | dict) else value

    @model_validator(mode="after")
    def _stages_fit(self) -> Self:
        for stage in self.stages:
            if stage not in STAGES:
                close = difflib.get_close_matches(stage, STAGES, n=1)
                hint = (
                    f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(STAGES)}"
                )
                raise ValueError(f"unknown stage {stage!r}; {hint}")
            if "source" in _parameters(stage) and not self.sources:
                raise ValueError(f"the stage {stage!r} needs `sources`")
        # Settings that would silently have no effect are worse than an error.
        if idle := sorted(self.model_fields_set & set(STAGES) - set(self.stages)):
            raise ValueError(f"[{idle[0]}] has settings, but is not in stages = {self.stages}")
        if self.sources and not any("source" in _parameters(stage) for stage in self.stages):
            raise ValueError("`sources` needs the stage 'ingest' or 'run'")
        if self.source_options and not self.sources:
            raise ValueError(
                "`source_options` needs `sources`; the archive's are `storage_options`"
            )
        return self


def job(
    file: Location,
    *,
    check: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    source_options: StorageOptions | None = None,
    storage_options: StorageOptions | None = None,
) -> Outcome:
    """Run the stages of a job file in order, on one cluster. See docs/using/operations.md.

    Parameters
    ----------
    file : path or URL
        The job, in TOML: its `archive`, `sources` and `stages`, and for a stage a table with the
        arguments of the function of that name. Relative paths start from the file's folder.
    check : bool
        Only validate the file.
    workers : int, optional
        How many local worker processes to start, in place of the file's `[cluster]`.
    scheduler : str, optional
        Or else the address of a running Dask scheduler, or its .json file.
    source_options, storage_options : dict, optional
        Options of fsspec for the sources and for the archive. They are added to the file's own.

    Returns
    -------
    Outcome
        Of all stages together: a recording that failed in any is in `failed`. Empty with `check`.

    Examples
    --------
    >>> with open("nightly.toml", "w") as file:
    ...     print('sources = ["recordings"]', file=file)
    ...     print('archive = "new-study"', file=file)
    ...     print('stages = ["ingest", "verify"]', file=file)
    >>> print(holtercloud.job("nightly.toml"))
    2 done
    """
    url = absolute_url(file)
    with access_to(url, storage_options).in_force():
        values = read_toml(url)
    for name, given in zip(_STORAGE, (source_options, storage_options), strict=True):
        if isinstance(values.setdefault(name, {}), dict):
            values[name] |= given or {}
    tables: dict[str, Any] = {stage: (dict[str, Any], {}) for stage in STAGES}
    plan = validated(create_model("job", __base__=_Job, **tables), values, url)
    calls = list(_calls(plan, values, url))
    cluster = _with_files_beside(plan.cluster, url).cluster(workers, scheduler)
    if check:
        return Outcome()
    done, unchanged, failed = set[str](), set[str](), dict[str, str]()
    with cluster:
        for stage, arguments in calls:
            log.info("Stage %s", stage)
            result = STAGES[stage](**arguments)
            failed |= _failures(result)
            if isinstance(result, Outcome):
                recordings = set(result.done) - {cohort.POINTER}
                # These two do their work anew each time, so they do not show what was new.
                (unchanged if stage in ("export", "verify") else done).update(recordings)
                unchanged |= set(result.unchanged)
                log.info("Stage %s: %s", stage, result)
            elif isinstance(result, Evaluation):
                log.info("Gross scores: %s", dict(result.gross))
    return Outcome(
        tuple(sorted(done - failed.keys())), tuple(sorted(unchanged - done - failed.keys())), failed
    )


def _failures(result: object) -> Mapping[str, str]:
    if isinstance(result, pd.DataFrame):
        return result.attrs["failed"]
    return getattr(result, "failed", {})


def _calls(plan: _Job, values: dict[str, Any], url: str) -> Iterator[tuple[str, dict[str, Any]]]:
    for stage in plan.stages:
        table = validated(_stage_table(stage), values.get(stage, {}), f"{url}, [{stage}]")
        arguments = table.model_dump(exclude_unset=True) | {"archive": plan.archive}
        arguments["storage_options"] = plan.storage_options
        parameters = _parameters(stage)
        for source in plan.sources if "source" in parameters else [None]:
            call = dict(arguments)
            if source is not None:
                options = plan.source_options if source.options is None else source.options
                call |= {"source": source.url, "source_options": options}
            yield (
                stage,
                {
                    name: _beside(url, value) if _is_path(parameters.get(name), value) else value
                    for name, value in call.items()
                },
            )


def _is_path(parameter: inspect.Parameter | None, value: Any) -> bool:
    if parameter is None or not isinstance(value, str):
        return False
    is_name = parameter.name == "transform" and value.lower() in built_in()
    return not is_name and os.PathLike[str] in typing.get_args(parameter.annotation)


def _beside(job_url: str, path: str) -> str:
    if not path:
        raise SettingsError(f"{job_url}: a path is empty")
    if "://" in path or Path(path).expanduser().is_absolute():
        return path
    protocol, separator, folder = posixpath.dirname(job_url).rpartition("://")
    return f"{protocol}{separator}{posixpath.normpath(f'{folder}/{path}')}"


def _with_files_beside(table: ClusterTable, url: str) -> ClusterTable:
    changes: dict[str, Any] = {}
    if table.scheduler is not None and table.scheduler.endswith(".json"):
        changes["scheduler"] = _beside(url, table.scheduler)
    if table.tls is not None:
        files = table.tls.model_dump(exclude_none=True)
        located = {name: absolute_url(_beside(url, path)) for name, path in files.items()}
        changes["tls"] = table.tls.model_copy(update=located)
    return table.model_copy(update=changes)
