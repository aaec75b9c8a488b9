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
    from holtercloud import formats, leads, measures
    from holtercloud.archive.reader import Archive, open_archive
    from holtercloud.formats.probe import probe
    from holtercloud.pipeline.analyze.pinning import pin
    from holtercloud.pipeline.arrays.analysis import SignalAnalysis, analyze_signal
    from holtercloud.pipeline.cohort.summary import summarize
    from holtercloud.pipeline.commands import analyze, ingest, list_sources, run
    from holtercloud.pipeline.deliver.evaluation import Evaluation, evaluate
    from holtercloud.pipeline.deliver.exporting import export
    from holtercloud.pipeline.deliver.reporting import report
    from holtercloud.pipeline.deliver.viewing import view
    from holtercloud.pipeline.demonstration import demo
    from holtercloud.pipeline.derive.commands import (
        TransformScores,
        derive_apply,
        derive_fit,
        derive_score,
    )
    from holtercloud.pipeline.derive.transform_files import read_transform
    from holtercloud.pipeline.enhance.command import enhance
    from holtercloud.pipeline.jobs.job_file import job
    from holtercloud.pipeline.maintain.deletion import Pruned, prune, remove
    from holtercloud.pipeline.maintain.status import status
    from holtercloud.pipeline.maintain.verification import verify
    from holtercloud.pipeline.outcome import Outcome
    from holtercloud.pipeline.review.auditing import draw_audit
    from holtercloud.pipeline.review.correcting import correct
    from holtercloud.reports.viewer.server import Viewer

# Loaded on first use, so that `holtercloud --help` does not wait for Dask and numba.
_HOMES = {
    "archive.reader": ("Archive", "open_archive"),
    "formats.probe": ("probe",),
    "pipeline.arrays.analysis": ("SignalAnalysis", "analyze_signal"),
    "pipeline.analyze.pinning": ("pin",),
    "pipeline.commands": ("analyze", "ingest", "list_sources", "run"),
    "pipeline.maintain.deletion": ("Pruned", "prune", "remove"),
    "pipeline.demonstration": ("demo",),
    "pipeline.derive.commands": ("TransformScores", "derive_apply", "derive_fit", "derive_score"),
    "pipeline.enhance.command": ("enhance",),
    "pipeline.deliver.evaluation": ("Evaluation", "evaluate"),
    "pipeline.deliver.exporting": ("export",),
    "pipeline.jobs.job_file": ("job",),
    "pipeline.outcome": ("Outcome",),
    "pipeline.deliver.reporting": ("report",),
    "pipeline.review.auditing": ("draw_audit",),
    "pipeline.review.correcting": ("correct",),
    "pipeline.maintain.status": ("status",),
    "pipeline.cohort.summary": ("summarize",),
    "pipeline.derive.transform_files": ("read_transform",),
    "pipeline.maintain.verification": ("verify",),
    "reports.viewer.server": ("Viewer",),
    "pipeline.deliver.viewing": ("view",),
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
    "SignalAnalysis",
    "SourceError",
    "TransformScores",
    "Viewer",
    "__version__",
    "analyze",
    "analyze_signal",
    "correct",
    "demo",
    "derive_apply",
    "derive_fit",
    "derive_score",
    "draw_audit",
    "enhance",
    "evaluate",
    "export",
    "formats",
    "ingest",
    "job",
    "leads",
    "list_sources",
    "measures",
    "open_archive",
    "pin",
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
        if name in ("formats", "leads", "measures"):
            return import_module(f"{__name__}.{name}")
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
