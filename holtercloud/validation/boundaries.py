"""Scoring of wave boundaries against marks in the QT Database's notation."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
import numpy.typing as npt
import pandas as pd

from holtercloud.ecg.types import Float64
from holtercloud.validation.beat_classes import CLASS_OF_SYMBOL
from holtercloud.validation.ec57 import MATCH_S, match

__all__ = ["BOUNDARIES", "Errors", "boundary_errors", "parse_marks", "summarize_errors"]

BOUNDARIES = (
    *("p_onset", "p_peak", "p_offset"),
    *("qrs_onset", "qrs_offset"),
    *("t_onset", "t_peak", "t_offset"),
)
# Per boundary, test minus reference in ms for each reference mark; NaN where it was not found.
Errors = dict[str, Float64]

_WAVES = ("p", "qrs", "t")
_COLUMNS = [f"{wave}_{point}" for wave in _WAVES for point in ("onset", "peak", "offset")]
_WAVE_OF_SYMBOL = {"p": "p", "t": "t"} | dict.fromkeys(CLASS_OF_SYMBOL, "qrs")
# From a P peak to its QRS, or from a QRS to its T peak. A wave further off is another beat's.
LONGEST_REACH_S = 0.7


def parse_marks(samples: npt.ArrayLike, symbols: npt.ArrayLike, rate_hz: float) -> pd.DataFrame:
    """A row per marked beat: onset, peak and offset of P, QRS and T in samples, NaN if unmarked.

    A bracket belongs to the peak next to it. U waves are left out. A P or T wave whose QRS
    complex is not marked has a row of its own.
    """
    position = np.asarray(samples, np.float64).tolist()
    text = [*np.asarray(symbols, dtype=str).tolist(), ""]  # also what index −1 sees
    rows: list[dict[str, float]] = []
    last_rank, last_peak = len(_WAVES), -math.inf
    for index, peak in enumerate(position):
        wave = _WAVE_OF_SYMBOL.get(text[index])
        if wave is None:
            continue
        rank = _WAVES.index(wave)
        if rank != last_rank + 1 or peak - last_peak > LONGEST_REACH_S * rate_hz:
            rows.append({})
        last_rank, last_peak = rank, peak
        rows[-1][f"{wave}_peak"] = peak
        if text[index - 1] == "(":
            rows[-1][f"{wave}_onset"] = position[index - 1]
        if text[index + 1] == ")":
            rows[-1][f"{wave}_offset"] = position[index + 1]
    return pd.DataFrame(rows, columns=_COLUMNS, dtype=np.float64)


def boundary_errors(
    reference: Mapping[str, npt.ArrayLike] | pd.DataFrame,
    test: Mapping[str, npt.ArrayLike] | pd.DataFrame,
    rate_hz: float,
) -> Errors:
    """Match one record's boundaries, kind by kind, one to one within 150 ms.

    Both tables hold the columns of `BOUNDARIES` in samples. Test boundaries without a reference
    are no error, because the references leave most beats unmarked.
    """
    errors = {}
    for name in BOUNDARIES:
        marked, found = _present(reference[name]), _present(test[name])
        partner = match(marked, found, MATCH_S * rate_hz)
        errors[name] = (np.append(found, np.nan)[partner] - marked) * (1000.0 / rate_hz)
    return errors


def summarize_errors(records: Iterable[Errors]) -> pd.DataFrame:
    """A row per boundary.

    `mean_ms` and `sd_ms` are pooled over all found marks. `mean_record_sd_ms`, which papers often
    print, is the mean of each record's own SD: it leaves out the bias between records.
    """
    errors = list(records)
    rows = {}
    for name in BOUNDARIES:
        marked = sum(len(record[name]) for record in errors)
        found = [_present(record[name]) for record in errors]
        pooled = pd.Series(np.concatenate([np.empty(0), *found]))
        rows[name] = {
            "marked": marked,
            "found_pct": 100.0 * len(pooled) / marked if marked else math.nan,
            "mean_ms": pooled.mean(),
            "sd_ms": pooled.std(),
            "mean_record_sd_ms": pd.Series([pd.Series(e).std() for e in found], dtype=float).mean(),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("boundary")


def _present(column: npt.ArrayLike) -> Float64:
    values = np.asarray(column, np.float64)
    return np.sort(values[np.isfinite(values)])
