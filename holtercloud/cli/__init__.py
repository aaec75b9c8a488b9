"""The command line: parse, call the Python API, print."""

import logging
import signal
import sys

from holtercloud._collector import collect_less_often
from holtercloud.cli import (  # noqa: F401 (they add their commands)
    building,
    inspecting,
    leads,
    maintaining,
    reporting,
    reviewing,
    summarizing,
)
from holtercloud.cli.app import app
from holtercloud.cli.logs import configure_logging
from holtercloud.errors import HoltercloudError

NOTHING_DONE = 2

log = logging.getLogger(__name__)


def main() -> None:
    # A scheduler's SIGTERM should unwind as Ctrl-C does, so that the local workers stop too.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    collect_less_often()
    configure_logging()
    try:
        app(prog_name="holtercloud")
    except HoltercloudError as error:
        log.critical("%s", error)
        sys.exit(NOTHING_DONE)
    except Exception as error:  # Python's own status 1 would say that the other recordings are done
        log.critical("unexpected %s: %s", type(error).__name__, error, exc_info=True)
        sys.exit(NOTHING_DONE)
