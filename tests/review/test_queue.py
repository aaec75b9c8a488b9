import numpy as np
import pytest

from holtercloud.review.corrections import Correction
from holtercloud.review.groups import MOST_GROUPS
from tests.support.findings import times
from tests.support.sheets import corrected, found_of


def recording(beats=1000, **kinds):
    """Each kind is its rows, its label, its interval in seconds, its confidence and its family."""
    columns = [np.full(beats, usual) for usual in ("N", 0.8, 0.999, 0)]
    for rows, *values in kinds.values():
        for column, value in zip(columns, values, strict=True):
            column[rows] = value
    label, rr_s, confidence, family = columns
    return found_of(times(rr_s[1:]), label, confidence=confidence, family=family)


def rows_of(found, item):
    return np.searchsorted(found.analysed.time_s, item["times_s"]).tolist()


def test_unlike_beats_are_apart_and_the_most_doubt_comes_first():
    kinds = {
        "hidden": (range(100, 200, 10), "N", 0.6, 0.6, 0),
        "doubtful": (range(300, 360, 10), "V", 0.5, 0.6, 2),
        "plain": (range(400, 900, 10), "V", 0.5, 0.99, 1),
        "early": (range(900, 930, 10), "N", 0.6, 0.999, 0),
    }
    found = recording(**kinds)
    queue = corrected(found).queue
    assert [rows_of(found, item) for _, item in queue.iterrows()] == [
        list(rows) for rows, *_ in kinds.values()
    ]
    assert queue["rank"].tolist() == [1, 2, 3, 4]
    assert queue["reason"][0] == (
        "10 beats labelled N: the usual shape, about 25% early, confidence 60%"
    )


def test_every_ectopic_beat_is_in_one_of_a_few_groups_of_one_label():
    rng = np.random.default_rng(0)
    label = rng.choice(list("NNNNSVQ"), 3000)
    given = {"confidence": rng.uniform(0.4, 1, 3000), "family": rng.integers(0, 30, 3000)}
    found = found_of(times(rng.uniform(0.4, 1, 2999)), label, **given)
    groups = corrected(found).queue.query("kind == 'beats'")
    members = [rows_of(found, item) for _, item in groups.iterrows()]
    assert len(groups) == MOST_GROUPS
    assert [set(label[rows]) for rows in members] == [{one} for one in groups["label"]]
    assert np.bincount(np.concatenate(members))[label != "N"].tolist() == [1] * (label != "N").sum()


def test_a_plain_recording_has_nothing_to_review():
    assert corrected(recording()).queue.empty


def test_beats_that_were_taken_out_of_a_group_stay_in_the_queue():
    found = recording(v=(range(100, 200, 10), "V", 0.5, 0.7, 1))
    times_s = corrected(found).queue["times_s"].item()
    left = corrected(found, Correction("label", times_s[2:], "V"))
    assert left.queue["times_s"].item().tolist() == times_s[:2].tolist()
    assert left.reviewed_pct == pytest.approx(80)


def test_the_same_doubt_matters_more_where_ectopic_beats_are_few():
    doubtful = (range(10, 100, 10), "V", 0.5, 0.5, 2)
    few = corrected(recording(5000, doubtful=doubtful)).queue
    many = corrected(recording(5000, doubtful=doubtful, sure=(range(200, 5000, 4), "V", 0.5, 1, 1)))
    assert few["priority"][0] > 5 * many.queue["priority"][many.queue["start_s"].argmin()]


def episodes(sheet):
    return sheet.queue[sheet.queue["kind"] == "rhythm"]


def naming(item, rhythm):
    return Correction("rhythm", item["start_s"], rhythm, item["end_s"])


def test_the_episodes_that_decide_a_result_are_listed_until_they_are_confirmed():
    found = recording(
        longest=(range(100, 110), "V", 0.5, 0.9, 1),
        fastest=(range(200, 204), "V", 0.3, 0.9, 1),
        other=(range(300, 305), "V", 0.5, 0.9, 1),
    )
    longest, fastest = (item for _, item in episodes(corrected(found)).iterrows())
    assert longest["reason"].endswith("at 120 bpm: the longest of 3 episodes")
    assert fastest["reason"].endswith("at 200 bpm: the fastest of 3 episodes")
    assert episodes(corrected(found, naming(longest, "vt"), naming(fastest, "vt"))).empty

    rejected = corrected(found, naming(longest, "noise"), naming(fastest, "vt"))
    assert episodes(rejected)["start_s"].item() == pytest.approx(found.analysed.time_s[300], abs=1)
    # To name the hour around them is not to have seen them.
    assert len(episodes(corrected(found, Correction("rhythm", 1, "af", 700)))) >= 2


def test_the_only_af_outranks_the_beats():
    in_af = (np.arange(1000) // 100) == 5
    label = np.where(np.arange(1000) % 100 == 7, "S", "N")
    label[in_af] = "N"
    underlying = np.where(in_af, "af", "sinus")
    found = found_of(
        times([0.8] * 999), label, in_af=in_af, underlying=underlying, confidence=0.995
    )
    assert corrected(found).queue["reason"][0] == "Atrial fibrillation of 80.0 s: the only episode"


def test_a_pause_leaves_when_it_is_confirmed_or_its_beat_is_inserted():
    found = recording(long=([100], "N", 2.6, 0.999, 0), short=([200], "N", 2.2, 0.999, 0))
    pause = episodes(corrected(found)).iloc[0]
    assert (pause["finding"], pause["reason"]) == ("pause", "Pause of 2.6 s: the longest of 2")
    confirmed = corrected(found, naming(pause, pause["label"]))
    assert episodes(confirmed).empty
    assert confirmed.episodes["kind"].tolist() == ["pause", "pause"]
    filled = corrected(found, Correction("insert", pause["start_s"] + 1.3, "N"))
    assert episodes(filled)["reason"].item() == "Pause of 2.2 s: the only one"
