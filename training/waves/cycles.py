"""The averaged cycles that the wave model learns from, with their annotators' marks."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb

from holtercloud._primitives.strips import average_strips
from holtercloud.ecg.types import Bool, Float32, Float64, Int64
from holtercloud.ecg.waves import marking
from holtercloud.ecg.waves.like_cycles import group_beats, intervals_around
from holtercloud.ecg.waves.resampling import RATE_HZ, resample
from holtercloud.validation.ec57 import MATCH_S, match
from training.datasets import read_window, records
from training.waves.scoring import Beats, excerpt, find_beats, marked_records, read_marks

CYCLE_S = np.arange(-200, 280) / RATE_HZ  # wider than the model's input, to be warped
FOLDS = 4
AVERAGED_BEATS = (1, 3, 8, 100)
UNMARKED_BEATS = 24  # of each kind from one record
UNMARKED_S = 900
STEADY_RR = 0.05  # a normal beat between intervals this alike is taken to be a sinus beat


@dataclass(frozen=True)
class Cycle:
    signal_mv: Float32  # (lead, CYCLE_S)
    marks_s: Float64  # (lead or 1, mark), NaN where unmarked
    has_p: Float64  # (lead or 1,): the share of the beats with a P wave
    rr_s: Float64  # before and after


def split_records(names: Iterable[str]) -> list[list[str]]:
    """The records of one database that each fold of the cross-validation holds out."""
    ordered = sorted(names)
    return [ordered[fold::FOLDS] for fold in range(FOLDS)]


def marked_cycles(database: str) -> dict[str, list[Cycle]]:
    """By record. QTDB has one set of marks for both leads, LUDB one for each lead."""
    cycles = {}
    for record in marked_records(database):
        window = read_window(record)
        beats = find_beats(window)
        extensions = ["q1c"] if database == "qtdb" else [lead.lower() for lead in window.leads]
        tables = [read_marks(record, name, beats.conditioned.rate_hz) for name in extensions]
        marks_s = np.stack([_marks_by_beat(table, beats) for table in tables], axis=1)
        # The first and the last marked beat of a lead may be marked in part.
        whole = np.isfinite(marks_s[..., marking.QRS_MARKS]).all(axis=2)
        has_p = np.where(whole, np.isfinite(marks_s[..., 1]), np.nan)
        if database == "ludb":
            has_p[whole.argmax(axis=0), np.arange(len(tables))] = np.nan
        chosen = np.flatnonzero(whole.mean(axis=1) > 0.5)
        cycles[record.name] = list(_average(beats, chosen, marks_s, has_p))
    return cycles


def unmarked_cycles(rng: np.random.Generator) -> dict[str, list[Cycle]]:
    """Ventricular and sinus beats of SVDB, which teach only whether there is a P wave."""
    excerpted = {record.name.removeprefix("sel") for record in records("qtdb")}
    return {
        f"svdb{record.name}": cycles
        for record in records("svdb")
        if record.name not in excerpted and (cycles := _labelled_beats(record, rng))
    }


def _labelled_beats(record: Path, rng: np.random.Generator) -> list[Cycle]:
    window = read_window(record)
    labels = wfdb.rdann(str(record), "atr")
    symbol = np.array(labels.symbol)
    beats = find_beats(excerpt(window, 0, UNMARKED_S))
    rr_s = intervals_around(beats.position, window.rate_hz)

    def labelled(wanted: str) -> Bool:
        return match(beats.position, labels.sample[symbol == wanted], MATCH_S * window.rate_hz) >= 0

    has_p = np.full((len(rr_s), 1), np.nan)
    has_p[labelled("N") & (np.abs(np.log(rr_s[:, 0] / rr_s[:, 1])) < STEADY_RR)] = 1
    has_p[labelled("V")] = 0
    chosen = [rng.permutation(np.flatnonzero(has_p == kind))[:UNMARKED_BEATS] for kind in (0, 1)]
    marks_s = np.full((len(rr_s), 1, len(marking.MARKS)), np.nan)
    return list(_average(beats, np.concatenate(chosen), marks_s, has_p))


def _marks_by_beat(table: pd.DataFrame, beats: Beats) -> Float64:
    """(beat, mark): seconds from each beat's anchor."""
    table, rate_hz = table.dropna(subset="qrs_peak"), beats.conditioned.rate_hz
    row = match(beats.position, table.qrs_peak.to_numpy(), MATCH_S * rate_hz)
    marks = np.vstack([table[list(marking.MARKS)], np.full(len(marking.MARKS), np.nan)])
    return (marks[row] - beats.families.anchor[:, None]) / rate_hz


def _average(beats: Beats, chosen: Int64, marks_s: Float64, has_p: Float64) -> Iterator[Cycle]:
    """Each chosen beat alone, and averaged with more and more of its group."""
    rate_hz, groups = beats.conditioned.rate_hz, group_beats(*beats)
    rr_s = intervals_around(beats.position, rate_hz)
    centre, length = round(-CYCLE_S[0] * rate_hz), round(np.ptp(CYCLE_S) * rate_hz)
    for beat in chosen:
        group = np.flatnonzero(groups.member == groups.member[beat])
        group = group[np.argsort(np.abs(group - beat), kind="stable")]
        for count in AVERAGED_BEATS:
            near = group[:count]
            start, one = beats.families.anchor[near] - centre, np.zeros(len(near), np.int64)
            mean = average_strips(beats.corrected_mv, start, length, one, groups.weight[near], 1)
            signal_mv = resample(mean[0], rate_hz, centre, CYCLE_S[0], len(CYCLE_S))
            yield Cycle(
                signal_mv, mean_known(marks_s[near]), mean_known(has_p[near]), rr_s[near].mean(0)
            )


def mean_known(values: Float64) -> Float64:
    """Over the first axis; NaN, and no warning, where nothing is known."""
    known = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(known, known, np.nan)
