"""The [cluster] table of a job file."""

import pkgutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Self

import dask
import distributed.deploy
from distributed import Client, LocalCluster, Security
from pydantic import Field, model_validator

from holtercloud._settings import Section
from holtercloud.errors import ClusterError
from holtercloud.pipeline.jobs.batch_jobs import TARGET_DURATION, BatchJobs
from holtercloud.pipeline.runtime.clients import SHORT_LOGS, remote_client
from holtercloud.pipeline.runtime.cluster import LOOPBACK, Cluster

_EXTRAS = {"dask_kubernetes": "kubernetes", "dask_jobqueue": "jobqueue"}


class Tls(Section):
    ca_file: str
    cert: str
    key: str | None = None


class Adapt(Section):
    minimum: Annotated[int, Field(ge=0)] = 0
    maximum: Annotated[int, Field(ge=1)]


class ClusterTable(Section):
    """Local `workers`, a running `scheduler`, or a new cluster of the class `type`."""

    workers: Annotated[int, Field(ge=1)] | None = None
    scheduler: str | None = None
    tls: Tls | None = None
    type: str | None = None
    options: dict[str, Any] = Field(default_factory=dict)
    adapt: Adapt | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.scheduler is not None and (self.type or self.workers):
            raise ValueError("a running scheduler goes with neither `type` nor `workers`")
        if self.tls is not None and self.scheduler is None:
            raise ValueError("`tls` goes with `scheduler`; a cluster class has its own options")
        if self.type is None and (self.options or self.adapt):
            raise ValueError("`options` and `adapt` go with a cluster class in `type`")
        if self.type is not None and (self.workers is None) == (self.adapt is None):
            raise ValueError("a cluster class needs either `workers` or `adapt`")
        return self

    def cluster(self, workers: int | None = None, scheduler: str | None = None) -> Cluster:
        """The table's cluster, or the one that the arguments name in its place."""
        if workers is None and scheduler is None:
            if self.type is not None:
                own = _OwnCluster(self)
                return Cluster(connect=own.connect, check=own.check)
            workers, scheduler = self.workers, self.scheduler
        if workers is None and scheduler is not None and self.tls is not None:
            security = Security(
                require_encryption=True,
                tls_ca_file=self.tls.ca_file,
                tls_client_cert=self.tls.cert,
                tls_client_key=self.tls.key,
            )
            return Cluster(connect=partial(remote_client, scheduler, security))
        return Cluster(workers, scheduler)


@dataclass
class _OwnCluster:
    table: ClusterTable
    jobs: BatchJobs | None = None

    @contextmanager
    def connect(self) -> Iterator[Client]:
        table = self.table
        assert table.type is not None
        make = _cluster_class(table.type)
        try:
            cluster = make(**unexposed(make, table.options))
        except Exception as error:  # each deployment library has errors of its own
            raise ClusterError(f"cannot start a {table.type}: {error}") from error
        with (
            cluster,
            dask.config.set(SHORT_LOGS),
            Client(cluster, set_as_default=False) as client,
            self._scaled(cluster),
        ):
            yield client

    def _scaled(self, cluster: Any) -> AbstractContextManager[None]:
        workers, adapt = self.table.workers or 0, self.table.adapt
        least, most = (workers, workers) if adapt is None else (adapt.minimum, adapt.maximum)
        if _has_batch_jobs(type(cluster)):
            self.jobs = BatchJobs(cluster, least, most)
            return self.jobs.kept()
        if adapt is None:
            cluster.scale(workers)
        else:
            with dask.config.set({"distributed.adaptive.target-duration": TARGET_DURATION}):
                cluster.adapt(minimum=least, maximum=most)
        return nullcontext()

    def check(self) -> None:
        if self.jobs is not None:
            self.jobs.check()


def _has_batch_jobs(kind: type) -> bool:
    return any(base.__name__ == "JobQueueCluster" for base in kind.__mro__)


def unexposed(kind: Any, options: dict[str, Any]) -> dict[str, Any]:
    """Dask's classes serve every network by default, and a scheduler runs any code it is sent."""
    dashboard = {"dashboard_address": f"{LOOPBACK}:0"}
    if issubclass(kind, LocalCluster):
        return dashboard | {"worker_dashboard_address": f"{LOOPBACK}:0"} | options
    if _has_batch_jobs(kind):
        name = options.get("config_name") or kind.job_cls.default_config_name()
        of_the_site = dask.config.get(f"jobqueue.{name}.scheduler-options", None) or {}
        scheduler = dashboard | options.get("scheduler_options", of_the_site)
        return {"security": True} | options | {"scheduler_options": scheduler}
    return options


def _cluster_class(name: str) -> Any:
    try:
        found = pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        extra = _EXTRAS.get(name.partition(".")[0])
        hint = f"; install holtercloud with its extra [{extra}]" if extra else ""
        raise ClusterError(f"cannot import the cluster class {name}: {error}{hint}") from error
    if not (isinstance(found, type) and issubclass(found, distributed.deploy.Cluster)):
        raise ClusterError(f"{name} is not a Dask cluster class")
    return found
