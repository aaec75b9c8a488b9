"""The file system of a URL."""

import os
from typing import Any

import fsspec

from holtercloud._storage.access import Access, current_access
from holtercloud._storage.locations import is_s3, protocol_of
from holtercloud.errors import SettingsError

# Listings go stale while other workers write, and read-ahead multiplies a ranged read's cost.
# With more concurrency, s3fs asks for each object's size before it reads it.
_S3_OPTIONS = {"use_listings_cache": False, "default_cache_type": "none", "max_concurrency": 1}
# Pauses of up to 1, 2, ... 32 s ride out about half a minute. The mode "standard" would ration
# the retries, and one batch of writes uses its ration up within a second.
_S3_RETRIES = {"mode": "legacy", "total_max_attempts": 7}
_S3_CONNECT_TIMEOUT_S = 5


def storage_options(url: str, access: Access | None = None) -> dict[str, Any]:
    given = (access or current_access()).options_for(url)
    if not is_s3(url):
        return given
    config: dict[str, Any] = {"connect_timeout": _S3_CONNECT_TIMEOUT_S}
    if "AWS_MAX_ATTEMPTS" not in os.environ:
        config["retries"] = dict(_S3_RETRIES)
    return _S3_OPTIONS | given | {"config_kwargs": config | given.get("config_kwargs", {})}


def filesystem(url: str, access: Access | None = None) -> tuple[fsspec.AbstractFileSystem, str]:
    """Give the file system of an absolute URL, and the path on it.

    It has the storage options of `access`, by default those in force.
    """
    if not (protocol := protocol_of(url)):
        return fsspec.filesystem("file"), url
    try:
        fs = fsspec.filesystem(protocol, **storage_options(url, access))
    except (ValueError, ImportError) as error:
        raise SettingsError(f"{url}: {error}") from error
    return fs, fs._strip_protocol(url)
