"""The editor's server, without a browser."""

import json
import uuid

import numpy as np
import pytest

import holtercloud
from harness.archives import entries, files_of, upload
from holtercloud.reports.viewer.editor import cycles
from tests.support.viewing import get, request, rows

BUSY = "busy"


class Page:
    """Sends what a page of the editor would."""

    def __init__(self, viewer, archive, signal):
        self.url, self.archive, self.signal = viewer.url, str(archive), signal
        self.headers = {"Origin": viewer.url.rstrip("/")}
        self.headers["X-Holtercloud-Token"] = self.ask("token")["token"]

    def ask(self, route, **query):
        status, text = get(self.url, f"/editor/{route}", id=BUSY, **query)
        assert status == 200, text
        return json.loads(text)

    def post(self, route, headers=None, **body):
        usual = {"archive": self.archive, "id": BUSY, "reviewer": "A", "key": uuid.uuid4().hex}
        sent = {name: value for name, value in (self.headers | (headers or {})).items() if value}
        return request(self.url, "POST", f"/editor/{route}", sent, json.dumps(usual | body))

    def decide(self, action, time_s, value=None, end_s=None, **body):
        said = {"action": action, "time_s": time_s, "value": value, "end_s": end_s}
        usual = {"corrections": [said], "known": [], "signal": self.signal}
        return self.post("decide", **usual | body)


@pytest.fixture
def editor(unreviewed):
    with holtercloud.view(unreviewed, port=0, edit=True) as viewer:
        yield Page(viewer, unreviewed, entries(unreviewed)[BUSY].signal.fingerprint)


def times_of(archive, label):
    return holtercloud.open_archive(archive).beats(BUSY).query("label == @label")["time_s"].tolist()


def history(archive):
    return holtercloud.open_archive(archive).corrections(BUSY)


def test_without_the_flag_nothing_is_written(unreviewed):
    before = files_of(unreviewed)
    with holtercloud.view(unreviewed, port=0) as viewer:
        for path in ("/", "/recording", "/disclosure", "/report"):
            status, text = get(viewer.url, path, id=BUSY)
            assert (status, '"token"' in text) == (200, False)
        for path in ("/queue", "/review", "/audit", "/editor/token", "/editor/state"):
            assert get(viewer.url, path, id=BUSY)[0] == 404
        headers = {"Origin": viewer.url.rstrip("/")}
        status, text = request(viewer.url, "POST", "/editor/decide", headers, "{}")
        assert (status, "without --edit" in text) == (405, True)
    assert files_of(unreviewed) == before
    with pytest.raises(holtercloud.SettingsError, match="needs --edit"):
        holtercloud.view(unreviewed, reviewer="A")


def test_only_the_viewers_own_page_can_write(editor, unreviewed):
    v_s, before = times_of(unreviewed, "V")[0], files_of(unreviewed)
    for headers in (
        {"Origin": None},
        {"Origin": "null"},
        {"Origin": "http://elsewhere.invalid"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "http://elsewhere.invalid", "Host": "elsewhere.invalid"},
        {"X-Holtercloud-Token": None},
        {"X-Holtercloud-Token": "é"},
    ):
        assert editor.decide("label", v_s, "N", headers=headers)[0] == 403, headers
    assert get(editor.url, "/editor/token", {"Host": "elsewhere.invalid"})[0] == 403
    assert get(editor.url, "/editor/decide")[0] == 404
    assert files_of(unreviewed) == before
    tunnel = {"Origin": "http://localhost:1234", "Host": "localhost:1234"}
    assert editor.decide("label", v_s, "N", headers=tunnel)[0] == 200


def test_a_bad_step_names_its_fault_and_stores_nothing(editor, unreviewed):
    v_s = times_of(unreviewed, "V")[0]
    for (status, text), expected, cause in (
        (editor.decide("label", v_s, "W"), 400, "must be one of"),
        (editor.decide("label", "soon", "N"), 400, "time_s"),
        (editor.decide("insert", v_s, "N"), 400, "a beat at"),
        (editor.decide("rhythm", [1, 2], "af", 9), 400, "time_s"),
        (editor.decide("label", v_s, "N", reviewer=" "), 400, "name"),
        (editor.decide("label", v_s, "N", signal="earlier"), 400, "has been replaced"),
        (editor.decide("label", v_s, "N", id="nobody"), 404, "no recording"),
        (editor.decide("label", v_s, "N", archive="/another"), 500, "start it on /another"),
        (editor.post("undo"), 400, "nothing to undo"),
    ):
        assert (status, cause in text) == (expected, True), text
    assert history(unreviewed).empty


def test_a_step_that_is_sent_again_is_stored_once(editor, unreviewed):
    first_s, second_s = times_of(unreviewed, "V")[:2]
    for time_s, key in ((first_s, "a"), (second_s, "b"), (first_s, "a")):
        assert editor.decide("delete", time_s, key=key)[0] == 200
    assert [editor.post("undo", key="c")[0] for _ in range(2)] == [200, 200]
    deletions = history(unreviewed).query("action == 'delete'")
    assert deletions["state"].tolist() == ["applied", "undone"]


