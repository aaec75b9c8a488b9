"""The settings of `enhance`, and the zones that a user marks."""

import logging
import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from holtercloud._settings import Section, validated
from holtercloud._storage import Location, absolute_url
from holtercloud.errors import SettingsError, SourceError
from holtercloud.formats.tables.reader import read_table
from holtercloud.formats.tables.values import Decimal
from holtercloud.leads.criteria import Criterion
from holtercloud.leads.searching import LARGEST_Q, Method
from holtercloud.pipeline.lead_stage import split_names

LONGEST_ZONE_S = 2.0  # a zone holds one beat; a longer one is likely in samples or in ms

_COLUMNS = ("typical_start_s", "typical_end_s", "atypical_start_s", "atypical_end_s")
_SPAN = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*[-–:]\s*(\d+\.?\d*|\.\d+)\s*")

log = logging.getLogger(__name__)


class EnhanceSettings(Section):
    criterion: Annotated[tuple[Criterion, ...], Field(min_length=1)]
    method: Method
    q: Annotated[int, Field(ge=1, le=LARGEST_Q)]
    mains_hz: Literal[50, 60] | None
    leads: Annotated[tuple[str, ...], Field(min_length=1)] | None
    families: Annotated[int, Field(ge=1)]
    limit_s: Annotated[float, Field(gt=0)]

    @field_validator("criterion", "leads", mode="before")
    @classmethod
    def _split(cls, names: Any) -> Any:
        return split_names(names) if isinstance(names, str | list | tuple) else names

    def deciding(self) -> dict[str, Any]:
        """Those that bear on the result."""
        idle = {"limit_s"}
        if self.method not in ("full", "normalized"):
            idle.add("q")
        if "slope" not in self.criterion:
            idle.add("mains_hz")
        return self.model_dump(mode="json", exclude=idle)


class Marked(Section):
    """Two zones, each from its first sample to its last, in seconds."""

    typical: tuple[float, float]
    atypical: tuple[float, float]

    @field_validator("typical", "atypical", mode="before")
    @classmethod
    def _from_text(cls, zone: Any) -> Any:
        if not isinstance(zone, str):
            return zone
        if not (found := _SPAN.fullmatch(zone)):
            raise ValueError(f"write START-END in seconds, as in 12.30-12.42, not {zone!r}")
        return found.groups()

    @model_validator(mode="after")
    def _hold_a_beat(self) -> Self:
        for name, (start, end) in self:
            if not 0 <= start < end <= start + LONGEST_ZONE_S:
                raise ValueError(
                    f"the {name} zone runs from {start:g} to {end:g} s; it must end after it "
                    f"starts, by at most {LONGEST_ZONE_S:g} s, counted from the recording's start"
                )
        return self


def read_zones(
    location: Location, encoding: str | None, decimal: Decimal | None
) -> dict[str, Marked]:
    """A table with a row per recording."""
    url, table = absolute_url(location), read_table(location, encoding=encoding, decimal=decimal)
    for note in table.attrs["notes"]:
        log.warning("%s", note)
    if absent := [name for name in _COLUMNS if name not in table]:
        raise SourceError(
            f"{url}: it has no column {absent[0]}; it needs id, {', '.join(_COLUMNS)}"
        )
    if table.empty:
        raise SourceError(f"{url}: it marks no zones")
    zones = {}
    for recording, *times in table[["id", *_COLUMNS]].itertuples(index=False):
        for name, time_s in zip(_COLUMNS, times, strict=True):
            if not isinstance(time_s, int | float) or time_s != time_s:
                raise SettingsError(f"{url}, id {recording}: {name} is not a number of seconds")
        values = {"typical": times[:2], "atypical": times[2:]}
        zones[recording] = validated(Marked, values, f"{url}, id {recording}")
    return zones
