"""The last task of a recording's graph: its measures, and publishing them with the beats."""

from typing import Any

import numpy as np

from holtercloud._version import __version__
from holtercloud.archive import catalog, integrity, layout, results
from holtercloud.archive.catalog import Entry, StoredResult
from holtercloud.archive.store import Store
from holtercloud.errors import ArchiveError
from holtercloud.measures import summary
from holtercloud.measures.settings import MeasureSettings


def _identity(entry: Entry, settings: MeasureSettings) -> dict[str, Any]:
    return {
        "input": entry.measures_input(),
        "algorithm": summary.ALGORITHM,
        "settings": settings.model_dump(mode="json"),
    }


def _folder(entry: Entry, settings: MeasureSettings) -> str:
    return layout.stage_folder(entry.id, "measures", layout.key_of(_identity(entry, settings)))


def is_measured(entry: Entry, settings: MeasureSettings) -> bool:
    return entry.measures is not None and entry.measures.folder == _folder(entry, settings)


def measure_and_publish(store: Store, entry: Entry, settings: MeasureSettings) -> Entry:
    """Measure `entry.analysis`, which may not be published yet, and publish both at once."""
    signal, analysis = entry.signal, entry.analysis
    assert signal is not None
    assert analysis is not None
    cells = results.read_results(store, analysis, ["analysable", "weight"])
    analysed = summary.Analysed(
        beats=results.read_beats(store, analysis),
        duration_s=signal.samples / signal.rate_hz,
        cell_s=cells.attrs["cell_s"],
        analysable=cells["analysable"].values,
        weight=cells["weight"].values,
        start_time=entry.start[1],
    )
    identity, folder = _identity(entry, settings), _folder(entry, settings)
    content = {
        "recording": entry.id,
        "software": __version__,
        **identity,
        "leads": cells["lead"].values.tolist(),
        "values": {
            name: _plain(value) for name, value in summary.measure(analysed, settings).items()
        },
    }
    checksums = integrity.write_files(store, folder, {results.SUMMARY: layout.to_json(content)})
    measures = StoredResult(
        folder=folder, checksum=integrity.seal(store, folder, checksums), **identity
    )

    def changes(current: Entry) -> dict[str, Any]:
        if current.signal is None or current.signal.fingerprint != signal.fingerprint:
            raise ArchiveError("it was replaced or removed while it was analysed")
        failure = current.failure if current.failure and current.failure.stage == "ingest" else None
        return {"analysis": analysis, "measures": measures, "failure": failure}

    return catalog.publish(store, entry.id, changes)


def _plain(value: Any) -> Any:
    """A number or array as JSON has it, with null for NaN."""
    array = np.asarray(value)
    if array.dtype.kind == "f":
        array = np.where(np.isfinite(array), array.astype(object), None)
    return array.tolist()
