"""The viewer's server, without a browser."""

import json
import signal
import subprocess
from urllib.parse import urlsplit

import numpy as np
import pytest

import holtercloud
from harness.archives import COMMAND, entries, upload
from holtercloud.archive import layout
from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.types import Window
from tests.support.viewing import get, rows

RICH = "ward 1/rich"


def strip(viewer, recording, start, length=10, **query):
    status, text = get(viewer.url, "/strip", id=recording, start=start, length=length, **query)
    assert status == 200, text
    return json.loads(text)


def test_a_strip_holds_what_the_archive_does(viewer, study):
    archive, shown = holtercloud.open_archive(study), strip(viewer, RICH, 295, activity=1)
    signals = (archive.signal(RICH), archive.derived_signal(RICH), archive.emphasis(RICH)[:1])
    expected = np.vstack([one.sel(time=slice(295, 305)) for one in signals])
    np.testing.assert_allclose(rows(shown["signal"]), expected, atol=1e-5)

    curve = archive.results(RICH)["isoelectric_mv"].sel(knot=slice(295, 305.125))
    assert shown["isoelectric"]["first_s"] == 295
    np.testing.assert_allclose(rows(shown["isoelectric"])[:4], curve, atol=1e-5)
    beats = archive.beats(RICH).query("294 <= time_s < 306")
    assert [beat["time_s"] for beat in shown["beats"]] == beats["time_s"].tolist()

    block = signals[0].sel(time=slice(0, 320))
    window = Window(block.values, 250.0, tuple(block["lead"].values), np.full((4, 2), np.nan, "f4"))
    analysed = condition(window).activity[295 * 250 : 305 * 250]
    assert np.corrcoef(rows(shown["activity"])[0], analysed)[0, 1] > 0.99


def test_a_long_strip_is_thinned_without_losing_its_peaks(viewer, study):
    series = strip(viewer, RICH, 0, 200)["signal"]
    whole = holtercloud.open_archive(study).signal(RICH).sel(time=slice(0, 200)).values
    thinned = rows(series)[:4]
    assert thinned.shape[1] < whole.shape[1] / 5
    np.testing.assert_array_equal(np.ptp(thinned, axis=1), np.ptp(whole, axis=1))
    peaks_s = series["first_s"] + thinned.argmax(axis=1) * series["step_s"]
    np.testing.assert_allclose(peaks_s, whole.argmax(axis=1) / 250, atol=series["step_s"])


def test_lost_time_is_marked(viewer):
    shown = strip(viewer, RICH, 415)
    assert (shown["noise"], shown["beats"]) == ([[415, 425]], [])
    assert {fault["trace"] for fault in shown["faults"] if fault["name"] == "flat"} == {0, 1, 2, 3}


def test_strips_lanes_and_the_full_disclosure_hold_the_rhythms_and_the_p_waves(viewer, study):
    archive = holtercloud.open_archive(study)
    timeline, waves = archive.rhythms(RICH), archive.p_waves(RICH).query("90 <= time_s < 210")
    expected = timeline.query("end_s > 90 and start_s < 210")["rhythm"].tolist()
    assert {"sinus", "vt", "asystole"} <= set(expected)
    minutes = json.loads(get(viewer.url, "/minutes", id=RICH, start=90, length=120, lead=1)[1])
    for shown in (strip(viewer, RICH, 90, 120), minutes):
        assert [one["rhythm"] for one in shown["rhythms"]] == expected
        assert [one["time_s"] for one in shown["p_waves"]] == waves["time_s"].tolist() != []
        assert [one["blocked"] for one in shown["p_waves"]] == (waves["beat"] < 0).tolist()
    lanes = json.loads(get(viewer.url, "/rhythms", id=RICH)[1])
    counts = {lane["rhythm"]: len(lane["spans_s"]) for lane in lanes}
    assert counts == timeline["rhythm"].value_counts().to_dict()

    whole = archive.signal(RICH).isel(lead=1).sel(time=slice(90, 210)).values
    assert np.corrcoef(np.diff(rows(minutes["signal"])[0]), np.diff(whole))[0, 1] > 0.99


