"""Day-long recordings for benchmarks, tiled from a real half hour."""

import numpy as np
from scipy.signal import resample_poly

from training.datasets import DATA, read_window

RATE_HZ = 250
UNITS_PER_MV = 200  # as in the source


def write_days(record, source, days=1):
    """Repeat a MIT-BIH record, as 3 leads in format 16. The third is the others' difference."""
    window = read_window(DATA / "mitdb" / source)
    first, second = resample_poly(window.signal_mv, RATE_HZ, round(window.rate_hz), axis=1)
    tile = np.rint(np.stack([first, second, first - second], 1) * UNITS_PER_MV).astype("<i2")
    samples = round(days * 86_400 * RATE_HZ)
    record.parent.mkdir(parents=True, exist_ok=True)
    sums = np.zeros(3, np.int16)
    with record.with_suffix(".dat").open("wb") as file:
        for start in range(0, samples, len(tile)):
            part = tile[: samples - start]
            sums += part.sum(axis=0, dtype=np.int16)
            file.write(part.tobytes())
    lines = [f"{record.name} 3 {RATE_HZ} {samples}"] + [
        f"{record.name}.dat 16 {UNITS_PER_MV}/mV 16 0 {value} {total} 0 ECG{lead + 1}"
        for lead, (value, total) in enumerate(zip(tile[0], sums, strict=True))
    ]
    record.with_suffix(".hea").write_text("\n".join(lines) + "\n")
    return record
