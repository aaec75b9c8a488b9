"""The steps from the blocks' results to a recording's values, for an archive and for an array."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr

from holtercloud.archive.schema import analysis as schema
from holtercloud.archive.variables import build_dataset
from holtercloud.ecg import recording
from holtercloud.ecg.given import GivenBeats
from holtercloud.ecg.grid import Grid
from holtercloud.ecg.isoelectric.curve import KNOTS_PER_CELL
from holtercloud.ecg.labels import choice
from holtercloud.ecg.recording import Blocks, Survey
from holtercloud.ecg.types import Columns
from holtercloud.pipeline.analyze import beat_values


@dataclass(frozen=True)
class Joining:
    blocks: Blocks
    survey: Survey
    grid: Grid
    given: GivenBeats | None = None

    def _beats(self) -> Columns:
        return recording.join_beats(self.blocks, self.survey, self.grid, self.given)

    def labels(self, classifier: str) -> tuple[Columns, Columns, Columns]:
        """Some columns of the table of beats, those of the P waves, and the beats as joined."""
        beats, needed = self._beats(), choice.needed_features(classifier, self.given)
        features = recording.join_features(self.blocks, self.survey, needed)
        waves = recording.join_p_waves(self.blocks, self.survey, self.grid)
        labels = choice.label(beats | features, waves, self.survey.families, classifier, self.given)
        by_begum = classifier == "begum" and self.given is None
        findings = beat_values.begum_values(beats | features, labels, by_begum)
        del features
        return beat_values.label_values(beats, labels, self.grid) | findings, labels.p_waves, beats

    def waves(self) -> Columns:
        """The table's other columns."""
        features = recording.join_features(self.blocks, self.survey, beat_values.FEATURES)
        return beat_values.wave_values(self._beats() | features)

    def results(self, leads: tuple[str, ...], provenance: Mapping[str, Any]) -> xr.Dataset:
        cells, amplitudes = recording.join_leads(self.blocks, self.survey, self.grid, self.given)
        values = beat_values.cell_values(cells) | amplitudes | {"lead": leads}
        spacing = {"cell_s": self.grid.cell_s, "knot_s": self.grid.cell_s / KNOTS_PER_CELL}
        return build_dataset(schema.RESULTS, values, {**provenance, **spacing})


def warnings_of(results: xr.Dataset) -> tuple[str, ...]:
    return () if results["analysable"].values.any() else ("no part of it is analysable",)
