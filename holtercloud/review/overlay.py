"""Lays corrections over what the analysis found, one after the other: a later one overrules."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from holtercloud.measures.analysed import Amplitudes, Analysed
from holtercloud.measures.rhythm_names import CODE, ECTOPIC, NAMES, NamedSpan
from holtercloud.measures.series import Codes, Floats, Ints, Mask, before, chains, running_total
from holtercloud.review.corrections import MATCH_S
from holtercloud.review.spans import BY_CELLS, ROUNDING_S, cell_of, standing_parts

RUN_BEATS = 3
# A reviewer has seen every beat of a span up to this long. In a longer one, runs that take up less
# than half are kept: naming an hour AF must not erase a VT within it.
SEEN_WHOLE_S = 30.0
_LONGEST_PR_S = 0.4
_NEIGHBOURS = np.arange(-3, 3)  # deleted beats may lie between a moment and the beat that it meets
_LABEL_OF = {"vt": "V", "idioventricular": "V", "paced": "/"} | dict.fromkeys(ECTOPIC, "S")
_PATTERNS = ("v_bigeminy", "v_trigeminy")

Texts = npt.NDArray[np.str_]


@dataclass(frozen=True)
class Corrected:
    analysed: Analysed
    rows: Ints  # of each beat in the machine's table, or −1 if it was inserted
    met: Mask  # for each correction, whether it found a beat or readable time to act on


def lay_over(machine: Analysed, corrections: pd.DataFrame, rate_hz: float) -> Corrected:
    """`corrections` are those in force. If there are any, `machine` needs all columns of beats."""
    if corrections.empty:
        return Corrected(machine, np.arange(len(machine.beats)), np.ones(0, bool))
    action, value = corrections["action"].to_numpy(str), corrections["value"].to_numpy(object)
    time_s, end_s = (corrections[name].to_numpy(float) for name in ("time_s", "end_s"))
    draft, met = _Draft(machine, time_s[action == "insert"]), np.ones(len(action), bool)
    # Labels in a row are laid at once, since a group can have a day's beats.
    together = (action[1:] == "label") & (action[:-1] == "label")
    for first, last in zip(*chains(np.arange(len(action)), together), strict=True):
        rows = slice(first, last + 1)
        match action[first]:
            case "label":
                met[rows] = draft.relabel(time_s[rows], value[rows].astype(str))
            case "insert":
                draft.insert(time_s[rows], value[rows].astype(str))
            case "delete":
                met[rows] = draft.delete(time_s[rows])
            case "rhythm":
                met[rows] = draft.name(time_s[first], end_s[first], value[first])
    return Corrected(*draft.finished(rate_hz), met)


class _Draft:
    """The machine's beats and all that will be inserted, in the order of time."""

    def __init__(self, machine: Analysed, inserted_s: Floats) -> None:
        time_s = np.concatenate([machine.time_s, np.unique(inserted_s)])
        order = np.argsort(time_s, kind="stable")
        self.machine, self.time_s = machine, time_s[order]
        self.row = np.where(order < len(machine.time_s), order, -1)
        self.present, self.cell = self.row >= 0, cell_of(machine, self.time_s)
        self.label = np.append(machine.label, "Q")[self.row]
        # An inserted beat joins the rhythm of the beat before it.
        like = np.maximum.accumulate(self.row).clip(0)
        self.underlying = np.append(machine.underlying_code, CODE["sinus"])[like]
        self.reviewed, self.rhythm_reviewed = np.zeros((2, len(order)), bool)
        self.spans: list[NamedSpan] = []
        self.named = np.full(len(order), -1)  # the code of the last span over each beat
        self.exempt = np.zeros(len(order), bool)  # from the name of that span
        self.readable = machine.analysable.copy()  # by the machine, or where a beat was inserted
        self.hidden = np.zeros_like(self.readable)  # by a reviewer
        self.fibrillation = machine.fibrillation.copy()

    def _shown(self, beats: Any) -> Mask:
        return np.asarray(self.present[beats] & ~self.hidden[self.cell[beats]])

    def _nearest(self, time_s: Floats) -> Ints:
        """The beat that each moment meets, or −1."""
        if not len(self.time_s):
            return np.full(len(time_s), -1)
        near = np.searchsorted(self.time_s, time_s)[:, None] + _NEIGHBOURS
        near = near.clip(0, len(self.time_s) - 1)
        away_s = np.where(self._shown(near), np.abs(self.time_s[near] - time_s[:, None]), np.inf)
        best = near[np.arange(len(near)), away_s.argmin(axis=1)]
        return np.where(away_s.min(axis=1) <= MATCH_S, best, -1)

    def _between(self, start_s: float, end_s: float) -> Ints:
        first = np.searchsorted(self.time_s, start_s)
        return np.arange(first, np.searchsorted(self.time_s, end_s, "right"))

    def _set(self, beats: Ints, label: Texts | str) -> None:
        self.label[beats], self.reviewed[beats] = label, True

    def relabel(self, time_s: Floats, label: Texts) -> Mask:
        """A beat that gets another label no longer has the rhythm that a span gave it."""
        nearest = self._nearest(time_s)
        beats, label = nearest[nearest >= 0], label[nearest >= 0]
        self.exempt[beats[self.label[beats] != label]] = True
        self._set(beats, label)
        return nearest >= 0

    def insert(self, time_s: Floats, label: Texts) -> None:
        """Where a later analysis has found the beat itself, that beat gets the label."""
        if self._nearest(time_s)[0] < 0:
            cell = cell_of(self.machine, time_s)
            self.readable[cell], self.hidden[cell], self.fibrillation[cell] = True, False, False
        if self._nearest(time_s)[0] < 0:
            self.present[np.searchsorted(self.time_s, time_s)] = True
        self.relabel(time_s, label)

    def delete(self, time_s: Floats) -> Mask:
        beats = self._nearest(time_s)
        self.present[beats[beats >= 0]] = False
        return beats >= 0

    def name(self, start_s: float, end_s: float, rhythm: str) -> bool:
        inner_s = np.sort([start_s + ROUNDING_S, end_s - ROUNDING_S])
        first, last = cell_of(self.machine, inner_s)
        cells = slice(first, last + 1)
        acts = rhythm in BY_CELLS or (self.fibrillation[cells] | self.readable[cells]).any()
        self.hidden[cells], self.fibrillation[cells] = rhythm in ("noise", "vf"), rhythm == "vf"
        if rhythm == "asystole":
            self.readable[cells] = True
            self.present[self._between(start_s + MATCH_S, end_s - MATCH_S)] = False
        elif rhythm not in BY_CELLS:
            # A span that goes from beat to beat, as an episode does, holds both.
            beats = self._between(start_s - ROUNDING_S, end_s + ROUNDING_S)
            self._name_beats(beats, rhythm, is_long=end_s - start_s > SEEN_WHOLE_S)
            start_s = self.time_s[beats].min(initial=start_s)
            end_s = max(end_s, np.nextafter(self.time_s[beats].max(initial=0), np.inf))
        self.spans.append(NamedSpan(start_s, end_s, rhythm))
        return bool(acts)

    def _name_beats(self, within: Ints, rhythm: str, *, is_long: bool) -> None:
        # Where sinus rhythm goes on for long, the labels say what interrupts it.
        self.named[within], self.exempt[within] = CODE[rhythm], is_long and rhythm == "sinus"
        beats, implied = within[self._shown(within)], _LABEL_OF.get(rhythm, "N")
        self.label[within[~self.present[within]]] = implied
        if implied in "V/":
            self._set(beats, implied)
            return
        label = self.label[beats]
        in_run = _in_runs(label == "V") | _in_runs(label == "/")
        if rhythm == "sinus":
            in_run |= _in_runs(label == "S")
        kept = in_run & (rhythm in _PATTERNS or (is_long and 2 * in_run.sum() < len(beats)))
        self.exempt[beats[kept]] = True
        if rhythm in _PATTERNS:
            return
        # Outside sinus rhythm no beat is early, for none is due.
        conducted = in_run | ((label == "S") & (rhythm != "sinus"))
        conducted |= (label == "N") & (implied == "S")
        self._set(beats[conducted & ~kept], implied)
        others = np.setdiff1d(within, beats[kept & (label == "S")], assume_unique=True)
        self.underlying[others], self.rhythm_reviewed[others] = CODE[rhythm], True

    def finished(self, rate_hz: float) -> tuple[Analysed, Ints]:
        machine, shown = self.machine, self._shown(slice(None))
        rows, analysable = self.row[shown], self.readable & ~self.hidden
        corrected = replace(
            machine,
            beats=self._beats(shown, analysable, rate_hz),
            amplitudes=Amplitudes(lambda name: rows_of(machine.amplitudes[name], rows)),
            analysable=analysable,
            fibrillation=self.fibrillation,
            p_waves=_p_waves(machine, rows, self.time_s[shown], self.hidden),
        )
        exempt = self.exempt[shown]
        for label in set(_LABEL_OF.values()):
            codes = [CODE[name] for name, implied in _LABEL_OF.items() if implied == label]
            member = np.isin(self.named[shown], codes)
            exempt |= member & ~_in_runs(member & ~exempt)  # too few beats are no rhythm
        return replace(corrected, named=standing_parts(self.spans, corrected, exempt)), rows

    def _beats(self, shown: Mask, analysable: Mask, rate_hz: float) -> pd.DataFrame:
        rows, time_s, reviewed = self.row[shown], self.time_s[shown], self.reviewed[shown]
        underlying = _without_broken_runs(self.underlying[shown], self.label[shown], rows, reviewed)
        machine, unknown = self.machine.beats, {"b": False, "i": -1}
        beats = {
            name: one.array.take(rows, allow_fill=True, fill_value=unknown.get(one.dtype.kind))
            for name, one in machine.items()
        }
        changed = {
            "time_s": time_s,
            "sample": np.where(rows < 0, np.rint(time_s * rate_hz), beats["sample"]),
            "rr_ms": self._intervals_ms(shown, analysable),
            "reviewed": reviewed,
            "confidence": np.where(reviewed, 1, beats["confidence"]),
            "in_af": underlying == CODE["af"],
            "underlying_confidence": np.where(
                self.rhythm_reviewed[shown], 1, beats["underlying_confidence"]
            ),
            "atrial_rate_bpm": np.where(
                underlying == CODE["flutter"], beats["atrial_rate_bpm"], np.nan
            ),
        }
        beats |= {name: one.astype(machine[name].dtype) for name, one in changed.items()}
        beats["label"] = pd.array(self.label[shown].astype(object), "str")
        # An older analysis knows no underlying rhythm, and a correction does not make one up.
        is_known = pd.notna(beats["underlying"]) | self.rhythm_reviewed[shown]
        is_known |= (rows < 0) & machine["underlying"].notna().any()
        names = pd.array(NAMES, "str")
        beats["underlying"] = names.take(np.where(is_known, underlying, -1), allow_fill=True)
        return pd.DataFrame(beats, copy=False)

    def _intervals_ms(self, shown: Mask, analysable: Mask) -> Floats:
        """Measured again where a neighbour or a cell has changed. None crosses unreadable time."""
        rows, time_s, cell = self.row[shown], self.time_s[shown], self.cell[shown]

        def any_between(marked: Mask) -> Mask:
            total = running_total(marked)
            return np.asarray(total[cell + 1] > total[before(cell, 0)])

        same = (rows > 0) & (before(rows, -1) == rows - 1)
        same &= ~any_between(analysable != self.machine.analysable)
        new_s = np.where(any_between(~analysable), np.nan, time_s - before(time_s, np.nan))
        return np.where(same, rows_of(self.machine.beats["rr_ms"].to_numpy(), rows), 1000 * new_s)


