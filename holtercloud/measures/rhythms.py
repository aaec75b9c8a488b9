"""The timeline: the rhythm at each moment, from the beats, the cells and a person's word."""

from typing import Any

import numpy as np

from holtercloud.measures.analysed import Analysed
from holtercloud.measures.beat_rhythms import rhythms_of_beats
from holtercloud.measures.rhythm_names import CODE, NAMES, WITHOUT_S_BEATS
from holtercloud.measures.runs import RunSettings
from holtercloud.measures.series import Codes, Floats, chains, covered, ratio
from holtercloud.measures.standstills import ASYSTOLE_S, silences

HALF_QRS_S = 0.05
_BY_THE_ATRIA = [CODE[name] for name in ("sinus", "junctional", *WITHOUT_S_BEATS)]
_NOISE, _VF = CODE["noise"], CODE["vf"]


def name_rhythms(analysed: Analysed, settings: RunSettings) -> dict[str, Any]:
    """The columns of a table whose rows cover the recording without gap or overlap."""
    named_s = np.clip([(one.start_s, one.end_s) for one in analysed.named], 0, analysed.duration_s)
    named_s = named_s.reshape(-1, 2)
    borders_s = _between_beats(analysed, named_s.ravel())
    turns_s, cell_code = _cell_states(analysed, named_s.ravel())
    silent = silences(analysed)
    asystole = silent.lasting(ASYSTOLE_S) & ~silent.in_af
    unseen = ~asystole & (silent.beats == 0)  # a glimpse between two gaps
    silent_s = np.array([silent.start_s, silent.end_s])
    # A beat between two standstills parts them, or they would pass for one long one.
    parting = np.flatnonzero(asystole[:-1] & asystole[1:] & (silent_s[1, :-1] == silent_s[0, 1:]))
    silent_s[1, parting] -= HALF_QRS_S
    silent_s[0, parting + 1] += HALF_QRS_S

    # No piece between two of these edges has a change within it.
    others_s = (turns_s, silent_s[:, asystole | unseen].ravel(), named_s.ravel())
    edges_s = np.unique(np.concatenate([[0, analysed.duration_s], borders_s, *others_s]))
    start_s = edges_s[:-1]

    def within(spans_s: Floats) -> Any:
        first, stop = np.searchsorted(edges_s, spans_s)
        return covered(first, stop - 1, len(start_s))

    of_beats = rhythms_of_beats(analysed, settings)
    beat = np.searchsorted(borders_s, start_s, "right")
    code = np.append(of_beats, _NOISE)[beat]  # there may be no beat
    confidence = np.append(_confidence(analysed, of_beats), np.nan)[beat]
    code[within(silent_s[:, unseen])] = _NOISE
    code[within(silent_s[:, asystole])] = CODE["asystole"]
    of_cells = cell_code[np.searchsorted(turns_s, start_s, "right")]
    code = np.where(of_cells < 0, code, of_cells)
    confidence[np.isin(code, [CODE["asystole"], _NOISE, _VF])] = np.nan
    for span, (first, stop) in zip(analysed.named, np.searchsorted(edges_s, named_s), strict=True):
        code[first:stop], confidence[first:stop] = CODE[span.rhythm], 1
    return _rows(edges_s, code, confidence)


def _between_beats(analysed: Analysed, named_s: Floats) -> Floats:
    """Where each beat hands over to the next: midway, or where a person drew the line."""
    time_s = analysed.time_s.clip(0, analysed.duration_s)
    borders_s = (time_s[1:] + time_s[:-1]) / 2
    # A gap divides them too: the time next to it is that of the beat on its own side.
    lost_s = analysed.cell_edges_s[:-1][~analysed.analysable]
    for line_s in (lost_s, named_s):
        border = np.searchsorted(time_s, line_s) - 1
        inner = (border >= 0) & (border < len(borders_s))
        borders_s[border[inner]] = line_s[inner]
    return borders_s


def _cell_states(analysed: Analysed, named_s: Floats) -> tuple[Floats, Codes]:
    """When the cells change, and what they are before, between and after: noise, VF or −1."""
    code = np.select([analysed.fibrillation, ~analysed.analysable], [_VF, _NOISE], -1)
    turns = np.flatnonzero(np.diff(code)) + 1
    turns_s = analysed.cell_edges_s[turns]
    for line_s in named_s:  # a person's line is finer than a cell
        turns_s[np.abs(turns_s - line_s) < analysed.cell_s] = line_s
    return np.sort(turns_s), code[np.append(0, turns)].astype(np.int8)


def _confidence(analysed: Analysed, code: Codes) -> Floats:
    """In what names each beat's rhythm: the reading of the atria, or the beat's label."""
    of_label = analysed.beats["confidence"].to_numpy(float)
    of_atria = analysed.beats["underlying_confidence"].to_numpy(float)
    return np.where(np.isin(code, _BY_THE_ATRIA) & np.isfinite(of_atria), of_atria, of_label)


def _rows(edges_s: Floats, code: Codes, confidence: Floats) -> dict[str, Any]:
    first, last = chains(np.arange(len(code)), code[1:] == code[:-1])
    known_s = np.diff(edges_s) * np.isfinite(confidence)
    total, weight = np.add.reduceat([np.nan_to_num(confidence) * known_s, known_s], first, axis=1)
    return {
        "start_s": edges_s[first],
        "end_s": edges_s[last + 1],
        "rhythm": np.array(NAMES, object)[code[first]],
        "confidence": ratio(total, weight).clip(0, 1),
    }
