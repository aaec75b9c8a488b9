import json

import pandas as pd

from holtercloud.pipeline.analyze.settings import Settings
from holtercloud.reports.methods import methods


def row(software, **settings):
    chosen = json.dumps(Settings(**settings).model_dump(mode="json"))
    about = {"subject": "a", "duration_s": 5400.0, "beats": 6000, "quality_ok": True}
    return {"software": software, "settings": chosen, **about}


def test_each_version_and_setting_is_named():
    other = row("2", detector="vote", leads="II,V5", mains_hz=60, measures={"pause_s": 3})
    text = methods(pd.DataFrame([row("1"), row("1"), other | {"quality_ok": False}]), None)
    first, second = text.split("Holtercloud 2 ")
    assert "Holtercloud 1 analysed 2 recordings of 1 subject (3.0 hours, 12,000 beats)" in first
    assert first.endswith("All other settings were the defaults. ")
    assert "Krasteva's vote of the leads in II, V5" in second
    assert "A pause was an interval of at least 3 s." in second
    assert "the defaults, except mains_hz = 60. The statistics leave out 1 flagged" in second
