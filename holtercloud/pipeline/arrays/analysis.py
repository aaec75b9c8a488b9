"""`analyze_signal`: the steps of a recording's graph, one after the other in this process."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import numpy.typing as npt
import pandas as pd
import xarray as xr

from holtercloud._docstrings import with_settings
from holtercloud.archive import tables
from holtercloud.archive.schema.analysis import BEATS, P_WAVES
from holtercloud.archive.schema.measures import EPISODES, RHYTHMS
from holtercloud.archive.stored_analysis import analysed_of
from holtercloud.archive.variables import Variable, as_stored
from holtercloud.ecg.block import analyze_block
from holtercloud.ecg.recording import survey_blocks
from holtercloud.errors import SettingsError
from holtercloud.measures import computing, registry
from holtercloud.measures.clock import Clock
from holtercloud.pipeline.analyze.joining import Joining, warnings_of
from holtercloud.pipeline.analyze.measure_values import measures_dataset
from holtercloud.pipeline.analyze.plugins import chosen_plugins, runnable
from holtercloud.pipeline.analyze.settings import Settings, load_settings
from holtercloud.pipeline.arrays.signal import checked_signal, doubts
from holtercloud.reports.held import HeldRecording

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class SignalAnalysis:
    """What `analyze_signal` found. Times are seconds from the first sample, and unknown is NaN.

    docs/reference/variables.md explains every column and measure.

    Attributes
    ----------
    beats : DataFrame
        A row per beat, as `Archive.beats` gives it: `sample`, `time_s`, `rr_ms`, `label` (N normal,
        S supraventricular, V ventricular, F fusion, / paced, Q unknown), `confidence`, the waves'
        onsets, peaks and offsets in ms from `time_s`, and `pr_ms`, `qrs_ms` and `qt_ms`.
    episodes : DataFrame
        A row per pause, run, spell of AF and so on, as `Archive.episodes` gives it.
    rhythms : DataFrame
        The timeline, as `Archive.rhythms` gives it: `start_s`, `end_s`, `rhythm` and `confidence`,
        without gap or overlap.
    p_waves : DataFrame
        A row per P wave, as `Archive.p_waves` gives it. `beat` is the row of the beat that it
        conducts to, or -1.
    measures : Series
        Those of the whole signal, such as `hr_mean_bpm`, `rmssd_ms`, `qtcf_ms` and `af_burden_pct`.
    lead_measures : DataFrame
        A row per lead, with its ST measures and usable time.
    flags : tuple of str
        Why a study would leave this signal out, such as "noisy". Empty for a good one.

    Examples
    --------
    >>> result = holtercloud.analyze_signal(study.signal("101"), 250)
    >>> result.rhythms["rhythm"].tolist(), result.flags
    (['sinus', 'af', 'sinus'], ())
    >>> hrv = result.measures[["sdnn_ms", "rmssd_ms"]]
    """

    beats: pd.DataFrame
    episodes: pd.DataFrame
    rhythms: pd.DataFrame
    measures: pd.Series
    lead_measures: pd.DataFrame
    flags: tuple[str, ...]
    p_waves: pd.DataFrame = field(kw_only=True)
    _held: HeldRecording = field(kw_only=True)

    def __repr__(self) -> str:
        rhythms = ", ".join(self.rhythms["rhythm"].unique())
        flags = f"; flagged {', '.join(self.flags)}" * bool(self.flags)
        rate_bpm = self.measures["hr_mean_bpm"]
        rate = f" at {rate_bpm:.0f} bpm" if np.isfinite(rate_bpm) else ""
        beats = f"{len(self.beats):,} beats{rate}"
        return f"<SignalAnalysis of {self._held.duration_s:g} s: {beats}; {rhythms}{flags}>"

    def plot(
        self,
        start_s: float = 0.0,
        duration_s: float = 10.0,
        *,
        leads: str | Sequence[str] | None = None,
    ) -> "Figure":
        """Draw a strip on ECG paper, with the beats' labels, the P waves and the rhythms.

        Parameters
        ----------
        start_s : float
            Where it starts, in seconds from the first sample.
        duration_s : float
            Its length in seconds, up to 60.
        leads : str or list of str, optional
            The leads to draw. By default, all.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it. The x of its axes is in seconds.

        Examples
        --------
        >>> result = holtercloud.analyze_signal(study.signal("100"), 250)
        >>> result.plot(start_s=55, leads="II").savefig("strip.png")
        """
        from holtercloud.reports.notebook import strip_of

        return strip_of(self._held, start_s, duration_s, leads)

    def plot_trends(self) -> "Figure":
        """Draw the heart rate, the rhythms, when each kind of episode occurs, QT and ST.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it. The x of its axes is in seconds.

        Examples
        --------
        >>> holtercloud.analyze_signal(study.signal("101"), 250).plot_trends().savefig("trends.png")
        """
        from holtercloud.reports.notebook import trends_of

        return trends_of(self._held)


@with_settings(Settings, without=("leads", "beats_from"))
def analyze_signal(
    signal_mv: npt.ArrayLike | xr.DataArray,
    rate_hz: float,
    *,
    leads: str | Sequence[str] | None = None,
    **settings: Any,
) -> SignalAnalysis:
    """Find, delineate, label and measure the beats of an ECG in memory.

    It gives what `run` would store for these samples, and needs no file and no cluster. The first
    call after an install takes a minute longer, to compile.

    Parameters
    ----------
    signal_mv : array, shaped (lead, time) or (time,)
        The ECG in millivolts, unfiltered, with up to 15 leads. NaN is a missing sample. A
        DataArray's dimensions `lead` and `time` may come in either order.
    rate_hz : float
        Samples per second, from 100 to 2,000.
    leads : str or list of str, optional
        A name for each row, such as ["II", "V5"]; by default ECG1, ECG2 and so on. Inverted P and
        T waves and the spatial measures need standard names. Where a DataArray has its own
        coordinate `lead`, these choose among its leads.
    **settings
        The keywords under Settings, below: those of `analyze`, except `beats_from`.

    Returns
    -------
    SignalAnalysis
        With the tables `beats`, `episodes`, `rhythms` and `p_waves`, the `measures`, and `plot()`.

    Raises
    ------
    SettingsError
        A ValueError, for a wrong shape, rate or setting.

    Warns
    -----
    UserWarning
        If the signal does not seem to be in millivolts, or if none of it can be analysed.

    Examples
    --------
    >>> import numpy as np, holtercloud
    >>> phase_s = np.arange(60 * 250) / 250 % 0.8  # a beat every 0.8 s, for a minute
    >>> waves = [(0.15, 0.2, 0.03), (1.2, 0.36, 0.012), (0.3, 0.62, 0.06)]  # P, R and T
    >>> ecg_mv = sum(mv * np.exp(-(((phase_s - at) / wide) ** 2)) for mv, at, wide in waves)
    >>> result = holtercloud.analyze_signal(ecg_mv, 250, leads="II")
    >>> result
    <SignalAnalysis of 60 s: 75 beats at 75 bpm; sinus>
    >>> result.beats["sample"].head(3).tolist()
    [90, 290, 490]
    >>> figure = result.plot(start_s=20)
    """
    chosen = load_settings(None, settings)
    if chosen.beats_from is not None:
        raise SettingsError("beats_from: an array has no annotations to take beats from")
    plugins = chosen_plugins(chosen.measures)
    signal = checked_signal(signal_mv, rate_hz, leads)
    for doubt in doubts(signal, signal_mv):
        warnings.warn(doubt, stacklevel=2)

    grid = signal.grid
    blocks = [analyze_block(signal.window(at), grid, at, chosen) for at in range(grid.blocks)]
    joining = Joining(lambda: blocks, survey_blocks(lambda: blocks, grid), grid)
    columns, atrial, _ = joining.labels(chosen.classifier)
    columns |= joining.waves()
    results = joining.results(signal.leads, {})

    added, clock = (
        runnable(plugins, chosen.measures),
        Clock(None, None, grid.samples / grid.rate_hz),
    )
    wanted = registry.beat_columns(one.group for one in added)
    needed = pd.DataFrame({name: columns[name] for name in wanted})
    analysed = analysed_of(
        needed, pd.DataFrame(atrial), results, lambda name: as_stored(results[name]), clock
    )
    measured = computing.measure(analysed, chosen.measures, added=added)
    for warning in (*warnings_of(results), *measured.warnings):
        warnings.warn(f"{signal.name}: {warning}", stacklevel=2)

    def table(values: dict[str, Any], variables: Sequence[Variable]) -> pd.DataFrame:
        return tables.as_frame(tables.of_recording(signal.name, values), variables)

    beats, episodes = table(columns, BEATS), table(measured.episodes, EPISODES)
    rhythms, p_waves = table(measured.rhythms, RHYTHMS), table(atrial, P_WAVES)
    measures = measures_dataset(measured, signal.leads, {})
    held = HeldRecording(
        *(signal.name, signal.values_mv, grid, beats, episodes, results, measures),
        rhythms=rhythms,
        p_waves=p_waves,
        settings=chosen.measures.model_dump(mode="json"),
        plugins=plugins,
    )
    return SignalAnalysis(
        beats,
        episodes,
        rhythms,
        pd.Series(held.total, name=signal.name),
        held.lead_totals.rename_axis("lead"),
        tuple(measured.flags),
        p_waves=p_waves,
        _held=held,
    )
