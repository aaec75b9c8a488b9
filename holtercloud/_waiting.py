"""Waiting for something that is not ours to hurry. No such wait is silent or endless."""

import logging
import time

import dask
from dask.utils import parse_timedelta

from holtercloud.errors import HoltercloudError, SettingsError

REMINDER_S = 60.0

log = logging.getLogger(__name__)


class Wait:
    """Its limit is the `setting` under `holtercloud` in Dask's configuration, or else `usual`."""

    def __init__(self, setting: str, usual: str, error: type[HoltercloudError]) -> None:
        self._setting, self._error = f"holtercloud.{setting}", error
        limit = dask.config.get(self._setting, usual)
        try:
            self._limit_s = float(parse_timedelta(limit))
        except (KeyError, ValueError, TypeError):
            raise SettingsError(
                f"{self._setting}: give a time such as 90s, 30m or 2h, not {limit!r}"
            ) from None
        self.end()

    def end(self) -> None:
        self._since: float | None = None

    def go_on(self, awaited: str, advice: str, level: int = logging.INFO) -> None:
        """Call this in each round of waiting. It says so now and then, and raises at the limit."""
        now = time.monotonic()
        if self._since is None:
            self._since = self._told = now
            log.log(level, "Waiting for %s, for up to %s", awaited, spoken(self._limit_s))
        elif now - self._since >= self._limit_s:
            raise self._error(
                f"waited {spoken(self._limit_s)} in vain for {awaited}; {advice}. To wait longer, "
                f"set {self._setting} in Dask's configuration"
            )
        elif now - self._told >= REMINDER_S:
            self._told = now
            log.log(level, "Still waiting for %s, after %s", awaited, spoken(now - self._since))


def spoken(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.3g} h"
