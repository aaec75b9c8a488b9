"""A signal and its results that are in memory, and in no archive."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from holtercloud.archive.schema.plugins import StoredPlugin
from holtercloud.ecg.grid import Grid, Span
from holtercloud.ecg.types import Float32
from holtercloud.measures.clock import Clock
from holtercloud.reports.shown import Shown


class HeldRecording(Shown):
    def __init__(
        self,
        name: str,
        signal_mv: Float32,
        grid: Grid,
        beats: pd.DataFrame,
        episodes: pd.DataFrame,
        results: xr.Dataset,
        measures: xr.Dataset,
        *,
        rhythms: pd.DataFrame,
        p_waves: pd.DataFrame,
        settings: Mapping[str, Any],
        plugins: Sequence[StoredPlugin],
    ) -> None:
        leads = tuple(results["lead"].values.tolist())
        clock = Clock(None, None, grid.samples / grid.rate_hz)
        super().__init__(name, grid, clock, leads, plugins, is_analysed=True)
        self._signal_mv, self._beats, self._episodes = signal_mv, beats, episodes
        self._results, self._measures, self._settings = results, measures, settings
        self._rhythms, self._p_waves = rhythms, p_waves

    @property
    def results(self) -> xr.Dataset:
        return self._results

    @property
    def measures(self) -> xr.Dataset:
        return self._measures

    @property
    def limits(self) -> Mapping[str, Any]:
        return self._settings

    def millivolts(self, span: Span) -> Float32:
        return self._signal_mv[:, span.start : span.stop]

    def load(self, array: xr.DataArray) -> Any:
        return array.values

    def _read_beats(self, columns: Sequence[str]) -> pd.DataFrame:
        return self._beats[list(columns)].copy()

    def _read_episodes(self) -> pd.DataFrame:
        return self._episodes.copy()

    def _read_rhythms(self) -> pd.DataFrame:
        return self._rhythms.copy()

    def _read_p_waves(self) -> pd.DataFrame | None:
        return self._p_waves.copy()
