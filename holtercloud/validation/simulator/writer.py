"""Writes a simulation as a WFDB record."""

import re
from pathlib import Path

import numpy as np
import wfdb

from holtercloud._rhythm_notes import NOTE_OF_RHYTHM
from holtercloud.errors import SettingsError
from holtercloud.validation.simulator.simulation import PIECE_SAMPLES, Simulation

UNITS_PER_MV = 1000
MISSING = -32768  # format 16's code for no sample
SLAB_SAMPLES = 4 * PIECE_SAMPLES


def write_wfdb(simulation: Simulation, folder: str | Path, name: str | None = None) -> Path:
    """Write NAME.dat, the true beats and rhythms as NAME.atr, and last NAME.hea.

    The name defaults to the scenario's. Returns the record's path, without an extension.
    """
    scenario = simulation.scenario
    name = scenario.name if name is None else name
    if not re.fullmatch(r"[-\w]+", name, re.ASCII):
        raise SettingsError(f"{name!r} is no WFDB record name: use letters, digits, - and _")
    record = Path(folder) / name
    record.parent.mkdir(parents=True, exist_ok=True)
    first, checksums = _write_samples(simulation, record.with_suffix(".dat"))
    _write_truth(simulation, record)

    lines = [
        f"{name} {len(scenario.leads)} {scenario.rate_hz:.12g} {scenario.samples} "
        f"{scenario.start:%H:%M:%S %d/%m/%Y}",
        *(
            f"{name}.dat 16 {UNITS_PER_MV}(0)/mV 16 0 {value} {checksum} 0 {lead}"
            for value, checksum, lead in zip(first, checksums, scenario.leads, strict=True)
        ),
        "# Simulated by holtercloud. This is not a recording of a person.",
    ]
    subject = {"age": scenario.age, "sex": scenario.sex}
    lines += [f"# {key}: {value}" for key, value in subject.items() if value is not None]
    record.with_suffix(".hea").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return record


def _write_samples(simulation: Simulation, path: Path) -> tuple[list[int], list[int]]:
    """Returns each lead's first value and checksum."""
    samples = simulation.scenario.samples
    sums = np.zeros(len(simulation.scenario.leads), np.int64)
    with path.open("wb") as file:
        for start in range(0, samples, SLAB_SAMPLES):
            slab = _digitize(simulation, start, min(start + SLAB_SAMPLES, samples))
            sums += slab.sum(axis=1, dtype=np.int64)
            file.write(slab.T.tobytes())
    return _digitize(simulation, 0, 1)[:, 0].tolist(), sums.astype(np.int16).tolist()


def _digitize(simulation: Simulation, start: int, stop: int) -> np.ndarray:
    units = np.rint(simulation.signal_mv(start, stop) * UNITS_PER_MV)
    np.clip(units, MISSING + 1, -MISSING - 1, out=units)
    units[np.isnan(units)] = MISSING
    return units.astype("<i2")


def _write_truth(simulation: Simulation, record: Path) -> None:
    scenario, beats = simulation.scenario, simulation.beats.query("visible")
    marks = [  # each just before its rhythm's first beat
        (max(round(row.start_s * scenario.rate_hz) - 1, 0), "+", NOTE_OF_RHYTHM[row.rhythm])
        for row in simulation.rhythms.itertuples()
    ]
    marks += zip(beats["sample"].tolist(), beats["label"].tolist(), [""] * len(beats), strict=True)
    samples, symbols, notes = zip(*sorted(marks, key=lambda mark: mark[0]), strict=True)
    wfdb.wrann(
        record.name,
        "atr",
        np.array(samples),
        list(symbols),
        aux_note=list(notes),
        write_dir=str(record.parent),
    )
