"""How a place is spelt."""

import os
import re
from pathlib import Path

from holtercloud.errors import SettingsError

Location = str | os.PathLike[str]

_USER_INFO = re.compile(r"://[^/]*@")
_AZURE_CONTAINER = re.compile(r"(abfss?|az)://[a-z0-9$-]+@(?P<account>[a-z0-9]+)[^/@]*(/|$)")


def absolute_url(location: Location) -> str:
    """Spell a location so that a worker in another directory finds the same thing."""
    text = os.fspath(location).removeprefix("file://")
    if not text:
        raise SettingsError("the path is empty")
    if "://" not in text:
        return Path(os.path.normpath(Path(text).expanduser().absolute())).as_posix()
    if _USER_INFO.search(text) and not azure_account(text):
        raise SettingsError(
            f"{_USER_INFO.sub('://', text)}: credentials do not belong in a URL; "
            "use the provider's variables or files, or storage options"
        )
    return text.rstrip("/")


def protocol_of(url: str) -> str:
    """Empty for a local path."""
    protocol, separator, _ = url.partition("://")
    return protocol if separator else ""


def azure_account(url: str) -> str | None:
    """The account of abfs://container@account.dfs.core.windows.net/path."""
    match = _AZURE_CONTAINER.match(url)
    return match["account"] if match else None


def is_s3(url: str) -> bool:
    return protocol_of(url) in ("s3", "s3a")
