"""Log lines on standard error, as text for people or as JSON for log collectors."""

import datetime as dt
import json
import logging
import sys
from enum import StrEnum

_PREFIXES = {logging.WARNING: "Warning: ", logging.CRITICAL: "Error: "}
# A lost connection or worker is told once by holtercloud, and not with each of Dask's tracebacks.
_TOLD_OTHERWISE = tuple(
    f"distributed.{name}" for name in ("batched", "client", "comm", "core", "nanny", "scheduler")
)


class LogFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


class _Stderr(logging.Handler):
    log_format = LogFormat.TEXT

    def emit(self, record: logging.LogRecord) -> None:
        moment, message = (
            dt.datetime.fromtimestamp(record.created).astimezone(),
            self.format(record),
        )
        if self.log_format is LogFormat.JSON:
            line = json.dumps(
                {
                    "time": moment.isoformat(timespec="milliseconds"),
                    "level": record.levelname.lower(),
                    "message": message,
                    **getattr(record, "fields", {}),
                }
            )
        else:
            time = "" if sys.stderr.isatty() else f"{moment:%Y-%m-%d %H:%M:%S} "
            line = f"{time}{_PREFIXES.get(record.levelno, '')}{message}"
        # Looked up for each line, since the progress bar replaces it to keep itself below.
        print(line, file=sys.stderr, flush=True)


_handler = _Stderr()
_log = logging.getLogger("holtercloud")


def configure_logging() -> None:
    _log.handlers = [_handler]
    _log.propagate = False
    _log.setLevel(logging.INFO)
    # The libraries' warnings get the same format, so that each line of a JSON log is JSON.
    logging.captureWarnings(True)
    logging.getLogger().addHandler(_handler)
    _handler.addFilter(_is_wanted)


def _is_wanted(record: logging.LogRecord) -> bool:
    if record.name.startswith(_log.name) or _log.isEnabledFor(logging.DEBUG):
        return True
    return record.levelno >= logging.WARNING and not record.name.startswith(_TOLD_OTHERWISE)


def set_verbose(verbose: bool) -> None:
    if verbose:
        _log.setLevel(logging.DEBUG)


def set_log_format(log_format: LogFormat | None) -> None:
    if log_format is not None:
        _handler.log_format = LogFormat(log_format)


def say(line: str, **fields: object) -> None:
    """Print a command's closing words, which a log collector gets as one more object."""
    if _handler.log_format is LogFormat.JSON:
        _log.info("%s", line, extra={"fields": fields})
    else:
        print(line)
