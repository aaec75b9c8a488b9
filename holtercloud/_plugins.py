"""What other installed packages add, through entry points. An archive never names code to run."""

from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from typing import Any

from holtercloud.errors import SettingsError

FORMATS, MEASURES = "holtercloud.formats", "holtercloud.measures"


@dataclass(frozen=True)
class Plugin:
    name: str  # of the entry point
    package: str
    version: str
    content: Any  # what the entry point names

    def refused(self, cause: str) -> SettingsError:
        return _refused(self.name, self.package, self.version, cause)


@cache  # a process keeps the code that it has imported, so it keeps that code's version too
def load_plugins(group: str) -> tuple[Plugin, ...]:
    """In the order of their names."""
    plugins: dict[str, Plugin] = {}
    for point in sorted(entry_points(group=group), key=lambda point: point.name):
        assert point.dist is not None
        about = point.name, point.dist.name, point.dist.version
        if point.name in plugins:
            raise _refused(*about, f"{plugins[point.name].package} has one of that name too")
        try:
            plugins[point.name] = Plugin(*about, point.load())
        except Exception as error:
            raise _refused(*about, f"loading it raised {type(error).__name__}: {error}") from error
    return tuple(plugins.values())


def plugin_versions() -> list[str]:
    """All plugins of this process, which every worker must have too."""
    return [
        f"{plugin.name} of {plugin.package} {plugin.version}"
        for group in (FORMATS, MEASURES)
        for plugin in load_plugins(group)
    ]


def _refused(name: str, package: str, version: str, cause: str) -> SettingsError:
    return SettingsError(
        f"the plugin {name!r} of {package} {version} cannot be used: {cause}; "
        f"mend or uninstall {package}"
    )
