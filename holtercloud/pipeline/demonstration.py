"""The main job on a small simulated cohort."""

import logging
from pathlib import Path

from holtercloud._storage import Location, absolute_url
from holtercloud.errors import SettingsError
from holtercloud.pipeline.commands import run
from holtercloud.pipeline.outcome import Outcome
from holtercloud.validation.simulator import demo_cohort, simulate, write_wfdb

log = logging.getLogger(__name__)


def demo(
    folder: Location = "holtercloud-demo",
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Outcome:
    """Simulate recordings in `folder`/simulated, and run everything into `folder`/archive."""
    url = absolute_url(folder)
    if "://" in url:
        raise SettingsError(f"{url}: the demo needs a local folder")
    source, scenarios = Path(url, "simulated"), demo_cohort()
    log.info("Simulating %d recordings in %s. They are not real ECG.", len(scenarios), source)
    try:
        source.mkdir(parents=True, exist_ok=True)
        for scenario in scenarios:
            write_wfdb(simulate(scenario), source)
    except OSError as error:
        raise SettingsError(f"cannot write {source}: {error.strerror}") from error
    return run(source, Path(url, "archive"), by="sex", workers=workers, scheduler=scheduler)
