import numpy as np
import pandas as pd
import pytest

from harness.audits import coverage
from holtercloud.review import audit
from holtercloud.review.interval import clustered_interval


@pytest.mark.parametrize("recordings", [5, 30, 1000])
@pytest.mark.parametrize("truth", [0.7, 0.99])
def test_the_interval_covers_the_truth(recordings, truth):
    covered = coverage(recordings, truth, correlation=0.2, audits=400)
    assert covered.share >= 0.92
    if truth == 0.7:
        assert covered.share <= 0.99
        assert recordings == 1000 or covered.share_if_independent < 0.75


def test_one_item_of_each_subject_gives_the_exact_binomial_interval():
    assert clustered_interval([1] * 90 + [0] * 10, [1] * 100) == pytest.approx(
        (0.8238, 0.9510), abs=1e-4
    )
    assert clustered_interval([1] * 100, [1] * 100) == pytest.approx((0.025**0.01, 1))
    assert np.isnan(clustered_interval([9], [10])).all()


def drawn(counts, size, seed):
    rng, spans = np.random.default_rng(seed), pd.DataFrame({"start_s": [0.0], "end_s": [60.0]})
    episodes, rhythms = spans.assign(kind="af"), spans.assign(rhythm="sinus")
    beats = {
        name: pd.DataFrame({"time_s": np.arange(n), "label": "V"}) for name, n in counts.items()
    }
    return audit.draw(
        {name: audit.candidates(one, episodes, rhythms, size, rng) for name, one in beats.items()},
        *(size, rng),
    )


def test_each_finding_of_the_cohort_has_the_same_chance():
    sample, found = drawn({"many": 9000, "few": 1000}, 1000, seed=0)
    assert found == {"V": 10_000, "af": 2, "sinus": 2}
    beats = sample[sample["finding"] == "V"]
    assert len(beats.drop_duplicates(["recording", "start_s"])) == 1000
    assert (beats["recording"] == "few").sum() == pytest.approx(100, abs=25)
    assert beats["start_s"][beats["recording"] == "many"].mean() == pytest.approx(4500, abs=250)


def test_only_the_verdicts_before_the_first_open_item_count():
    sample = pd.DataFrame({"item": range(1, 7), "finding": "V", "recording": list("ababab")})
    verdicts = pd.DataFrame(
        [(1, "N"), (1, "V"), (2, "unsure"), (3, "S"), (4, "V"), (4, None), (5, "V")],
        columns=["item", "seen"],
    ).assign(reviewer="AB", made_at="")
    items = audit.with_verdicts(sample.assign(subject=sample["recording"]), verdicts)
    row = audit.predictivity(items, {"V": 50}).iloc[0]
    assert row[["found", "drawn", "judged", "right", "unsure"]].tolist() == [50, 6, 3, 1, 1]
    assert row["ci_low_pct"] < row["ppv_pct"] == pytest.approx(100 / 3)
