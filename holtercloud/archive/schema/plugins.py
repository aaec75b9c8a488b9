"""What an archive keeps of a plugin: its declarations as plain data, and never code to run.

So its results can be read, summarized and reported where it is not installed.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, model_validator

from holtercloud.archive.catalog import StoredResult
from holtercloud.measures.declarations import EpisodeKind, Measure

FIELD = "plugins"  # of the measures in an entry, and among the attributes of their files
_NAME = re.compile(r"[a-z][a-z0-9_]*")


class StoredPlugin(BaseModel):
    model_config = ConfigDict(frozen=True)

    name: str
    package: str
    version: str
    title: str
    all_measures: tuple[Measure, ...]
    episodes: tuple[EpisodeKind, ...]
    settings: dict[str, Any] = {}

    @model_validator(mode="after")
    def _named_after_it(self) -> Self:
        """The prefix keeps its names apart from those of other plugins and of later releases."""
        if not _NAME.fullmatch(self.name):
            raise ValueError("its name must be of lower-case letters, digits and _")
        for declared in (self.all_measures, self.episodes):
            names = [one.name for one in declared]
            for name in names:
                if not (_NAME.fullmatch(name) and name.startswith(f"{self.name}_")):
                    raise ValueError(
                        f"{name!r} must start with {self.name}_, and be of lower-case letters, "
                        "digits and _"
                    )
                if names.count(name) > 1:
                    raise ValueError(f"{name!r} is declared twice")
        return self

    @property
    def origin(self) -> str:
        return f"{self.name} of {self.package} {self.version}"

    @property
    def names(self) -> set[str]:
        """All that it takes up among the cohort's variables and the kinds of episode."""
        views = ("day_", "night_", "hourly_")
        return {kind.name for kind in self.episodes} | {
            view + one.name for one in self.all_measures for view in ("", *views * one.by_clock)
        }


def plugins_in(attributes: Mapping[Any, Any]) -> tuple[StoredPlugin, ...]:
    return tuple(map(StoredPlugin.model_validate, attributes.get(FIELD, ())))


def plugins_of(measures: StoredResult | None) -> tuple[StoredPlugin, ...]:
    return plugins_in({} if measures is None else measures.model_extra or {})


def as_attributes(plugins: Iterable[StoredPlugin]) -> dict[str, Any]:
    described = [one.model_dump(mode="json") for one in sorted(plugins, key=lambda one: one.name)]
    return {FIELD: described} if described else {}
