"""What the measures are computed from."""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from holtercloud._settings import Section
from holtercloud.measures.blocked import BlockedP, blocked_p_waves
from holtercloud.measures.fields import at_least
from holtercloud.measures.nn import NnSettings, plausible_intervals
from holtercloud.measures.rhythm_names import CODE, NamedSpan
from holtercloud.measures.series import Codes, Floats, Mask, before, running_total, where

BEAT_COLUMNS = (
    *("time_s", "rr_ms", "label", "in_af", "p_peak_ms", "pr_ms", "qrs_ms", "qt_ms"),
    *("pr_outlier", "qrs_outlier", "qt_outlier"),
    *("confidence", "underlying", "underlying_confidence"),
)
AMPLITUDES = ("p_mv", "q_mv", "r_mv", "s_mv", "t_mv", "st_j_mv", "st_mv")


class WaveSettings(Section):
    least_beats: int = at_least(1, 3, "beats that a mean of PR, QRS, QT or ST needs")


class Amplitudes(Mapping[str, Floats]):
    """Each is read when it is asked for, since all at once would be most of the memory."""

    def __init__(self, read: Callable[[str], Floats]) -> None:
        self._read = read

    def __getitem__(self, name: str) -> Floats:
        return self._read(name)

    def __iter__(self) -> Iterator[str]:
        return iter(AMPLITUDES)

    def __len__(self) -> int:
        return len(AMPLITUDES)


@dataclass(frozen=True)
class Analysed:
    beats: pd.DataFrame  # with the BEAT_COLUMNS
    amplitudes: Mapping[str, Floats]  # each of the AMPLITUDES as (beat, lead)
    leads: tuple[str, ...]
    duration_s: float
    cell_s: float
    analysable: Mask  # (cell,)
    fibrillation: Mask  # (cell,)
    weight: Floats  # (lead, cell)
    artefact: Floats  # (cell,): the chance that it hides the ECG
    start_date: dt.date | None = None
    start_time: dt.time | None = None
    nn_settings: NnSettings = field(default_factory=NnSettings)
    p_waves: pd.DataFrame | None = None  # as they are stored; None where none were sought
    named: tuple[NamedSpan, ...] = ()  # a later one overrules
    rhythms: Mapping[str, Any] = field(default_factory=dict)  # the timeline, once it is made

    @cached_property
    def time_s(self) -> Floats:
        return shared(self.beats["time_s"].to_numpy(float))

    @cached_property
    def rr_ms(self) -> Floats:
        """The interval before each beat, NaN where another beat could have been missed."""
        # The stored float32 would put a step of exactly 50 ms on either side of 50 by chance.
        exact_ms = (self.time_s - before(self.time_s, np.nan)) * 1000
        return shared(where(np.isfinite(self.beats["rr_ms"].to_numpy()), exact_ms))

    @cached_property
    def intervals_until(self) -> tuple[Floats, Floats]:
        """The number and the sum in ms of the known intervals up to each beat."""
        return np.cumsum(np.isfinite(self.rr_ms), dtype=float), np.nancumsum(self.rr_ms)

    @cached_property
    def label(self) -> npt.NDArray[np.str_]:
        codes, labels = self.beats["label"].factorize()
        return shared(np.array(labels, "U1")[codes])

    @cached_property
    def in_af(self) -> Mask:
        return shared(self.beats["in_af"].to_numpy(bool))

    @cached_property
    def underlying_code(self) -> Codes:
        """The rhythm above the ventricles. Where it is missing, `in_af` says all that is known."""
        places, names = self.beats["underlying"].factorize()
        code = np.array([*(CODE[name] for name in names), CODE["sinus"]], np.int8)[places]
        code[self.in_af] = CODE["af"]
        return shared(code)

    def under(self, *rhythms: str) -> Mask:
        """The beats whose underlying rhythm is one of these."""
        return np.array([name in rhythms for name in CODE])[self.underlying_code]

    @cached_property
    def named_code(self) -> Codes:
        """The rhythm that a person has named at each beat, or −1."""
        code = np.full(len(self.time_s), -1, np.int8)
        for span in self.named:
            first, stop = np.searchsorted(self.time_s, [span.start_s, span.end_s])
            code[first:stop] = CODE[span.rhythm]
        return shared(code)

    @property
    def atria_were_read(self) -> bool:
        """Not so without a signal, nor by an earlier version."""
        return bool(self.leads) and self.p_waves is not None

    @cached_property
    def blocked_p(self) -> BlockedP:
        return blocked_p_waves(self)

    @cached_property
    def has_pr(self) -> Mask:
        """The beats in a rhythm whose P waves lead the ventricles."""
        return ~self.under("af", "flutter", "junctional", "av_block_3")

    @cached_property
    def settled(self) -> Mask:
        """Normal beats after a normal beat: those whose waves no ectopic beat has disturbed."""
        normal = self.label == "N"
        return normal & before(normal, False) & np.isfinite(self.rr_ms)

    @cached_property
    def sinus(self) -> Mask:
        """Settled beats whose whole interval is sinus rhythm, and holds no blocked P wave."""
        in_sinus, interrupted = self.under("sinus"), np.zeros(len(self.time_s) + 1, bool)
        interrupted[np.searchsorted(self.time_s, self.blocked_p.time_s)] = True
        return self.settled & in_sinus & before(in_sinus, False) & ~interrupted[:-1]

    @cached_property
    def nn_ms(self) -> Floats:
        """The interval before each beat, or NaN unless it is normal-to-normal."""
        return shared(plausible_intervals(where(self.sinus, self.rr_ms), self.nn_settings))

    def duration_ms(self, name: str) -> Floats:
        """PR, QRS or QT of the settled beats, unless it is flagged as an outlier."""
        trusted = self.settled & ~self.beats[f"{name}_outlier"].to_numpy(bool)
        return where(trusted, self.beats[f"{name}_ms"].to_numpy(float))

    @cached_property
    def cell_edges_s(self) -> Floats:
        return np.minimum(np.arange(len(self.analysable) + 1) * self.cell_s, self.duration_s)

    def time_until(self, time_s: Floats, cells: Mask | Floats) -> Floats:
        """The time that some cells take up between the start and each moment."""
        edges_s = self.cell_edges_s
        return np.interp(time_s, edges_s, running_total(np.diff(edges_s) * cells))

    def analysable_until(self, time_s: Floats) -> Floats:
        return np.interp(time_s, self.cell_edges_s, self._analysable_s)

    @cached_property
    def _analysable_s(self) -> Floats:
        return self.time_until(self.cell_edges_s, self.analysable)


def shared(values: npt.NDArray[Any]) -> npt.NDArray[Any]:
    """All groups of measures get the same array, so none may change it."""
    values = values.view()
    values.flags.writeable = False
    return values
