"""The command that pins a study's settings."""

from typing import Any

from holtercloud._docstrings import documented, with_settings
from holtercloud._storage import Location, StorageOptions, absolute_url, uses_storage_options
from holtercloud.archive.layout import create_store, open_store
from holtercloud.archive.pinned import PINNED, read_pinned, write_pinned
from holtercloud.archive.store import Store
from holtercloud.pipeline.analyze.plugins import chosen_plugins
from holtercloud.pipeline.analyze.settings import Settings, chosen_settings
from holtercloud.pipeline.runtime.run_record import recorded


@with_settings(Settings)
@documented
@uses_storage_options
def pin(
    archive: Location,
    *,
    config: Location | None = None,
    clear: bool = False,
    storage_options: StorageOptions | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """Keep settings in the archive, for `run`, `analyze` and jobs to use in place of the defaults.

    They are added to those already pinned, so a call without any only looks. Nothing is analysed,
    and the archive is made if there are settings to keep.

    Parameters
    ----------
    {archive, config}
    clear : bool
        First drop all that is pinned.
    {storage_options}
    **settings
        The keywords under Settings, below.

    Returns
    -------
    dict
        All that is pinned now.

    Examples
    --------
    >>> holtercloud.pin("study", beats_from="atr", measures={"pause_s": 3})
    {'beats_from': 'atr', 'measures': {'pause_s': 3.0}}
    """
    if config is None and all(value is None for value in settings.values()):
        store = open_store(archive)
        if not clear:
            return read_pinned(store)
    store = Store(absolute_url(archive))
    chosen = chosen_settings(
        config, settings, {} if clear else read_pinned(store), store.url_of(PINNED)
    )
    chosen_plugins(chosen.measures)
    pinned = chosen.model_dump(mode="json", exclude_unset=True)
    with recorded(create_store(archive), "pin", settings=pinned):
        write_pinned(store, pinned)
    return pinned
