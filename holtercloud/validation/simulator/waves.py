"""Gives each beat its P, QRS and T, and draws them as a moving dipole."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from holtercloud._jit import kernel
from holtercloud.ecg.types import Float32, Float64, Int64
from holtercloud.validation.simulator import shapes
from holtercloud.validation.simulator.scenario import Scenario
from holtercloud.validation.simulator.sinus import oscillation
from holtercloud.validation.simulator.sources import LOOKS, LoneP, Origin, Rhythm

P_S = 0.1
RETROGRADE_P_S = 0.08
ATRIAL_PR = 0.9  # an ectopic P starts nearer to the AV node
PR_SHORTENS_BELOW_RR_S = 0.6  # the AV node speeds up with exertion
VENTRICULAR_QRS_S = 0.155
ABERRANT_QRS_S = 0.135
BLOCK_FROM_MS = 120.0
SHORTEST_ST_T_S = 0.06
LONGEST_QT = 0.92  # share of the time to the next QRS: an early beat cuts T short
LONGEST_REMEMBERED_RR_S = 2.0  # QT does not grow with a pause beyond this
BREATHING_SWAY = (0.04, -0.06, 0.05)  # relative change of X, Y and Z with a breath
BEAT_SCATTER = 0.012  # relative, from beat to beat


@dataclass(frozen=True)
class Waves:
    """One kind of wave, for the beats that have it. Times are in samples and ascend."""

    onset: Float64
    offset: Float64
    shape: Int64
    gain: Float64  # (wave, 3)

    def draw(self, paths_mv: Float64, start: int, dipole_mv: Float32) -> None:
        """Add the waves to a (3, sample) stretch that begins at sample `start`."""
        seen = slice(
            np.searchsorted(self.offset, start),
            np.searchsorted(self.onset, start + dipole_mv.shape[1]),
        )
        onset, offset = self.onset[seen] - start, self.offset[seen] - start
        add_paths(paths_mv, onset, offset, self.shape[seen], self.gain[seen], dipole_mv)


@kernel
def add_paths(
    paths: Float64, onset: Float64, offset: Float64, shape: Int64, gain: Float64, out: Float32
) -> None:
    last = paths.shape[1] - 1
    for wave in range(len(onset)):
        path = paths[shape[wave]]
        step = last / (offset[wave] - onset[wave])
        for i in range(max(0, math.ceil(onset[wave])), min(out.shape[1], math.ceil(offset[wave]))):
            position = (i - onset[wave]) * step
            below = min(int(position), last - 1)
            for axis in range(3):
                rise = path[below + 1, axis] - path[below, axis]
                out[axis, i] += gain[wave, axis] * (path[below, axis] + (position - below) * rise)


def make_waves(
    scenario: Scenario, rhythm: Rhythm, paths_mv: Float64, st_dipole_mv: Float64
) -> tuple[pd.DataFrame, pd.DataFrame, list[Waves]]:
    """The true boundaries of each beat in samples, all P waves, and the waves to draw."""
    p, qrs, t = (_shape_indices(scenario, wave)[rhythm.origin] for wave in ("p", "qrs", "t"))
    peak = shapes.peak_shares(paths_mv)
    width_s = np.where(rhythm.label == "V", VENTRICULAR_QRS_S, scenario.qrs_ms / 1000)
    width_s[rhythm.origin == Origin.ABERRANT] = ABERRANT_QRS_S
    onset_s = rhythm.time_s - peak[qrs] * width_s
    j_s = onset_s + width_s

    average_rr_s = _average_rr_s(rhythm.time_s, scenario.qt_lag_s)
    pr_s = scenario.pr_ms / 1000 * np.sqrt(np.minimum(1, average_rr_s / PR_SHORTENS_BELOW_RR_S))
    usual_rise_s = peak[_shape_indices(scenario, "qrs")[Origin.SINUS]] * scenario.qrs_ms / 1000
    lone = _lone_p_waves(rhythm, usual_rise_s + np.maximum(pr_s, P_S))
    pr_s[p == shapes.SHAPES.index("atrial_p")] *= ATRIAL_PR
    p_onset_s = np.where(p >= 0, onset_s - np.maximum(pr_s, P_S) - rhythm.delay_s, np.nan)
    qt_s = (scenario.qt_ms - scenario.qrs_ms) / 1000 + width_s
    qt_s += scenario.qt_rr_slope * (average_rr_s - 1)
    qt_s = np.minimum(qt_s, LONGEST_QT * np.diff(onset_s, append=np.inf))
    st_t_s = np.maximum(qt_s - width_s, SHORTEST_ST_T_S)
    seconds = {
        "p_onset": p_onset_s,
        "p_peak": p_onset_s + peak[p] * P_S,
        "p_offset": p_onset_s + P_S,
        "qrs_onset": onset_s,
        "r_peak": rhythm.time_s,
        "qrs_offset": j_s,
        "t_onset": j_s + shapes.T_ONSET * st_t_s,
        "t_peak": j_s + peak[t] * st_t_s,
        "t_offset": j_s + st_t_s,
    }
    at = {name: time_s * scenario.rate_hz for name, time_s in seconds.items()}

    gain, has_p = _gains(scenario, rhythm.time_s), p >= 0
    st_onset = at["qrs_offset"] - st_t_s * scenario.rate_hz * shapes.ST_RISE / (1 - shapes.ST_RISE)
    st, shifted = np.full_like(t, shapes.SHAPES.index("st_shift")), st_dipole_mv.any(axis=1)
    conducted = {"onset_s": p_onset_s, "offset_s": p_onset_s + P_S, "shape": p}
    conducted |= {"early": rhythm.early, "beat": np.arange(len(p))}
    p_waves = pd.concat([pd.DataFrame(conducted)[has_p], lone], ignore_index=True)
    p_waves["time_s"] = p_waves.onset_s + peak[p_waves["shape"]] * (
        p_waves.offset_s - p_waves.onset_s
    )
    flutter = np.full(len(rhythm.flutter_s), shapes.SHAPES.index("flutter_p"))
    waves = [
        Waves(at["p_onset"][has_p], at["p_offset"][has_p], p[has_p], gain[has_p]),
        Waves(at["qrs_onset"], at["qrs_offset"], qrs, gain),
        Waves(at["qrs_offset"], at["t_offset"], t, gain),
        Waves(st_onset[shifted], at["t_offset"][shifted], st[shifted], st_dipole_mv[shifted]),
        _atrial_waves(scenario, lone[["onset_s", "offset_s"]].to_numpy(), lone["shape"].to_numpy()),
        _atrial_waves(scenario, rhythm.flutter_s, flutter),
    ]
    return pd.DataFrame(at), p_waves, waves


def _lone_p_waves(rhythm: Rhythm, lead_s: Float64) -> pd.DataFrame:
    """`lead_s` is the usual time from a P wave's onset to the QRS peak, at each beat."""
    table = pd.DataFrame(rhythm.lone_p, columns=LoneP._fields).astype({"time_s": float})
    retrograde = (table["shape"] == "retrograde").to_numpy(bool)
    onset_s = table.time_s - np.where(retrograde, 0, np.interp(table.time_s, rhythm.time_s, lead_s))
    columns = {
        "onset_s": onset_s,
        "offset_s": onset_s + np.where(retrograde, RETROGRADE_P_S, P_S),
        "shape": np.array([shapes.SHAPES.index(f"{one}_p") for one in table["shape"]], np.int64),
        "early": table.early.astype(bool),
    }
    return pd.DataFrame(columns).assign(beat=-1)


