"""Small WFDB records for tests."""

import numpy as np

from holtercloud.validation.simulator import simulate, write_wfdb

MISSING = -32768


def write_simulated(record, scenario):
    record.parent.mkdir(parents=True, exist_ok=True)
    simulation = simulate(scenario)
    write_wfdb(simulation, record.parent, record.name)
    return simulation


def write_signal(record, signal_mv, rate_hz, leads=None, gain=1000, comments=()):
    """Write a (lead, sample) signal in format 16. NaN is a missing sample."""
    record.parent.mkdir(parents=True, exist_ok=True)
    scaled = np.clip(np.rint(np.asarray(signal_mv, float) * gain), MISSING + 1, -MISSING - 1)
    integers = np.where(np.isnan(scaled), MISSING, scaled).astype("<i2")
    integers.T.tofile(record.with_name(f"{record.name}.dat"))
    lines = [f"{record.name} {len(integers)} {rate_hz} {integers.shape[1]}"]
    for row, lead in enumerate(integers):
        name = leads[row] if leads else f"ECG{row + 1}"
        lines.append(
            f"{record.name}.dat 16 {gain}/mV 16 0 {lead[0]} {lead.sum(dtype='i2')} 0 {name}"
        )
    lines += [f"# {comment}" for comment in comments]
    record.with_name(f"{record.name}.hea").write_text("\n".join(lines) + "\n")
    return integers
