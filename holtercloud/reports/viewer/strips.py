"""What the viewer draws: a recording's traces, and all that is known of one stretch of them."""

import copy
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from holtercloud.archive import derived
from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.grid import HALO_CELLS, Span
from holtercloud.ecg.types import Fault, Float32, Window
from holtercloud.leads.transform import combine, matrix_for
from holtercloud.reports.recording import Recording
from holtercloud.reports.shown import resting_level
from holtercloud.reports.viewer import rhythms
from holtercloud.reports.viewer.asking import records, series

LONGEST_STRIP_S = 300.0  # a chunk of the signal
USUAL_REACH_MV = (1.0, 1.5)  # below and above the baseline, where no averaged beat tells
EMPHASIS_MV = 2.0  # an emphasizing lead is magnified to about this, peak to peak
BEATS_BEYOND_S = 1.0  # a beat just outside the strip has waves inside it
COMMON_FAMILY_SHARE = 0.002  # rarer families are mostly artefacts, and may leave their row
_MAGNIFICATIONS = np.array([0.5, 1, 2, 5, 10, 20, 50, 100])
_SHOWN_FAULTS = {
    "missing": Fault.MISSING,
    "flat": Fault.FLAT,
    "saturated": Fault.SATURATED,
    "noisy": Fault.STEEP | Fault.MUSCLE | Fault.MOTION,
}


@dataclass(frozen=True)
class _Trace:
    name: str
    kind: str  # recorded, derived or emphasis
    weights: np.ndarray  # of the recorded leads


