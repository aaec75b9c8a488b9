"""Settings from an archive's pins, from a file and from options."""

import json
import logging
from collections.abc import Iterable, Mapping
from typing import Any

from holtercloud._settings import AnalysisSettings, validated
from holtercloud._storage import Location
from holtercloud.archive.catalog import Entry
from holtercloud.archive.pinned import PINNED, read_pinned
from holtercloud.archive.store import Store
from holtercloud.formats.text import read_toml
from holtercloud.measures.settings import MeasureSettings
from holtercloud.pipeline.replacing import differences, warn_of_replacing

log = logging.getLogger(__name__)


class Settings(AnalysisSettings):
    measures: MeasureSettings = MeasureSettings()


def load_settings(
    config: Location | None, options: Mapping[str, Any], store: Store | None = None
) -> Settings:
    """The settings for an analysis, with a word on those that the user may not expect."""
    pinned = {} if store is None else read_pinned(store)
    settings = chosen_settings(config, options, pinned, store.url_of(PINNED) if store else "")
    if overruled := "; ".join(differences(pinned, settings.model_dump(mode="json"))):
        log.warning("This run overrules the archive's pinned settings: %s", overruled)
    elif pinned:
        log.info("Using the archive's pinned settings: %s", json.dumps(pinned))
    if settings.detector == "wavelet":
        log.warning("The wavelet method's PR, QRS and QT are biased: see docs/methods/wavelet.md")
    return settings


def chosen_settings(
    config: Location | None, options: Mapping[str, Any], pinned: Mapping[str, Any], origin: str
) -> Settings:
    """Options overrule the file, and the file what is pinned. An option of None was not given."""
    values = dict(pinned)
    validated(Settings, values, origin)
    if config is not None:
        values = _overlaid(values, read_toml(config))
        validated(Settings, values, str(config))
    known = Settings.model_fields
    given = {
        name: value for name, value in options.items() if value is not None or name not in known
    }
    return validated(Settings, _overlaid(values, given), "settings")


def _overlaid(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    values = {**below, **above}
    for name in below.keys() & above.keys():
        if isinstance(below[name], Mapping) and isinstance(above[name], Mapping):
            values[name] = _overlaid(below[name], above[name])
    return values


def warn_of_other_settings(entries: Iterable[Entry | None], settings: Settings) -> None:
    """Call this before the entries are analysed. A setting that is newer had its default."""
    usual, chosen = Settings().model_dump(mode="json"), settings.model_dump(mode="json")
    stored = {}
    for entry in entries:
        if entry is not None and entry.analysis is not None:
            measures = entry.measures.settings if entry.measures else chosen["measures"]
            if entry.analysis.settings | {"measures": measures} != chosen:
                stored[entry.id] = _overlaid(
                    usual | entry.analysis.settings, {"measures": measures}
                )
    advice = "To keep the old settings, give them to `holtercloud pin`, and run again"
    warn_of_replacing(stored, chosen, advice)
