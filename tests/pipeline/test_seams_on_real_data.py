from scipy.stats import binom

from harness.seams import errors_by_place


def test_errors_do_not_gather_at_seams(client, data, tmp_path):
    hard = [data / "mitdb" / "203", data / "mitdb" / "208", data / "nstdb" / "118e00"]
    counts = errors_by_place(hard, (0, 61, 122, 183, 244), tmp_path)

    share = counts["beats_near"] / counts["beats"]
    by_chance = binom.ppf(0.999, counts["errors"], share)
    assert counts["errors_near"] <= by_chance
    assert by_chance < 3 * 5 * 5 / 2  # an error at every other seam would fail this test
