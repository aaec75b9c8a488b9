import numpy as np
import pytest

from holtercloud.ecg.detectors import vote
from holtercloud.ecg.detectors.vote import CLEAR, FAINT, count_votes, detect_vote
from holtercloud.validation.ec57 import Confusion
from training.datasets import DS1, PACED
from training.detector.scoring import score_record


@pytest.mark.parametrize(
    ("marked", "usable", "stands"),
    [
        ({0: 100, 1: 125}, [1, 1, 1], True),
        ({0: 100, 1: 126}, [1, 1, 1], False),
        ({0: 100, 1: 100}, [1, 1, 1, 1], False),
        ({0: 100}, [1, 0, 0], True),
        ({0: 100, 1: 100, 2: 100}, [0, 1, 1], False),
    ],
)
def test_a_beat_needs_most_usable_leads_within_100_ms(marked, usable, stands):
    marks = np.zeros((len(usable), 250), np.uint8)
    for lead, sample in marked.items():
        marks[lead, sample] = FAINT if lead else CLEAR
    standing = count_votes(marks, np.array(usable, bool)[:, None], 250, 250)
    assert standing.tolist() == ([100] if stands else [])


def test_thresholds_pass_beats_skip_their_slow_waves_and_follow_the_size():
    height, slope = np.zeros((2, 5000), np.float32)
    beats = np.arange(200, 5000, 200)
    height[beats] = slope[beats] = 0.93 ** np.arange(len(beats))
    for offset in (-60, 80):
        height[beats + offset], slope[beats + offset] = height[beats], 0.45 * slope[beats]
    live, marks = np.arange(20) < 18, np.zeros(5000, np.uint8)
    vote._mark_lead(height, slope, live, np.float32(1), np.float32(1), 250.0, 250, marks)
    np.testing.assert_array_equal(np.flatnonzero(marks == CLEAR), beats[live[beats // 250]])


def test_accuracy_on_mit_bih(data):
    names = f"{DS1} {PACED}".split()
    score = sum((score_record(data / "mitdb" / name, detect_vote) for name in names), Confusion())
    assert min(score.qrs_sensitivity_pct, score.qrs_predictivity_pct) >= 99.3
