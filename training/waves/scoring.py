"""Run a window as far as its waves, and score those against annotators' marks."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import wfdb

from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.detectors.fused import detect_fused
from holtercloud.ecg.families.finding import find_families
from holtercloud.ecg.isoelectric.curve import fit_isoelectric, subtract_isoelectric
from holtercloud.ecg.types import Conditioned, Float32, Float64, LocalFamilies, Window
from holtercloud.ecg.waves.delineation import delineate
from holtercloud.ecg.waves.spatial import measure_spatial
from holtercloud.formats.lead_names import canonical_lead
from holtercloud.leads.matrices import FRANK_LEADS, INDEPENDENT_LEADS
from holtercloud.validation.beat_classes import CLASS_OF_SYMBOL
from holtercloud.validation.boundaries import boundary_errors, parse_marks
from holtercloud.validation.ec57 import MATCH_S, match
from holtercloud.validation.simulator import Scenario, simulate
from training.datasets import DATA, DS2, read_window, records


class Beats(NamedTuple):
    """The arguments of `delineate`."""

    conditioned: Conditioned
    corrected_mv: Float32
    position: Float64
    families: LocalFamilies


def find_beats(window):
    conditioned = condition(window)
    position = detect_fused(conditioned).position
    corrected = subtract_isoelectric(conditioned, fit_isoelectric(conditioned, position))
    return Beats(conditioned, corrected, position, find_families(conditioned, corrected, position))


def marked_records(database):
    """The records of qtdb or ludb, without the excerpts of DS2."""
    held_out = {f"sel{name}" for name in DS2.split()}
    return [record for record in records(database) if record.name not in held_out]


def read_marks(record, extension, rate_hz):
    """A row per marked beat, in samples at `rate_hz`."""
    marks = wfdb.rdann(str(record), extension)
    samples = marks.sample * (rate_hz / wfdb.rdheader(str(record)).fs)
    return parse_marks(samples, marks.symbol, rate_hz)


def keep_leads(window, leads):
    """The window with only the leads at these indices."""
    return replace(
        window,
        signal_mv=np.ascontiguousarray(window.signal_mv[leads]),
        leads=tuple(window.leads[lead] for lead in leads),
        limits_mv=window.limits_mv[leads],
    )


def marked_beats(record):
    """The beats and marks of a record: both leads of qtdb, lead II alone of ludb."""
    window, extension = read_window(record), "q1c"
    if record.parent.name == "ludb":
        window, extension = keep_leads(window, [1]), "ii"
    beats = find_beats(window)
    return beats, read_marks(record, extension, beats.conditioned.rate_hz)


def as_window(signal_mv, rate_hz, leads):
    limits = np.full((len(leads), 2), np.nan, np.float32)
    return Window(np.ascontiguousarray(signal_mv, np.float32), float(rate_hz), tuple(leads), limits)


def simulated(**scenario):
    """A simulation, and its signal as a window."""
    simulation = simulate(Scenario(circadian=0, **scenario))
    plan = simulation.scenario
    return simulation, as_window(simulation.signal_mv(), plan.rate_hz, plan.leads)


def excerpt(window, start_s, duration_s):
    start, stop = round(start_s * window.rate_hz), round((start_s + duration_s) * window.rate_hz)
    return as_window(window.signal_mv[:, start:stop], window.rate_hz, window.leads)


def score_record(record, network=None):
    beats, marks = marked_beats(record)
    return boundary_errors(marks, delineate(*beats, network), beats.conditioned.rate_hz)


def p_waves_found(name, starts_s=range(0, 1800, 300)):
    """A row per annotated beat in blocks of a MIT-BIH record: its `kind`, and `has_p` as found."""
    record = DATA / "mitdb" / name
    window, marks = read_window(record), wfdb.rdann(str(record), "atr")
    notes = pd.Series(marks.aux_note).str.strip("\0")
    rhythm = notes.where(notes.str.startswith("(")).ffill()
    kind = pd.Series(marks.symbol).map(CLASS_OF_SYMBOL)
    kind = kind.mask(kind.isin(["N", "S"]) & rhythm.isin(["(AFIB", "(AFL"]), "AF").dropna()
    blocks = []
    for start_s in starts_s:
        beats = find_beats(excerpt(window, start_s, 300))
        position = beats.position + start_s * window.rate_hz
        row = match(position, marks.sample[kind.index], MATCH_S * window.rate_hz)
        has_p = np.isfinite(delineate(*beats)["p_peak"])
        blocks.append(pd.DataFrame({"kind": kind.to_numpy()[row], "has_p": has_p})[row >= 0])
    return pd.concat(blocks)


def measured_and_derived():
    """Each PTB record's median spatial measures: a table from X, Y, Z, and one by Kors."""
    tables = [], []
    for record in records("ptbdb"):
        window = read_window(record)
        names = [canonical_lead(lead) for lead in window.leads]
        for table, leads in zip(tables, (FRANK_LEADS, INDEPENDENT_LEADS), strict=True):
            beats = find_beats(keep_leads(window, [names.index(lead) for lead in leads]))
            rate_hz = beats.conditioned.rate_hz
            spatial = measure_spatial(leads, beats.corrected_mv, rate_hz, delineate(*beats))
            table.append(pd.DataFrame(spatial).median())
    return pd.DataFrame(tables[0]), pd.DataFrame(tables[1])
