"""Settings from a file and from options."""

import logging
from collections.abc import Mapping
from typing import Any

from holtercloud._settings import AnalysisSettings, validated
from holtercloud._storage import Location
from holtercloud.formats.text import read_toml
from holtercloud.measures.settings import MeasureSettings

log = logging.getLogger(__name__)


class Settings(AnalysisSettings):
    measures: MeasureSettings = MeasureSettings()


def load_settings(config: Location | None, options: Mapping[str, Any]) -> Settings:
    """Options overrule the file. An option of None was not given."""
    values = {} if config is None else read_toml(config)
    validated(Settings, values, str(config))
    known = Settings.model_fields
    given = {
        name: value for name, value in options.items() if value is not None or name not in known
    }
    if isinstance(given.get("measures"), Mapping):
        given["measures"] = {**values.get("measures", {}), **given["measures"]}
    settings = validated(Settings, values | given, "settings")
    if settings.detector == "wavelet":
        log.warning("The wavelet method's PR, QRS and QT are biased: see docs/wavelet.md")
    return settings