def _atrial_waves(scenario: Scenario, bounds_s: Float64, shape: Int64) -> Waves:
    onset, offset = np.array(bounds_s.T * scenario.rate_hz, order="C")
    return Waves(onset, offset, shape.copy(), _gains(scenario, bounds_s[:, 0], "atrial gain"))


def _shape_indices(scenario: Scenario, wave: str) -> Int64:
    """For each `Origin`, the index of this wave's shape, or −1 where it has no such wave."""
    conducted = "blocked" if scenario.qrs_ms >= BLOCK_FROM_MS else "narrow"
    if wave == "p":
        kinds = [LOOKS[origin].p_wave for origin in Origin]
    else:
        kinds = [LOOKS[origin].complex or conducted for origin in Origin]
    return np.array([shapes.SHAPES.index(f"{kind}_{wave}") if kind else -1 for kind in kinds])


def _average_rr_s(time_s: Float64, lag_s: float) -> Float64:
    """An exponential average of the RR intervals up to each beat."""
    rr_s = np.minimum(np.diff(time_s), LONGEST_REMEMBERED_RR_S).tolist()
    average_s = rr_s[:1] or [1.0]
    for interval_s in rr_s:
        kept = math.exp(-interval_s / lag_s) if lag_s else 0.0
        average_s.append(kept * average_s[-1] + (1 - kept) * interval_s)
    return np.array(average_s)


def _gains(scenario: Scenario, time_s: Float64, purpose: str = "gain") -> Float64:
    breath = [oscillation(time, scenario.hf_hz) for time in time_s.tolist()]
    scatter = scenario.random(purpose).normal(0, BEAT_SCATTER, (len(time_s), 3))
    return scenario.amplitude * (1 + np.outer(breath, BREATHING_SWAY) + scatter)