class Strips:
    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        self._analysed = [recording.signal.leads.index(name) for name in recording.leads]
        self._traces = _traces(recording)
        shape = (len(self._traces), len(recording.signal.leads))
        self._matrix = np.reshape([trace.weights for trace in self._traces], shape)
        # A strip lies in two chunks at most.
        self._knots = lru_cache(maxsize=2)(self._read_knots)

    def of(self, corrected: Recording) -> "Strips":
        """The same traces, with other findings."""
        other = copy.copy(self)
        other.recording, other.traces = corrected, self.traces
        return other

    @property
    def main(self) -> list[int]:
        """The places among the traces of the leads that stand for all."""
        return [self.recording.signal.leads.index(name) for name in self.recording.main_leads]

    def _of_traces(self, analysed: np.ndarray) -> Float32:
        """From a value per analysed lead to one per trace, NaN where that needs another lead."""
        recorded = np.full((self._matrix.shape[1], *analysed.shape[1:]), np.nan, np.float32)
        recorded[self._analysed] = analysed
        return combine(self._matrix, recorded)

    @cached_property
    def traces(self) -> list[dict[str, Any]]:
        """Each with the room that it needs, which stays the same while the reader pages."""
        recording = self.recording
        cycles_mv: Float32 = np.empty((len(self._traces), 0), np.float32)
        if recording.leads:
            counts = recording.load(recording.averages["family_beats"])
            common = recording.prototypes_mv[counts >= COMMON_FAMILY_SHARE * counts.sum()]
            cycles_mv = self._of_traces(common.transpose(1, 0, 2))
        described = []
        for trace, values in zip(self._traces, cycles_mv, strict=True):
            known, factor = values[np.isfinite(values)], 1.0
            reach_mv = (-float(known.min()), float(known.max())) if known.any() else USUAL_REACH_MV
            if trace.kind == "emphasis":
                misfit = np.abs(sum(reach_mv) * _MAGNIFICATIONS - EMPHASIS_MV)
                factor = float(_MAGNIFICATIONS[misfit.argmin()])
            used = trace.kind != "recorded" or not recording.leads or trace.name in recording.leads
            about = {"name": trace.name, "kind": trace.kind, "used": used}
            described.append(about | {"factor": factor, "reach_mv": reach_mv})
        return described

    def strip(self, start_s: float, length_s: float, with_activity: bool) -> dict[str, Any]:
        recording, rate_hz = self.recording, self.recording.grid.rate_hz
        span = recording.span(start_s, length_s)
        beats = recording.beats_within(
            start_s - BEATS_BEYOND_S, start_s + length_s + BEATS_BEYOND_S
        )
        strip = {
            "beats": records(beats),
            "noise": recording.stretches(recording.noise, span),
            "fibrillation": recording.stretches(recording.fibrillation, span),
            "faults": self._faults(span),
            **rhythms.within(recording, start_s, start_s + length_s),
        }
        if not self._traces or span.start == span.stop:
            return strip
        around = self._with_halo(span) if with_activity and recording.leads else span
        recorded_mv = recording.reader.millivolts(around)
        shown = np.s_[:, span.start - around.start : span.stop - around.start]
        signal_mv = combine(self._matrix, recorded_mv[shown])
        strip["signal"] = series(signal_mv, span.start / rate_hz, 1 / rate_hz)
        strip["levels_mv"] = resting_level(signal_mv).tolist()
        if recording.leads:
            strip["isoelectric"] = self._isoelectric(start_s, start_s + length_s)
            if with_activity:
                strip["activity"] = self._activity(recorded_mv, around, span)
        return strip

    def _faults(self, span: Span) -> list[dict[str, Any]]:
        recording = self.recording
        return [
            {"trace": trace, "name": name, "stretch": stretch}
            for trace, faults in zip(self._analysed, recording.faults, strict=True)
            for name, fault in _SHOWN_FAULTS.items()
            for stretch in recording.stretches(faults & int(fault) > 0, span)
        ]

    def _with_halo(self, span: Span) -> Span:
        """The filters' halo, as far as it lies in the chunks that are shown anyway."""
        grid, chunk = self.recording.grid, self.recording.reader.sharding.chunk
        size = grid.cell_samples
        start = max((span.start // size - HALO_CELLS) * size, span.start // chunk * chunk)
        stop = min(span.stop + HALO_CELLS * size, -(-span.stop // chunk) * chunk, grid.samples)
        return Span(start, stop)

    def _activity(self, recorded_mv: Float32, around: Span, span: Span) -> dict[str, Any]:
        recording, rows = self.recording, self._analysed
        grid, settings = recording.grid, recording.analysis.settings
        limits_mv = recording.reader.limits_mv(around)[rows]
        window = Window(recorded_mv[rows], grid.rate_hz, recording.leads, limits_mv)
        activity = condition(
            window, mains_hz=settings["mains_hz"], multivector=settings["multivector"]
        ).activity
        first, last = ((end - around.start) // grid.step for end in (span.start, span.stop))
        first_s = (around.start + first * grid.step) / grid.rate_hz
        return series(activity[None, first:last], first_s, grid.step / grid.rate_hz)

    def _isoelectric(self, start_s: float, stop_s: float) -> dict[str, Any]:
        results = self.recording.results
        knot_s, chunk = results.attrs["knot_s"], results["isoelectric_mv"].encoding["chunks"][1]
        last = min(int(stop_s / knot_s) + 1, results.sizes["knot"] - 1)
        first = min(int(start_s / knot_s), last)
        parts = [
            self._knots(start, chunk)[:, max(first - start, 0) : last + 1 - start]
            for start in range(first // chunk * chunk, last + 1, chunk)
        ]
        return series(self._of_traces(np.hstack(parts)), first * knot_s, knot_s)

    def _read_knots(self, start: int, count: int) -> Float32:
        knots = self.recording.results["isoelectric_mv"][:, start : start + count]
        return np.asarray(self.recording.load(knots), np.float32)


def _traces(recording: Recording) -> list[_Trace]:
    store, entry, leads = recording.store, recording.entry, recording.signal.leads
    traces = [_Trace(name, "recorded", np.eye(len(leads))[row]) for row, name in enumerate(leads)]
    if entry.is_derived:
        transform = derived.read_transform(store, entry)
        rows = zip(transform.outputs, matrix_for(transform, leads), strict=True)
        traces += [_Trace(name, "derived", weights) for name, weights in rows]
    if entry.enhancement is not None and entry.is_enhanced and entry.enhancement.targets:
        transform = derived.emphasizing_transform(derived.read_enhancement(store, entry))
        traces.append(_Trace("Emphasizing", "emphasis", matrix_for(transform, leads)[0]))
    return traces
