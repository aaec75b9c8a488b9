"""The file system of a URL."""

from typing import Any

import fsspec

from holtercloud._storage.access import Access, current_access
from holtercloud._storage.locations import azure_account, is_s3, protocol_of
from holtercloud.errors import SettingsError

_EXTRAS = {"gs": "gcs", "gcs": "gcs", "abfs": "azure", "abfss": "azure", "az": "azure"}


def filesystem(url: str, access: Access | None = None) -> tuple[fsspec.AbstractFileSystem, str]:
    """Give the file system of an absolute URL, and the path on it.

    It has the storage options of `access`, by default those in force.
    """
    if not protocol_of(url):
        return fsspec.filesystem("file"), url
    access = access or current_access()
    kind, options = _kind(url), _usual_options(url) | access.options_for(url)
    try:
        fs = kind(**options)
    except Exception as error:  # each storage library has errors of its own
        raise SettingsError(access.redacted(f"{url}: {error}")) from error
    return fs, fs._strip_protocol(url)


def _kind(url: str) -> type[fsspec.AbstractFileSystem]:
    if is_s3(url):
        from holtercloud._storage.s3 import S3  # slow to import

        return S3
    protocol = protocol_of(url)
    try:
        return fsspec.get_filesystem_class(protocol)
    except (ValueError, ImportError) as error:
        if extra := _EXTRAS.get(protocol):
            raise SettingsError(f"{url}: install holtercloud with its extra [{extra}]") from error
        raise SettingsError(f"{url}: {error}") from error


def _usual_options(url: str) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if is_s3(url) or protocol_of(url) in _EXTRAS:
        options["use_listings_cache"] = False  # listings go stale while other workers write
    if account := azure_account(url):
        options["account_name"] = account
    return options
