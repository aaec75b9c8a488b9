"""s3fs, set up so that a request is tried a known number of times."""

import asyncio
import difflib
import inspect
import logging
import math
import os
import time
from contextlib import suppress
from typing import Any

import botocore.session
from botocore.exceptions import BotoCoreError
from botocore.handlers import add_expect_header
from fsspec.asyn import sync_wrapper
from s3fs.core import S3_RETRYABLE_ERRORS, S3FileSystem

ATTEMPTS = 7  # with random pauses of up to 1, 2, ... 32 s, which ride out about half a minute
# The mode "standard" would ration the retries, and one batch of writes uses its ration up at once.
_MODE = "legacy"
_DOWNLOADS = 3  # of an answer that breaks off after its headers, which botocore leaves to us
_TOLD_AFTER_ATTEMPTS = 4
_TOLD_EVERY_S = 60.0
_OPTIONS = {*inspect.signature(S3FileSystem.__init__).parameters, "profile", "use_listings_cache"}

log = logging.getLogger(__name__)


class S3(S3FileSystem):
    # s3fs's own retries would multiply botocore's: a throttled read made 35 requests.
    retries = 1

    def __init__(self, **options: Any) -> None:
        for name in options.keys() - _OPTIONS:
            close = difflib.get_close_matches(name, _OPTIONS, n=1)
            if name.startswith("region"):
                close = ["client_kwargs.region_name"]
            hint = f"did you mean {close[0]!r}?" if close else "see s3fs.S3FileSystem for its own"
            raise ValueError(f"unknown storage option {name!r}; {hint}")
        config = {"retries": _retries(options.get("profile"))} | options.pop("config_kwargs", {})
        # Read-ahead multiplies a ranged read's cost. With more concurrency, s3fs asks for each
        # object's size before it reads it.
        usual = {"default_cache_type": "none", "max_concurrency": 1}
        super().__init__(**usual | options, config_kwargs=config)
        self._prepared: Any = None
        self._told = -math.inf

    async def _call_s3(self, method: str, *arguments: Any, **keywords: Any) -> Any:
        if (client := await self.set_session()) is not self._prepared:
            # Waiting for "100 Continue" costs a round trip, and no timeout ever ends it.
            client.meta.events.unregister("before-call.s3", add_expect_header)
            client.meta.events.register("needs-retry.s3", self._tell_of_retries)
            self._prepared = client
        try:
            return await super()._call_s3(method, *arguments, **keywords)
        except S3_RETRYABLE_ERRORS as error:  # botocore has given up, so `_cat_file` must too
            raise ConnectionError(str(error) or type(error).__name__) from error

    call_s3 = sync_wrapper(_call_s3)

    async def _cat_file(self, path: str, *arguments: Any, **keywords: Any) -> Any:
        for attempt in range(_DOWNLOADS):
            await asyncio.sleep(attempt / 2)
            try:
                return await super()._cat_file(path, *arguments, **keywords)
            except S3_RETRYABLE_ERRORS as error:
                cause = error
        raise ConnectionError(f"the download broke off: {cause}") from cause

    def _tell_of_retries(self, attempts: int, response: Any, endpoint: Any, **_: Any) -> None:
        status = response and response[0].status_code
        is_due = time.monotonic() - self._told >= _TOLD_EVERY_S
        if attempts == _TOLD_AFTER_ATTEMPTS and is_due and (not status or status >= 429):
            self._told = time.monotonic()
            answer = f"answers with status {status}" if status else "does not answer"
            log.warning("%s %s, after %d tries", endpoint.host, answer, attempts)


# So that a program that clears s3fs's instances, to take up new credentials, clears these too.
S3._cache = S3FileSystem._cache


def _retries(profile: str | None) -> dict[str, Any]:
    """The usual values of what neither the AWS variables nor the AWS configuration file set."""
    configured = {}
    with suppress(BotoCoreError):  # the first request meets the same error, and reports it
        configured = botocore.session.Session(profile=profile).get_scoped_config()
    usual = {"retry_mode": ("mode", _MODE), "max_attempts": ("total_max_attempts", ATTEMPTS)}
    return dict(
        pair
        for name, pair in usual.items()
        if name not in configured and f"AWS_{name.upper()}" not in os.environ
    )
