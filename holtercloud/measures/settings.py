"""All settings of the measures in one table. Changing one recomputes from the stored beats."""

from typing import Any, Self, TypeVar

from pydantic import Field, create_model, model_validator

from holtercloud._settings import Section
from holtercloud.measures.clock import ClockSettings
from holtercloud.measures.events import EventSettings
from holtercloud.measures.flags import FlagSettings
from holtercloud.measures.nn import NnSettings
from holtercloud.measures.registry import GROUPS
from holtercloud.measures.steadiness import SteadinessSettings

_Part = TypeVar("_Part", bound=Section)

PARTS: tuple[type[Section], ...] = (
    ClockSettings,
    NnSettings,
    *(group.settings for group in GROUPS),
    SteadinessSettings,
    EventSettings,
    FlagSettings,
)
_FIELDS: dict[str, Any] = {
    name: (field.annotation, field) for part in PARTS for name, field in part.model_fields.items()
}
_AllParts: Any = create_model("_AllParts", __base__=Section, **_FIELDS)


class MeasureSettings(_AllParts):
    """The `[measures]` table of a settings file."""

    plugins: dict[str, dict[str, Any]] = Field(
        default={},
        description="a table for each [plugin](../using/recipes.md#my-own-measure), by its name",
    )

    def part(self, part: type[_Part]) -> _Part:
        return part.model_validate({name: getattr(self, name) for name in part.model_fields})

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        for part in PARTS:
            self.part(part)
        return self
