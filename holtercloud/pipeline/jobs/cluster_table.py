"""The [cluster] table of a job file."""

import pkgutil
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Annotated, Any, Self

import dask
import distributed.deploy
from distributed import Client, LocalCluster, Security
from pydantic import Field, model_validator

from holtercloud._settings import Section
from holtercloud.errors import ClusterError
from holtercloud.pipeline.runtime.cluster import LOOPBACK, SHORT_LOGS, Cluster, remote_client

_EXTRAS = {"dask_kubernetes": "kubernetes", "dask_jobqueue": "jobqueue"}
# Dask sizes a cluster by the work that it sees, and it sees only two recordings per thread. With
# its usual target of 5 s, a cohort of short recordings would never get a second worker.
_ADAPTIVE_CONFIG = {"distributed.adaptive.target-duration": "10ms"}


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
                return Cluster(connect=self._own_cluster)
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

    @contextmanager
    def _own_cluster(self) -> Iterator[Client]:
        assert self.type is not None
        make = _cluster_class(self.type)
        try:
            cluster = make(**unexposed(make, self.options))
        except Exception as error:  # each deployment library has errors of its own
            raise ClusterError(f"cannot start a {self.type}: {error}") from error
        with cluster, dask.config.set(SHORT_LOGS), Client(cluster, set_as_default=False) as client:
            if self.adapt is not None:
                with dask.config.set(_ADAPTIVE_CONFIG):
                    cluster.adapt(minimum=self.adapt.minimum, maximum=self.adapt.maximum)
            else:
                cluster.scale(self.workers)
            yield client


def unexposed(kind: type, options: dict[str, Any]) -> dict[str, Any]:
    """Dask's classes serve every network by default, and a scheduler runs any code it is sent."""
    dashboard = {"dashboard_address": f"{LOOPBACK}:0"}
    if issubclass(kind, LocalCluster):
        return dashboard | {"worker_dashboard_address": f"{LOOPBACK}:0"} | options
    if any(base.__name__ == "JobQueueCluster" for base in kind.__mro__):
        scheduler = dashboard | options.get("scheduler_options", {})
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
