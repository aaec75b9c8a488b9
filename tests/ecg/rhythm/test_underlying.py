from itertools import product

import numpy as np
import pytest

from holtercloud.ecg.rhythm import underlying
from holtercloud.ecg.rhythm.kinds import AF, ATRIAL, FLUTTER, JUNCTIONAL, RHYTHMS, SINUS
from holtercloud.ecg.rhythm.underlying import Path


def sure(*spells):
    """Chances, from pairs of a rhythm and its number of beats."""
    rhythm = np.repeat(spells[::2], spells[1::2])
    return np.eye(len(RHYTHMS), dtype=np.float32)[:, rhythm]


@pytest.mark.parametrize("seed", range(5))
def test_no_path_is_likelier(seed):
    rng = np.random.default_rng(seed)
    scores, switch = rng.normal(0, 2, (6, 3)), rng.uniform(0, 2, 3)

    def worth(path):
        changes = sum(switch[a] + switch[b] for a, b in zip(path, path[1:]) if a != b)  # noqa: B905, RUF007
        return scores[range(6), path].sum() - changes - (switch[path[0]] + switch[path[-1]]) / 2

    assert tuple(underlying._viterbi(scores, switch)) == max(product(range(3), repeat=6), key=worth)


def test_a_lull_does_not_end_fibrillation_and_a_few_beats_are_none():
    assert set(Path.likeliest(sure(AF, 40, SINUS, 1, AF, 40)).rhythm) == {AF}
    assert set(Path.likeliest(sure(SINUS, 40, AF, 4, SINUS, 40)).rhythm) == {SINUS}


def test_doubt_between_fibrillation_and_flutter_is_no_doubt_of_both():
    chances = 0.4 * sure(SINUS, 50) + 0.32 * sure(AF, 50) + 0.28 * sure(FLUTTER, 50)
    assert set(Path.likeliest(chances).rhythm) <= {AF, FLUTTER}


@pytest.mark.parametrize(
    ("rhythm", "rr_s", "name"),
    [
        (ATRIAL, 0.5, "svt"),
        (ATRIAL, 0.7, "ectopic_atrial"),
        (SINUS, 0.5, "svt"),
        (JUNCTIONAL, 1.2, "junctional"),
    ],
)
def test_a_run_of_s_beats_is_named_by_its_rate_and_origin(rhythm, rr_s, name):
    path = Path(np.repeat([SINUS, rhythm, SINUS], 4), np.ones(12, np.float32))
    names = path.names(np.array(list("NSNNSSSSNSSN")), np.full(12, rr_s, np.float32))
    assert names.tolist() == ["sinus"] * 4 + [name] * 4 + ["sinus"] * 4
