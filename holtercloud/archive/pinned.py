"""The settings that a study has pinned, as they were given."""

import json
from typing import Any

from holtercloud.archive.store import Store
from holtercloud.errors import ArchiveError

PINNED = "settings.json"


def read_pinned(store: Store) -> dict[str, Any]:
    try:
        return {**json.loads(store.read_if_present(PINNED) or b"{}")}
    except (ValueError, TypeError):
        raise ArchiveError(
            f"{store.url_of(PINNED)} is damaged: pin the settings again, with `pin --clear`"
        ) from None


def write_pinned(store: Store, settings: dict[str, Any]) -> None:
    store.write(PINNED, json.dumps(settings, indent=1, sort_keys=True).encode())
