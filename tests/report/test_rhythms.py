"""The timeline and the P waves in the strips, the trends and the reports' tables."""

import re

import numpy as np
import pandas as pd
import pytest

import holtercloud
from holtercloud.archive import layout
from holtercloud.reports import rhythm_tables
from holtercloud.reports.examples import examples
from holtercloud.validation.simulator import (
    AtrialFlutter,
    BlockedAtrialBeat,
    JunctionalRhythm,
    Scenario,
    Standstill,
    Type2Block,
    simulate,
)


@pytest.fixture(scope="module")
def result():
    """Its figures show the simulation's own timeline and P waves, whatever was found."""
    events = (
        *(AtrialFlutter(10, 12), Type2Block(40, 10), JunctionalRhythm(60, 8)),
        *(Standstill(75, 8), BlockedAtrialBeat(95)),
    )
    made = simulate(Scenario(duration_s=105, leads=("II",), events=events))
    found = holtercloud.analyze_signal(made.signal_mv(), 250, leads="II")
    found._held.rhythms, found._held.p_waves = made.rhythms, made.p_waves.assign(confidence=1.0)
    return found


def test_a_strip_names_its_rhythms_and_tells_the_blocked_p_waves_apart(result):
    figure = result.plot(36, 12)
    axes, waves = figure.axes[0], result._held.p_waves.query("36 <= time_s < 48")
    for mark, expected in (("P", waves[waves["beat"] >= 0]), ("P×", waves[waves["beat"] < 0])):
        places = [one.get_position() for one in figure.texts if one.get_text() == mark]
        marked_s = (figure.mm - axes.transData).transform(places)[:, 0]
        assert len(expected) >= 2
        np.testing.assert_allclose(marked_s, expected["time_s"], atol=0.07)
    texts = [one.get_text() for one in figure.texts]
    assert texts[-2:] == ["Sinus rhythm", "2° AV block, type 2"]


def test_the_trends_have_a_lane_for_each_rhythm(result):
    (axes,) = result.plot_trends().axes[0].child_axes
    titles = [one.get_text() for one in axes.texts][::2]
    assert titles == [
        "Sinus rhythm",
        "Atrial flutter",
        "Junctional",
        "2° block, type 2",
        "Asystole",
    ]
    flutter_s = axes.patches[1].get_xy()[:, 0]
    true = result._held.rhythms.set_index("rhythm").loc["flutter", ["start_s", "end_s"]]
    assert [flutter_s.min(), flutter_s.max()] == pytest.approx(true.tolist(), abs=0.15)


def test_each_rhythm_has_a_strip_that_shows_it(result):
    held = result._held
    shown = {one.title: shared[0] for shared in examples(held) for one in shared}
    for title, name in (
        ("Atrial flutter", "flutter"),
        ("Junctional rhythm", "junctional"),
        ("2° AV block, type 2", "av_block_2_type_2"),
        ("Asystole", "asystole"),
    ):
        span_s = shown[title].start_s, shown[title].start_s + shown[title].length_s
        assert name in held.rhythms_within(*span_s)["rhythm"].tolist()
        assert (held.p_waves_within(*span_s)["beat"] < 0).any() or name in ("flutter", "junctional")
    assert shown["Asystole"].length_s > 9
    assert shown["Usual rhythm"].detail == "Sinus rhythm"


def test_the_cohort_counts_a_rhythm_among_those_that_could_show_it():
    table = pd.DataFrame(
        {
            "rhythm_flutter_s": [0, 10, 30, np.nan],
            "rhythm_flutter_pct": [0, 1, 3, np.nan],
            "rhythm_flutter_episodes": [0, 1, 4, np.nan],
            "rhythm_flutter_longest_s": [np.nan, 10, 9, np.nan],
            "rhythm_vt_s": 0.0,
        },
        index=[*"abcd"],
    )
    found = rhythm_tables.of_cohort(table, {"b": "b.html"})
    (row,) = found.rows
    assert (row["having"], row["known"], row["pct"]) == (2, 3, [2, 1.5, 2.5])
    assert (row["s"], row["episodes"], row["longest_s"], row["link"]) == (40, 5, 10, "b.html")
    assert (found.absent, "3° AV block" in found.unknown) == (["Ventricular tachycardia"], True)
    assert rhythm_tables.names_by_recording(table).tolist() == ["", "flutter", "flutter", ""]


def section(path, name):
    text = re.search(f'<section id="{name}">.*?</section>', path.read_text("utf-8"), re.DOTALL)[0]
    return " ".join(re.sub("<.*?>", " ", text).split())


def test_the_pages_and_the_groups_have_the_stored_rhythms(analysed):
    opened = holtercloud.open_archive(analysed)
    share_pct = opened.cohort_table().set_index("recording").loc["long", "rhythm_af_pct"]
    assert share_pct == pytest.approx(100 * 120 / 940, abs=2)
    (page,) = analysed.glob(f"reports/recordings/{layout.slug('long')}.*.html")
    assert re.search(f"Atrial fibrillation [^%]* {share_pct:.1f} %", section(page, "rhythms"))
    index = section(analysed / "reports/index.html", "rhythms")
    assert f"Atrial fibrillation 1 of 3 {share_pct:.1f} " in index
    groups = opened.cohort_table("groups").set_index("measure")
    assert groups.loc["rhythm_af_pct", "mean"] == pytest.approx(share_pct / 3)