def rows_of(values: Floats, rows: Ints) -> Floats:
    """Of a row −1 nothing is known."""
    return np.concatenate([values, np.full((1, *values.shape[1:]), np.nan, values.dtype)])[rows]


def _in_runs(member: Mask) -> Mask:
    stretch = np.cumsum(member != before(member, False))
    return np.asarray(member & (np.bincount(stretch)[stretch] >= RUN_BEATS))


def _without_broken_runs(underlying: Codes, label: Texts, rows: Ints, reviewed: Mask) -> Codes:
    """A beat that was called normal ends a supraventricular run, and too short a rest is no run."""
    member = np.isin(underlying, [CODE[name] for name in ECTOPIC])
    stretch, gaps = np.cumsum(member != before(member, False)), np.flatnonzero(np.diff(rows) > 1)
    touched = np.isin(
        stretch, np.concatenate([stretch[reviewed], stretch[gaps], stretch[gaps + 1]])
    )
    broken = member & touched & ~_in_runs(member & (label != "N"))
    return np.where(broken, CODE["sinus"], underlying)


def _p_waves(machine: Analysed, rows: Ints, beats_s: Floats, hidden: Mask) -> pd.DataFrame | None:
    """Alone it would look blocked, so a P wave goes with its beat, and joins an inserted one."""
    if (p_waves := machine.p_waves) is None:
        return None
    new_row = np.full(len(machine.time_s) + 1, -1)
    new_row[rows[rows >= 0]] = np.flatnonzero(rows >= 0)
    old, time_s = p_waves["beat"].to_numpy(), p_waves["time_s"].to_numpy(float)
    beat = new_row[old]
    for row in np.flatnonzero(rows < 0):
        last = np.searchsorted(time_s, beats_s[row]) - 1
        if last >= 0 and beat[last] < 0 and beats_s[row] - time_s[last] <= _LONGEST_PR_S:
            beat[last] = row
    kept = (beat >= 0) | ((old < 0) & ~hidden[cell_of(machine, time_s)])
    return p_waves.assign(beat=beat)[kept].reset_index(drop=True)
