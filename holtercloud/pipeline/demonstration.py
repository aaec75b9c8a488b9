"""The main job on a small simulated cohort."""

import logging
from pathlib import Path

from holtercloud._docstrings import documented
from holtercloud._storage import Location, absolute_url
from holtercloud.errors import SettingsError
from holtercloud.pipeline.commands import run
from holtercloud.pipeline.outcome import Outcome
from holtercloud.validation.simulator import demo_cohort, simulate, write_wfdb

log = logging.getLogger(__name__)


@documented
def demo(
    folder: Location = "holtercloud-demo",
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Outcome:
    """Simulate a small cohort, and do all of `run` on it. The recordings are not real ECG.

    Parameters
    ----------
    folder : path
        A local folder. The recordings go into its `simulated`, and the archive into its `archive`.
    {workers, scheduler}

    Returns
    -------
    Outcome
        That of `run`.

    Examples
    --------
    >>> outcome = holtercloud.demo("demo")  # doctest: +SKIP
    >>> holtercloud.open_archive("demo/archive").cohort_table()  # doctest: +SKIP
    """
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
