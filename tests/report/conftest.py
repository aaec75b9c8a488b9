import csv
import shutil

import numpy as np
import pytest

import holtercloud
from harness import browser as browsers
from harness.records import write_signal, write_simulated
from holtercloud.validation.simulator import (
    AtrialFibrillation,
    LeadOff,
    Pause,
    Run,
    Scenario,
    simulate,
)

MARKUP = "</script><img src=x onerror=alert(1)>$\\x$&\"'"
LEAD_MARKUP = "<i>$a$"


@pytest.fixture(scope="session")
def markup():
    """What the study has as an id and as a group, and as a lead's name."""
    return MARKUP, LEAD_MARKUP


@pytest.fixture(scope="session")
def study(client, tmp_path_factory):
    """An archive with findings, markup for names, and two bad recordings. Do not change it."""
    folder = tmp_path_factory.mktemp("study")
    events = (Run(100, "V", beats=6), Pause(200, 8), LeadOff(400, 40), AtrialFibrillation(700, 120))
    leads = ("I", "II", "V2", "V5")
    write_simulated(
        folder / "rich",
        Scenario(duration_s=1000, leads=leads, v_per_hour=90, s_per_hour=60, events=events),
    )
    signal_mv = simulate(Scenario(duration_s=40, leads=("II", "V5"))).signal_mv()
    write_signal(folder / "named", signal_mv, 250, leads=(LEAD_MARKUP, "V5"))
    write_signal(folder / "flat", np.zeros((1, 5000)), 250)
    (folder / "broken.hea").write_text("broken 1 250 1000\nbroken.dat 16\n")
    with (folder / "manifest.csv").open("w", newline="") as file:
        csv.writer(file).writerows(
            [
                ("id", "path", "arm"),
                ("ward 1/rich", "rich.hea", "control"),
                (MARKUP.replace("\\", "").replace("/", ""), "named.hea", MARKUP),
                ("flat", "flat.hea", "control"),
                ("broken", "broken.hea", "control"),
            ]
        )
    archive = folder / "archive"
    assert list(holtercloud.run(folder / "manifest.csv", archive, by="arm").failed) == ["broken"]
    assert holtercloud.enhance(archive, recordings=["ward 1/rich"]).done
    assert holtercloud.derive_apply(archive, "i-ii-v2-v5", recordings=["ward 1/rich"]).done
    return archive


@pytest.fixture(scope="session")
def viewer(study):
    with holtercloud.view(study, port=0) as running:
        yield running


@pytest.fixture(scope="session")
def _unreviewed(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unreviewed")
    events = (Run(100, "V", beats=6), Pause(200, 2.6))
    busy = Scenario(duration_s=2400, v_per_hour=900, s_per_hour=120, events=events)
    write_simulated(folder / "source" / "busy", busy)
    write_simulated(folder / "source" / "quiet", Scenario(duration_s=60, seed=2, v_per_hour=300))
    assert holtercloud.run(folder / "source", folder / "archive", report=False).failed == {}
    return folder / "archive"


@pytest.fixture
def unreviewed(_unreviewed, tmp_path):
    """An archive to correct. "busy" has a VT, and so many V beats that a group needs two pages."""
    return shutil.copytree(_unreviewed, tmp_path / "archive")


@pytest.fixture(scope="module")
def browser():
    if browsers.CHROMIUM is None:
        pytest.skip("there is no chromium on the PATH")
    with browsers.chromium() as running:
        yield running


@pytest.fixture
def page(browser, viewer):
    """A tab. Its test fails on an error in the console, a dialog, or a request to elsewhere."""
    tab = browser.new_page(viewport=browsers.WINDOW)
    with browsers.watched(tab, viewer.url) as complaints:
        yield tab
    assert complaints == []
