"""The measures that other installed packages add."""

from collections.abc import Iterable
from functools import cache

from holtercloud._plugins import MEASURES, Plugin, load_plugins
from holtercloud._settings import Section, validated
from holtercloud.archive.schema import analysis, cohort
from holtercloud.archive.schema.plugins import StoredPlugin
from holtercloud.errors import ClusterError, SettingsError
from holtercloud.measures.computing import Added
from holtercloud.measures.declarations import MeasureGroup
from holtercloud.measures.settings import MeasureSettings

_BEAT_COLUMNS = {one.name for one in analysis.BEATS} - {analysis.RECORDING.name}


def chosen_plugins(settings: MeasureSettings) -> tuple[StoredPlugin, ...]:
    """All that are installed, with their settings. It is an error if one cannot be used."""
    installed = _installed()
    for name in settings.plugins.keys() - installed.keys():
        raise SettingsError(
            f"measures.plugins.{name}: no such plugin is installed; "
            f"those installed are: {', '.join(installed) or 'none'}"
        )
    chosen = []
    for name, (group, stored) in installed.items():
        own = validated(group.settings, settings.plugins.get(name, {}), f"measures.plugins.{name}")
        chosen.append(stored.model_copy(update={"settings": own.model_dump(mode="json")}))
    return tuple(chosen)


def runnable(chosen: Iterable[StoredPlugin], settings: MeasureSettings) -> list[Added]:
    """The client has chosen them, so a worker uses no others and no other version."""
    added = []
    for one in chosen:
        group, here = _installed().get(one.name, (None, None))
        if group is None or here is None or here.origin != one.origin:
            raise ClusterError(f"its worker lacks the plugin {one.origin}, which the client has")
        own = group.settings.model_validate(settings.plugins.get(one.name, {}))
        added.append(Added(one.origin, group, own))
    return added


@cache
def _installed() -> dict[str, tuple[MeasureGroup, StoredPlugin]]:
    installed, taken = {}, set(cohort.RESERVED)
    for plugin in load_plugins(MEASURES):
        stored = _described(plugin)
        if clashing := stored.names & taken:
            raise plugin.refused(f"the name {min(clashing)!r} is taken")
        taken |= stored.names
        installed[plugin.name] = plugin.content, stored
    return installed


def _described(plugin: Plugin) -> StoredPlugin:
    group = plugin.content
    if not isinstance(group, MeasureGroup):
        raise plugin.refused(f"it is a {type(group).__name__}, and must be a MeasureGroup")
    if not (isinstance(group.settings, type) and issubclass(group.settings, Section)):
        raise plugin.refused("its settings must be a subclass of Section")
    if unknown := set(group.beat_columns) - _BEAT_COLUMNS:
        raise plugin.refused(f"the table of beats has no column {min(unknown)!r}")
    declared = {name: getattr(plugin, name) for name in ("name", "package", "version")}
    try:
        declared |= {name: getattr(group, name) for name in ("title", "all_measures", "episodes")}
        return validated(StoredPlugin, declared, "its declarations")
    except (SettingsError, AttributeError, TypeError) as error:
        raise plugin.refused(str(error)) from error