def test_only_an_unseen_and_opposed_decision_is_a_clash(editor, unreviewed):
    first_s, second_s, third_s = times_of(unreviewed, "V")[:3]
    with holtercloud.view(unreviewed, port=0, edit=True) as second:
        other = Page(second, unreviewed, editor.signal)
        editor.ask("state")
        assert other.decide("label", first_s, "F", reviewer="B", key="theirs")[0] == 200
        assert other.decide("rhythm", 300, "af", 330, reviewer="B")[0] == 200
    for step in (("label", [second_s, first_s], "N"), ("rhythm", 320, "noise", 400)):
        status, text = editor.decide(*step)
        assert (status, "B decided otherwise" in text) == (409, True)
    assert len(history(unreviewed)) == 2
    assert editor.decide("label", third_s, "N")[0] == 200
    assert editor.decide("rhythm", 330, "noise", 340)[0] == 200
    assert editor.decide("label", first_s, "F", key="same")[0] == 200
    assert editor.decide("label", first_s, "Q", known=["theirs", "same"])[0] == 200
    assert editor.decide("label", first_s, "S", overrule=True)[0] == 200


def test_cycles_are_the_signal_around_each_beat(editor, unreviewed, monkeypatch):
    monkeypatch.setattr(cycles, "HELD_BYTES", 1)
    signal = holtercloud.open_archive(unreviewed).signal(BUSY).values
    padded = np.pad(signal, ((0, 0), (1000, 1000)), constant_values=np.nan)
    times_s = [2399.9, 0.2, 299.9, 300.1, 450]  # at both ends, and across two chunks
    series = editor.ask("cycles", window="strip", times=",".join(map(str, times_s)))
    drawn = rows(series).reshape(len(times_s), len(signal), -1)
    for time_s, found in zip(times_s, drawn, strict=True):
        first = 1000 + round((time_s + series["first_s"]) * 250)
        expected = padded[:, first : first + series["length"]]
        expected = expected - np.nanmedian(expected, axis=1, keepdims=True)
        np.testing.assert_allclose(found, expected, atol=0.01)


def test_a_box_finds_the_beats_of_one_shape_among_all(editor, unreviewed, monkeypatch):
    monkeypatch.setattr(cycles, "SEARCHED_AT_ONCE", 100)
    n_s, v_s = times_of(unreviewed, "N"), times_of(unreviewed, "V")
    series = editor.ask("cycles", window="cycle", times=f"{n_s[9]},{v_s[0]}")
    normal, ventricular = rows(series).reshape(2, -1, series["length"])
    at_s = 0.25  # on the T wave, where no line is steep
    at = round((at_s - series["first_s"]) / series["step_s"])
    lead = np.abs(ventricular - normal)[:, at].argmax()
    level_mv = float(ventricular[lead, at])
    reach_mv = abs(level_mv - float(normal[lead, at])) / 3
    box = {"within_s": [at_s, at_s], "between_mv": [level_mv - reach_mv, level_mv + reach_mv]}
    found = json.loads(editor.post("through", times_s=n_s + v_s, lead=int(lead), **box)[1])
    assert set(found) <= set(v_s)
    assert len(found) > 0.9 * len(v_s)


def test_a_decision_in_a_bucket_shows_at_once_and_reaches_the_cohort(unreviewed, s3_url):
    upload(unreviewed, s3_url)
    v_s = times_of(unreviewed, "V")
    with holtercloud.view(s3_url, port=0, edit=True) as viewer:
        editor = Page(viewer, s3_url, entries(s3_url)[BUSY].signal.fingerprint)
        assert editor.decide("label", v_s[:3], "F")[0] == 200
        assert editor.ask("state")["counts"]["V"] == len(v_s) - 3
        found = json.loads(get(viewer.url, "/find", id=BUSY, what="V", way="next", t=0)[1])
        assert found["time_s"] == pytest.approx(v_s[3])
        with holtercloud.view(s3_url, port=0) as reader:
            assert "do not follow yet" in get(reader.url, "/recording", id=BUSY)[1]
    cohort = holtercloud.open_archive(s3_url).cohort_table().set_index("recording")
    assert cohort.loc[BUSY, "beats_v"] == len(v_s) - 3


def test_a_verdict_on_an_earlier_sample_is_refused(editor, unreviewed):
    holtercloud.draw_audit(unreviewed, 2, seed=1)
    first = editor.ask("audit/items")
    holtercloud.draw_audit(unreviewed, 2, seed=2)
    verdict = {"audit": first["audit"], "item": first["items"][0]["item"], "seen": "unsure"}
    status, text = editor.post("audit/judge", **verdict)
    assert (status, "a new audit" in text) == (400, True)
    assert {item["judge"] for item in editor.ask("audit/items")["items"]} == {None}
