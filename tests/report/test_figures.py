"""The plots of the Python API, the choice of strips, and how numbers are written."""

import datetime as dt
import gc
import re

import matplotlib
import numpy as np
import pytest
from markupsafe import escape
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

import holtercloud
from harness.archives import entries
from holtercloud.archive import layout
from holtercloud.measures.registry import EPISODE_KINDS
from holtercloud.reports import wording
from holtercloud.reports.examples import examples
from holtercloud.reports.figures.drawing import POINTS_PER_MM, Sheet, styled, svg
from holtercloud.reports.figures.paper import Paper, Text, Trace
from holtercloud.reports.recording import Recording

RICH = "ward 1/rich"


def in_mm(figure, line):
    return line.get_transform().transform(line.get_xydata()) / figure.dpi * 25.4


def test_a_strip_is_drawn_at_25_mm_per_second_and_10_mm_per_millivolt(study):
    archive = holtercloud.open_archive(study)
    figure = archive.plot_strip(RICH, 96, 8, leads="v5")
    assert isinstance(figure, Figure)
    (line,) = [one for one in figure.artists if one.get_label() == "V5"]
    signal = archive.signal(RICH).sel(lead="V5", time=slice(96, 104))
    x_mm, y_mm = in_mm(figure, line).T
    np.testing.assert_allclose(x_mm - x_mm[0], 25 * (signal["time"] - 96), atol=1e-3)
    np.testing.assert_allclose(y_mm - y_mm[0], 10 * (signal - signal[0].values), atol=1e-3)
    assert figure.axes[0].transData.transform((96, 0))[0] / figure.dpi * 25.4 == pytest.approx(
        x_mm[0]
    )

    beats = archive.beats(RICH).query("96 <= time_s < 104")
    labels = [one.get_text() for one in figure.texts if one.get_text() in wording.LABELS]
    assert labels == beats["label"].tolist()
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_the_paper_is_ruled_in_squares_of_5_mm():
    with styled():
        paper = Paper(50, 20, 25, 10).figure()
        paper.set_dpi(254)  # ten pixels to a millimetre
        canvas = FigureCanvasAgg(paper)
        canvas.draw()
    green = np.asarray(canvas.buffer_rgba())[..., 1]
    for line, length in ((green[25], 500), (green[:200, 25], 200)):
        assert set((np.flatnonzero(line < 215) + 1) // 2 * 2) == set(range(0, length + 1, 50))


def test_the_trends_are_the_stored_ones_whatever_the_callers_style(study):
    archive = holtercloud.open_archive(study)
    with matplotlib.rc_context({"figure.facecolor": "black", "font.size": 30}):
        figure = archive.plot_trends(RICH)
        assert matplotlib.rcParams["font.size"] == 30
    assert gc.isenabled()
    assert figure.get_facecolor() == (1, 1, 1, 1)
    assert [axes.get_label() for axes in figure.axes] == ["rate", "timing", "qt", "st"]
    (line,) = [one for one in figure.axes[0].lines if one.get_label() == "hr_mean_bpm"]
    stored = archive.results(RICH)["trend"].sel(measure="hr_mean_bpm")
    np.testing.assert_array_equal(line.get_ydata()[::2], stored)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start_s": 1000}, "runs from 0 to 1000 s"),
        ({"duration_s": 600}, "up to 60 s"),
        ({"leads": ["V9"]}, "has I, II, V2, V5, and no 'V9'"),
    ],
)
def test_a_strip_that_cannot_be_drawn_says_why(study, arguments, message):
    with pytest.raises(holtercloud.SettingsError, match=message):
        holtercloud.open_archive(study).plot_strip(RICH, **arguments)


def test_the_notebook_summary_shows_the_cohort_as_text(study):
    html = holtercloud.open_archive(study)._repr_html_()
    assert "3 recordings, 1 of them with a quality flag" in html
    assert "&lt;img" in html
    assert "<img" not in html


def test_every_kind_of_episode_has_a_strip_and_a_pause_is_shown_whole(study):
    recording = Recording(layout.open_store(study), entries(study)[RICH])
    shown = {
        one.title.partition(",")[0]: shared[0] for shared in examples(recording) for one in shared
    }
    kinds = set(holtercloud.open_archive(study).episodes(RICH)["kind"])
    assert {"pause", "af", "v_tachycardia"} <= kinds <= {kind.name for kind in EPISODE_KINDS}
    titles = [kind.title for kind in EPISODE_KINDS if kind.name in kinds]
    assert {"Fastest rate", "Slowest rate", *titles} <= shown.keys()
    pause, strip = recording.episodes["pause"].iloc[0], shown["Pause"]
    assert strip.start_s < pause["start_s"] < pause["end_s"] < strip.start_s + strip.length_s


@pytest.mark.parametrize("on_paper", [False, True])
def test_compact_paths_keep_their_points_and_their_gaps(on_paper):
    x, y = np.random.default_rng(0).uniform(1, 49, (2, 100))
    y[40] = np.nan

    def draw():
        sheet = Sheet(50, 50)
        sheet.add_artist(Line2D(x, y, transform=sheet.mm))
        return sheet

    paper = Paper(50, 50, 25, 10)
    paper.add(Trace(x, y))
    path = re.findall(r' d="([^"]*)"', escape(paper) if on_paper else svg(draw))[-1]
    steps = np.array(re.findall(r"-?[\d.]+", path), float).reshape(-1, 2)
    steps = steps[steps.any(axis=1)]  # simplifying repeats the last point
    expected = np.delete(np.column_stack([x, y]), 40, axis=0) * POINTS_PER_MM
    np.testing.assert_allclose(steps.cumsum(axis=0), expected, atol=0.051)
    assert path.count("m") == 2


def test_markup_on_paper_stays_text():
    paper = Paper(50, 50, 25, 10)
    paper.add(Text(0, 0, "<i>&"))
    assert ">&lt;i&gt;&amp;</text>" in escape(paper)


@pytest.mark.parametrize(
    ("value", "measure", "text"),
    [
        (np.nan, "beats_v", "–"),
        (0.0, "v_burden_pct", "0.0 %"),
        (0.004, "v_burden_pct", "<0.1 %"),
        (-0.001, "qt_rr_slope", "0.00"),
        (102721.0, "beats", "102,721"),
        (3.6, "pause_longest_s", "3.60 s"),
        (3599.7, "af_s", "1 h"),
        (5410.1, "af_s", "1 h 30 min"),
    ],
)
def test_quantities(value, measure, text):
    assert wording.quantity(value, measure) == text


def test_times_are_on_the_clock_only_where_the_start_is_known():
    assert wording.Times(dt.time(23, 59, 30)).at(45) == "00:00:15 day 2"
    assert wording.Times(None).at(90_000) == "25:00:00"
