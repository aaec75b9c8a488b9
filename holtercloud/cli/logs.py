"""Log lines on standard error, as text for people or as JSON for log collectors."""

import datetime as dt
import json
import logging
import sys
from enum import StrEnum

_PREFIXES = {logging.WARNING: "Warning: ", logging.CRITICAL: "Error: "}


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


def configure_logging(verbose: bool) -> None:
    _log.handlers = [_handler]
    _log.propagate = False
    _log.setLevel(logging.DEBUG if verbose else logging.INFO)


def set_log_format(log_format: LogFormat | None) -> None:
    if log_format is not None:
        _handler.log_format = LogFormat(log_format)


def say(line: str, **fields: object) -> None:
    """Print a command's closing words, which a log collector gets as one more object."""
    if _handler.log_format is LogFormat.JSON:
        _log.info("%s", line, extra={"fields": fields})
    else:
        print(line)
