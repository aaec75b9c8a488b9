"""Results as WFDB annotation files."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb
import xarray as xr

from holtercloud._rhythm_notes import NOTE_OF_RHYTHM
from holtercloud.ecg.grid import Grid

_NO_ANNOTATIONS = bytes(2)  # the end mark alone, which wfdb refuses to write
_UNREADABLE = -1  # the subtype of a noise mark when no lead can be read
_NOT_CONDUCTED, _EARLY = 1, 2  # the subtype of a P mark is their sum


def _marks(
    sample: np.ndarray, symbol: object, subtype: object = 0, note: object = ""
) -> pd.DataFrame:
    return pd.DataFrame({"sample": sample, "symbol": symbol, "subtype": subtype, "note": note})


def _changes(state: np.ndarray, before: bool) -> np.ndarray:
    return np.flatnonzero(np.diff(state, prepend=before))


def beats_file(beats: pd.DataFrame, rhythms: pd.DataFrame, cells: xr.Dataset, grid: Grid) -> bytes:
    """The beats, with marks where the rhythm or the readability changes."""
    fibrillation = cells["fibrillation"].values
    readable = cells["analysable"].values | fibrillation
    noise, flutter = _changes(readable, before=True), _changes(fibrillation, before=False)
    marks = [
        _marks(noise * grid.cell_samples, "~", np.where(readable[noise], 0, _UNREADABLE)),
        _marks(flutter * grid.cell_samples, np.where(fibrillation[flutter], "[", "]")),
        _rhythm_marks(rhythms, grid),
        _marks(beats["sample"].to_numpy(), beats["label"].to_numpy()),
    ]
    return _encode(pd.concat(marks), grid.rate_hz)


def _rhythm_marks(rhythms: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    notes = rhythms["rhythm"].map(NOTE_OF_RHYTHM).to_numpy()
    marks = _marks(grid.sample_of(rhythms["start_s"].to_numpy()), "+", note=notes)
    return marks.drop_duplicates("sample", keep="last")  # a rhythm of under a sample has no place


def p_waves_file(p_waves: pd.DataFrame, grid: Grid) -> bytes:
    """The peak of every P wave, conducted or not."""
    subtype = _NOT_CONDUCTED * (p_waves["beat"] < 0) + _EARLY * p_waves["early"]
    sample = grid.sample_of(p_waves["time_s"].to_numpy())
    return _encode(_marks(sample, "p", subtype.to_numpy()), grid.rate_hz)


def waves_file(beats: pd.DataFrame, grid: Grid) -> bytes:
    """Each wave as its onset, peak and offset, in the notation of the QT Database."""
    points = {
        **{"p_onset": "(", "p_peak": "p", "p_offset": ")"},
        **{"qrs_onset": "(", "qrs_peak": "N", "qrs_offset": ")"},
        **{"t_onset": "(", "t_peak": "t", "t_offset": ")"},
    }
    # The main peak of a notched or paced complex can lie just outside its boundaries.
    peak_ms = np.fmin(np.fmax(0, beats["qrs_onset_ms"]), beats["qrs_offset_ms"])
    offset_ms = beats.assign(qrs_peak_ms=peak_ms)[[f"{name}_ms" for name in points]].to_numpy()
    sample = np.rint(
        (beats["time_s"].to_numpy()[:, None] + offset_ms / 1000) * grid.rate_hz
    ).ravel()
    inside = (sample >= 0) & (sample < grid.samples)
    symbol = np.tile(list(points.values()), len(beats))[inside]
    # A P wave may begin within the T wave before it. Readers pair brackets by their order, so
    # such marks are moved up to where they keep it.
    ordered = np.minimum.accumulate(sample[inside][::-1])[::-1]
    return _encode(_marks(ordered.astype(np.int64), symbol), grid.rate_hz)


def _encode(marks: pd.DataFrame, rate_hz: float) -> bytes:
    if marks.empty:
        return _NO_ANNOTATIONS
    marks = marks.sort_values("sample", kind="stable")
    # wfdb writes to a folder only, and accepts fewer names than a recording may have.
    with tempfile.TemporaryDirectory() as folder:
        wfdb.wrann(
            "record",
            "ann",
            marks["sample"].to_numpy(np.int64),
            symbol=marks["symbol"].tolist(),
            subtype=marks["subtype"].to_numpy(np.int64),
            aux_note=marks["note"].tolist(),
            fs=rate_hz,
            write_dir=folder,
        )
        return Path(folder, "record.ann").read_bytes()
