"""Analysis of large Holter ECG archives, on zarr, xarray and Dask.

The names in `__all__` are the public API. The other modules below this one are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from holtercloud._version import __version__
from holtercloud.errors import (
    ArchiveError,
    ClusterError,
    HoltercloudError,
    SettingsError,
    SourceError,
)

if TYPE_CHECKING:
    from holtercloud import leads
    from holtercloud.archive.reader import Archive, open_archive
    from holtercloud.formats.probe import probe
    from holtercloud.pipeline.commands import analyze, ingest, list_sources, run
    from holtercloud.pipeline.deletion import Pruned, prune, remove
    from holtercloud.pipeline.demonstration import demo
    from holtercloud.pipeline.deriving import (
        TransformScores,
        derive_apply,
        derive_fit,
        derive_score,
    )
    from holtercloud.pipeline.enhancing import enhance
    from holtercloud.pipeline.evaluation import Evaluation, evaluate
    from holtercloud.pipeline.exporting import export
    from holtercloud.pipeline.jobs import job
    from holtercloud.pipeline.outcome import Outcome
    from holtercloud.pipeline.reporting import report
    from holtercloud.pipeline.status import status
    from holtercloud.pipeline.summary import summarize
    from holtercloud.pipeline.transform_files import read_transform
    from holtercloud.pipeline.verification import verify
    from holtercloud.reports.viewer.server import Viewer, view

# Loaded on first use, so that `holtercloud --help` does not wait for Dask and numba.
_HOMES = {
    "archive.reader": ("Archive", "open_archive"),
    "formats.probe": ("probe",),
    "pipeline.commands": ("analyze", "ingest", "list_sources", "run"),
    "pipeline.deletion": ("Pruned", "prune", "remove"),
    "pipeline.demonstration": ("demo",),
    "pipeline.deriving": ("TransformScores", "derive_apply", "derive_fit", "derive_score"),
    "pipeline.enhancing": ("enhance",),
    "pipeline.evaluation": ("Evaluation", "evaluate"),
    "pipeline.exporting": ("export",),
    "pipeline.jobs": ("job",),
    "pipeline.outcome": ("Outcome",),
    "pipeline.reporting": ("report",),
    "pipeline.status": ("status",),
    "pipeline.summary": ("summarize",),
    "pipeline.transform_files": ("read_transform",),
    "pipeline.verification": ("verify",),
    "reports.viewer.server": ("Viewer", "view"),
}

__all__ = [
    "Archive",
    "ArchiveError",
    "ClusterError",
    "Evaluation",
    "HoltercloudError",
    "Outcome",
    "Pruned",
    "SettingsError",
    "SourceError",
    "TransformScores",
    "Viewer",
    "__version__",
    "analyze",
    "demo",
    "derive_apply",
    "derive_fit",
    "derive_score",
    "enhance",
    "evaluate",
    "export",
    "ingest",
    "job",
    "leads",
    "list_sources",
    "open_archive",
    "probe",
    "prune",
    "read_transform",
    "remove",
    "report",
    "run",
    "status",
    "summarize",
    "verify",
    "view",
]


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "leads":
            return import_module(f"{__name__}.leads")
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
