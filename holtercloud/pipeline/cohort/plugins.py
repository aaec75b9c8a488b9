"""Which plugins' measures a cohort has. It goes by what is stored, and not by what is installed."""

import logging
from collections import Counter
from collections.abc import Sequence

from holtercloud.archive.catalog import Entry
from holtercloud.archive.schema import cohort as schema
from holtercloud.archive.schema.plugins import StoredPlugin, plugins_of

log = logging.getLogger(__name__)


def cohort_plugins(entries: Sequence[Entry]) -> tuple[StoredPlugin, ...]:
    """Of each, the version that measured the most recordings: a column never mixes two."""
    versions: dict[str, StoredPlugin] = {}
    counts: Counter[str] = Counter()
    for plugin in (plugin for entry in entries for plugin in plugins_of(entry.measures)):
        versions.setdefault(plugin.origin, plugin)
        counts[plugin.origin] += 1
    chosen: dict[str, StoredPlugin] = {}
    taken = set(schema.RESERVED)
    for origin, count in counts.most_common():
        plugin = versions[origin]
        if plugin.name in chosen:
            continue
        if clashing := plugin.names & taken:
            log.warning("The plugin %s is left out: the name %s is taken", origin, min(clashing))
            continue
        if count < len(entries):
            log.warning(
                "%d recordings were not measured by the plugin %s, and lack its values: "
                "run `holtercloud analyze` where it is installed",
                *(len(entries) - count, origin),
            )
        chosen[plugin.name] = plugin.model_copy(update={"settings": {}})
        taken |= plugin.names
    return tuple(chosen[name] for name in sorted(chosen))
