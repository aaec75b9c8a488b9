"""The command line: parse, call the Python API, print."""

import logging
import signal
import sys

from holtercloud.cli import (  # noqa: F401 (they add their commands)
    building,
    inspecting,
    leads,
    maintaining,
    summarizing,
)
from holtercloud.cli.app import app
from holtercloud.errors import HoltercloudError

NOTHING_DONE = 2


def main() -> None:
    # A scheduler's SIGTERM should unwind as Ctrl-C does, so that the local workers stop too.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        app(prog_name="holtercloud")
    except HoltercloudError as error:
        logging.getLogger(__name__).critical("%s", error)
        sys.exit(NOTHING_DONE)
