"""What a user says about how recordings are to be read, where their files do not tell."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, field_validator

from holtercloud._settings import Section, validated
from holtercloud.formats.headerless.profile import Layout
from holtercloud.formats.limits import MAX_RATE_HZ, MIN_RATE_HZ
from holtercloud.formats.tables.values import DateOrder, Decimal, Spelling
from holtercloud.formats.units import time_unit, voltage_unit


class Reading(Section):
    """Each format names those that it heeds, and only they bear on whether it is read again."""

    layout: Layout | None = None
    encoding: str | None = None
    date_order: DateOrder | None = None
    decimal: Decimal | None = None
    # A manifest may have each of the rest as a column.
    ecg_channels: tuple[str, ...] | None = None
    ecg_unit: str | None = None
    ecg_rate_hz: Annotated[float, Field(ge=MIN_RATE_HZ, le=MAX_RATE_HZ)] | None = None
    ecg_time_column: str | None = None
    ecg_time_unit: str | None = None

    @field_validator("ecg_channels", mode="before")
    @classmethod
    def _one_or_many(cls, names: Any) -> Any:
        if isinstance(names, str | int):
            names = str(names).replace(";", ",").split(",")
        if isinstance(names, list | tuple):
            return tuple(filter(None, (str(name).strip() for name in names))) or None
        return names

    @field_validator("ecg_unit")
    @classmethod
    def _voltage(cls, unit: str | None) -> str | None:
        if unit is not None and voltage_unit(unit) is None:
            raise ValueError(f"choose V, mV, uV or nV, not {unit!r}")
        return unit and voltage_unit(unit)

    @field_validator("ecg_time_unit")
    @classmethod
    def _time(cls, unit: str | None) -> str | None:
        if unit is not None and time_unit(unit) is None:
            raise ValueError(f"choose s, ms, us or ns, not {unit!r}")
        return unit and time_unit(unit)

    @property
    def spelling(self) -> Spelling:
        return Spelling(self.encoding, self.date_order, self.decimal)

    def overruled(self, values: Mapping[str, Any], origin: str) -> "Reading":
        given = {name: value for name, value in values.items() if value is not None}
        return validated(Reading, dict(self) | given, origin) if given else self


MANIFEST_COLUMNS = tuple(name for name in Reading.model_fields if name.startswith("ecg_"))
