"""Local paths and fsspec URLs, opened the same way everywhere."""

import os
import re
from pathlib import Path
from typing import Any

import fsspec

from holtercloud.errors import SettingsError

Location = str | os.PathLike[str]

# Listings go stale while other workers write, and read-ahead multiplies a ranged read's cost.
# With more concurrency, s3fs asks for each object's size before it reads it.
_S3_OPTIONS = {"use_listings_cache": False, "default_cache_type": "none", "max_concurrency": 1}
# Pauses of up to 1, 2, ... 32 s ride out about half a minute. The mode "standard" would ration
# the retries, and one batch of writes uses its ration up within a second.
_S3_RETRIES = {"mode": "legacy", "total_max_attempts": 7}
_S3_CONNECT_TIMEOUT_S = 5
_USER_INFO = re.compile(r"://[^/]*@")


def absolute_url(location: Location) -> str:
    """Spell a location so that a worker in another directory finds the same thing."""
    text = os.fspath(location).removeprefix("file://")
    if not text:
        raise SettingsError("the path is empty")
    if "://" not in text:
        return Path(os.path.normpath(Path(text).expanduser().absolute())).as_posix()
    if _USER_INFO.search(text):
        raise SettingsError(
            f"{_USER_INFO.sub('://', text)}: credentials do not belong in a URL; "
            "use the AWS variables or files"
        )
    return text.rstrip("/")


def storage_options(url: str) -> dict[str, Any]:
    if not is_s3(url):
        return {}
    config: dict[str, Any] = {"connect_timeout": _S3_CONNECT_TIMEOUT_S}
    if "AWS_MAX_ATTEMPTS" not in os.environ:
        config["retries"] = dict(_S3_RETRIES)
    return {**_S3_OPTIONS, "config_kwargs": config}


def is_s3(url: str) -> bool:
    return url.startswith(("s3://", "s3a://"))


def filesystem(url: str) -> tuple[fsspec.AbstractFileSystem, str]:
    """Give the file system of an absolute URL, and the path on it."""
    protocol, separator, _ = url.partition("://")
    if not separator:
        return fsspec.filesystem("file"), url
    try:
        fs = fsspec.filesystem(protocol, **storage_options(url))
    except (ValueError, ImportError) as error:
        raise SettingsError(f"{url}: {error}") from error
    return fs, fs._strip_protocol(url)
