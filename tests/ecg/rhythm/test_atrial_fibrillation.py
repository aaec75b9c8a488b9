import numpy as np
import pytest

from holtercloud.ecg.rhythm.atrial_fibrillation import episodes, find_fibrillation
from training.datasets import records
from training.material.rhythm_marks import read_beats
from training.rhythm.intervals import durations


def irregular(count, seed=0):
    return 0.7 * np.exp(np.random.default_rng(seed).normal(0, 0.2, count))


def test_an_episode_is_found_where_it_is():
    rr_s = np.concatenate([np.full(200, 0.9), irregular(200), np.full(200, 0.9)])
    in_af = find_fibrillation(np.cumsum(rr_s))
    assert in_af[220:380].all()
    assert not in_af[:190].any()
    assert not in_af[410:].any()


@pytest.mark.parametrize("pattern", [[0.5, 1.1], [0.8, 0.5, 1.1], [0.8, 0.9, 1.05, 1.0, 0.85]])
def test_a_pattern_is_not_fibrillation(pattern):
    rr_s = np.tile(pattern, 200) * np.random.default_rng(0).normal(1, 0.015, 200 * len(pattern))
    assert not find_fibrillation(np.cumsum(rr_s)).any()


def test_ventricular_beats_say_nothing_about_the_atria():
    time_s = np.cumsum(irregular(300))
    assert find_fibrillation(time_s, label=np.full(300, "N")).all()
    assert not find_fibrillation(time_s, label=np.full(300, "V")).any()


def test_short_lulls_are_bridged_and_short_bouts_dropped():
    suspected = np.zeros(200, bool)
    suspected[10:30] = suspected[35:60] = suspected[100:125] = True
    assert list(np.flatnonzero(episodes(np.arange(200.0), suspected))) == list(range(10, 60))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("time_s", [[], [1.0], [1.0] * 50, np.arange(50) * 60.0])
def test_without_usable_intervals_there_is_none(time_s):
    assert list(find_fibrillation(np.array(time_s))) == [False] * len(time_s)


@pytest.mark.parametrize("database", ["afdb-beats", "nsrdb-beats"])
def test_floors_by_duration(data, database):
    seconds = 0
    for record in records(database):
        beats = read_beats(record, "qrs" if database == "afdb-beats" else "atr")
        seconds += durations(beats.time_s, beats.in_af, find_fibrillation(beats.time_s))
    other, fibrillation = seconds
    if database == "afdb-beats":
        assert fibrillation[1] / fibrillation.sum() >= 0.96
    assert other[1] / other.sum() < (0.03 if fibrillation.any() else 0.002)