def test_a_strip_reads_only_its_own_chunk(archive):
    (shard,) = (archive / entries(archive)["long"].signal.folder).glob("signal.zarr/adc/c/*/*")
    content = bytearray(shard.read_bytes())
    index = np.frombuffer(content[-4 - 12 * 16 : -4], "<u8").reshape(12, 2).tolist()
    for offset, _ in (index[0], index[2]):
        content[offset + 20] ^= 0xFF
    shard.write_bytes(content)
    with holtercloud.view(archive, port=0) as viewer:
        for start_s in (300, 590):
            assert "activity" in strip(viewer, "long", start_s, activity=1)
        status, text = get(viewer.url, "/strip", id="long", start=595, length=10)
    assert (status, "is damaged" in text) == (500, True)


def test_an_archive_in_a_bucket_is_shown_alike(viewer, study, s3_url):
    upload(study, s3_url)
    with holtercloud.view(s3_url, port=0) as remote:
        assert strip(remote, RICH, 95, activity=1) == strip(viewer, RICH, 95, activity=1)
        assert f"holtercloud analyze {s3_url}" in get(remote.url, "/recording", id=RICH)[1]


@pytest.mark.parametrize("host", ["viewer.invalid", "127.0.0.1.invalid", "localhost@a.invalid", ""])
def test_a_foreign_host_header_is_refused(viewer, host):
    status, text = get(viewer.url, "/", {"Host": host})
    assert (status, RICH in text) == (403, False)


def test_a_tunnel_may_have_another_port(viewer):
    assert get(viewer.url, "/", {"Host": "localhost:1234"})[0] == 200


def test_no_address_reaches_a_file(viewer, study):
    beside = study.parent / "manifest.csv"
    for path in ("/../manifest.csv", "/%2e%2e/manifest.csv", f"/{beside}", "/holtercloud.json"):
        assert get(viewer.url, path) == (404, "there is no such page")
    for name in ("../manifest.csv", "../rich", str(beside)):
        assert get(viewer.url, "/recording", id=name)[0] == 404


def test_an_entry_that_points_out_of_the_archive_is_not_followed(archive, tmp_path):
    entry, folder = archive / layout.entry_path("long"), entries(archive)["long"].signal.folder
    (archive / folder).rename(tmp_path / "outside")
    entry.write_text(entry.read_text().replace(folder, "../outside"))
    with holtercloud.view(archive, port=0) as viewer:
        status, text = get(viewer.url, "/strip", id="long", start=0, length=10)
    assert (status, "points outside" in text) == (500, True)


@pytest.mark.parametrize(("start", "length"), [("x", 1), ("nan", 1), (-1, 1), (2000, 1), (0, 1e9)])
def test_a_strip_out_of_range_is_refused(viewer, start, length):
    status, text = get(viewer.url, "/strip", id=RICH, start=start, length=length)
    assert (status, "must be from 0 to" in text) == (400, True)


@pytest.mark.usefixtures("client")
def test_the_viewer_follows_an_archive_from_ingest_to_removal(simulated, tmp_path):
    holtercloud.ingest(simulated / "single.hea", tmp_path)
    with holtercloud.view(tmp_path, port=0) as viewer:
        assert "waits for analyze" in get(viewer.url, "/")[1]
        assert "has no current results" in get(viewer.url, "/recording", id="single")[1]
        assert strip(viewer, "single", 0, activity=1)["beats"] == []

        holtercloud.analyze(tmp_path, detector="vote")
        assert "waits for summarize" in get(viewer.url, "/")[1]
        assert "--detector vote" in get(viewer.url, "/recording", id="single")[1]
        assert len(strip(viewer, "single", 0)["beats"]) > 8

        holtercloud.remove(tmp_path, "single")
        assert "single" not in get(viewer.url, "/")[1]
        assert get(viewer.url, "/recording", id="single")[0] == 404


def test_a_port_that_is_taken_is_an_error(viewer, study):
    with pytest.raises(holtercloud.SettingsError, match=r"cannot listen on 127\.0\.0\.1"):
        holtercloud.view(study, port=urlsplit(viewer.url).port)


def test_the_command_serves_on_the_loopback_address_until_it_is_interrupted(study):
    command = [*COMMAND, "view", study, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = process.stdout.readline().split()[1]
            assert urlsplit(url).hostname == "127.0.0.1"
            assert get(url, "/")[0] == 200
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 128 + signal.SIGTERM
