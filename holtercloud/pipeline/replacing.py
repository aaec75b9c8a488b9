"""Says so before results that were made with other settings are replaced."""

import json
import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from holtercloud.formats.channels import list_names

log = logging.getLogger(__name__)


def warn_of_replacing(
    stored: Mapping[str, Mapping[str, Any]], settings: Mapping[str, Any], advice: str
) -> None:
    """`stored` has the settings of each recording's results. There is a warning per difference."""
    by_change = defaultdict(list)
    for recording, old in stored.items():
        if changes := "; ".join(differences(old, settings)):
            by_change[changes].append(recording)
    for changes, recordings in by_change.items():
        count = f"{len(recordings):,} recording{'s' * (len(recordings) > 1)}"
        log.warning(
            "Replacing the results of %s (%s), made with other settings: %s. %s",
            *(count, list_names(sorted(recordings)), changes, advice),
        )


def differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    """Of the settings that both have, since another version of holtercloud has others."""
    for name in sorted(old.keys() & new.keys()):
        if isinstance(old[name], Mapping) and isinstance(new[name], Mapping):
            yield from (f"{name}.{one}" for one in differences(old[name], new[name]))
        elif _spelt(old[name]) != _spelt(new[name]):
            yield f"{name} was {_spelt(old[name])} and is now {_spelt(new[name])}"


def _spelt(value: Any) -> str:
    return "unset" if value is None else json.dumps(value, ensure_ascii=False, sort_keys=True)
