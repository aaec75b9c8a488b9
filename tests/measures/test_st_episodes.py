import numpy as np
import pandas as pd
import pytest

import holtercloud
from benchmarks.findings import marked_st, st_agreement
from tests.support.findings import analysed_of, measured
from training.datasets import read_window

SECONDS = np.arange(0.5, 3600)


def found(*corners, lost=None):
    """The episodes of a level that runs straight between these (time, mV)."""
    level_mv = np.interp(SECONDS, *np.transpose(corners))
    if lost:
        level_mv[slice(*lost)] = np.nan
    table = pd.DataFrame(
        measured(analysed_of(SECONDS, leads=("V5",), st_mv=level_mv[:, None])).episodes
    )
    return [
        (row.kind[3:], round(row.start_s, -1), round(row.end_s, -1)) for row in table.itertuples()
    ]


def test_flutter_waves_make_no_episode():
    within = (SECONDS > 1000) & (SECONDS < 1300)
    for rhythm, episodes in (("sinus", 1), ("flutter", 0)):
        given = {"st_mv": -0.2 * within[:, None], "underlying": np.where(within, rhythm, "sinus")}
        total = measured(analysed_of(SECONDS, leads=("V5",), **given)).total
        assert total["st_depression_episodes"] == episodes


def test_an_episode_reaches_from_half_the_threshold_to_half_the_threshold():
    assert found((1000, 0), (1200, -0.2), (1600, 0)) == [("depression", 1050, 1500)]


@pytest.mark.parametrize(("above_s", "episodes"), [(25, 0), (35, 1)])
def test_it_needs_30_s_at_the_threshold(above_s, episodes):
    corners = (900, 0), (1000, 0.1), (1000 + above_s / 2, 0.15), (1000 + above_s, 0.1), (1200, 0)
    assert len(found(*corners)) == episodes


@pytest.mark.parametrize(
    ("lull_mv", "lull_s", "pieces"), [(-0.07, 300, 1), (0, 20, 1), (0, 40, 2), (-0.04, 40, 2)]
)
def test_only_30_s_of_calm_and_a_return_to_half_the_threshold_part_two(lull_mv, lull_s, pieces):
    lull = (1200, -0.2), (1201, lull_mv), (1200 + lull_s, lull_mv), (1201 + lull_s, -0.2)
    assert len(found((1000, 0), (1010, -0.2), *lull, (1700, -0.2), (1710, 0))) == pieces


@pytest.mark.parametrize(("lost_s", "pieces"), [(60, 1), (400, 2)])
def test_a_short_loss_of_the_lead_does_not_cut_an_episode(lost_s, pieces):
    corners = (1000, 0), (1010, -0.2), (1900, -0.2), (1910, 0)
    assert len(found(*corners, lost=(1200, 1200 + lost_s))) == pieces


@pytest.mark.parametrize("fall_s", [400, 1800, 3200])
@pytest.mark.parametrize("before_mv", [-0.1, 0, 0.09])
def test_a_lasting_fall_is_a_depression_and_what_came_before_is_no_elevation(fall_s, before_mv):
    corners = (fall_s, before_mv), (fall_s + 4, before_mv - 0.2)
    assert found(*corners) == [("depression", fall_s, 3600)]


def test_a_fall_halfway_from_a_raised_level_to_the_line():
    assert found((1800, 0.2), (1804, 0)) == [("depression", 1800, 3600)]


@pytest.mark.parametrize(("start_mv", "kind"), [(-0.2, "depression"), (0.3, "elevation")])
def test_a_recording_may_start_within_an_episode(start_mv, kind):
    assert found((500, start_mv), (502, 0)) == [(kind, 0, 500)]


@pytest.mark.parametrize(("peak_mv", "episodes"), [(0.0, 0), (0.1, 1)])
def test_a_low_level_is_elevated_only_above_the_line(peak_mv, episodes):
    assert len(found((1000, -0.15), (1050, peak_mv), (1200, peak_mv), (1250, -0.15))) == episodes


def test_the_marked_episodes_of_the_european_database_are_found_whole(data):
    pieces, others = [], 0
    for record in (data / "edb/e0103", data / "edb/e0808"):
        window = read_window(record)
        result = holtercloud.analyze_signal(window.signal_mv, window.rate_hz, leads=window.leads)
        own = st_agreement(marked_st(record), result.episodes)
        pieces, others = pieces + own[0], others + own[1]
    assert pieces == [1] * 6
    assert others <= 3
