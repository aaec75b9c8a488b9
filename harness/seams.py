"""Do errors gather at the seams between blocks? Dropping a record's first seconds moves them."""

import numpy as np
import wfdb

import holtercloud
from harness.records import write_signal
from holtercloud.ecg.grid import BLOCK_CELLS
from holtercloud.validation.beat_classes import CLASS_OF_SYMBOL
from holtercloud.validation.ec57 import MATCH_S, match
from training.datasets import read_window

NEAR_S = 2.0


def errors_by_place(records, drops_s, folder):
    """The beats and the errors (missed or extra beats) near a seam, and everywhere."""
    references = {}
    for record in records:
        window, marks = read_window(record), wfdb.rdann(str(record), "atr")
        beats_s = marks.sample[np.isin(marks.symbol, list(CLASS_OF_SYMBOL))] / window.rate_hz
        for drop_s in drops_s:
            name, first = f"{record.name}-{drop_s}", round(drop_s * window.rate_hz)
            write_signal(
                folder / "in" / name, window.signal_mv[:, first:], window.rate_hz, gain=200
            )
            references[name] = beats_s[beats_s >= drop_s] - drop_s
    holtercloud.ingest(folder / "in", folder / "archive")
    holtercloud.analyze(folder / "archive")

    archive, beats, errors = holtercloud.open_archive(folder / "archive"), [], []
    for name, reference_s in references.items():
        found_s = archive.beats(name)["time_s"].to_numpy()
        partner = match(reference_s, found_s, MATCH_S)
        beats += [*reference_s]
        errors += [*reference_s[partner < 0], *np.delete(found_s, partner[partner >= 0])]
    return {
        "beats": len(beats),
        "beats_near": _near_a_seam(beats),
        "errors": len(errors),
        "errors_near": _near_a_seam(errors),
    }


def _near_a_seam(times_s):
    shifted_s = np.array(times_s) + NEAR_S
    return int(((shifted_s >= BLOCK_CELLS) & (shifted_s % BLOCK_CELLS < 2 * NEAR_S)).sum())
