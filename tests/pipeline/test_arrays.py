"""`analyze_signal`."""

import doctest
import pickle
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
import wfdb
import xarray as xr

import holtercloud
from holtercloud.validation.simulator import Scenario, simulate

LEADS = ("II", "V5")


@pytest.fixture(scope="module")
def ecg_mv():
    return simulate(Scenario(duration_s=30, leads=LEADS)).signal_mv()


@pytest.fixture(scope="module")
def result(ecg_mv):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        return holtercloud.analyze_signal(ecg_mv, 250, leads=LEADS)


def assert_equals_the_stored(archive, name, **settings):
    opened = holtercloud.open_archive(archive)
    signal = opened.signal(name)
    found = holtercloud.analyze_signal(signal, signal.attrs["rate_hz"], **settings)
    for table in ("beats", "episodes", "rhythms", "p_waves"):
        stored = getattr(opened, table)(name)
        pd.testing.assert_frame_equal(getattr(found, table), stored, check_exact=True)
    stored = opened.results(name)
    assert found.measures.index.tolist() == stored["measure"].values.tolist()
    np.testing.assert_array_equal(found.measures, stored["total"])
    np.testing.assert_array_equal(found.lead_measures, stored["total_leads"])
    return found


@pytest.mark.parametrize("name", ["ward/short", "single"])
def test_it_equals_what_run_stores(analysed, name):
    assert_equals_the_stored(analysed, name)


def test_it_does_so_across_blocks_and_names_the_rhythms(analysed):
    table = assert_equals_the_stored(analysed, "long").rhythms
    assert list(table) == ["recording", "start_s", "end_s", "rhythm", "confidence"]
    named = table["rhythm"].to_numpy()[np.searchsorted(table["end_s"], [100, 202, 430, 760, 999])]
    assert named.tolist() == ["sinus", "asystole", "noise", "af", "sinus"]


def test_it_does_so_with_settings_and_chosen_leads(client, simulated, tmp_path):
    settings = {"leads": "v5,II", "classifier": "rules", "measures": {"pause_s": 0.5}}
    holtercloud.run(simulated / "ward/short.hea", tmp_path, report=False, **settings)
    found = assert_equals_the_stored(tmp_path, "short", **settings)
    assert found.lead_measures.index.tolist() == ["II", "V5"]
    assert found.measures["pauses"] == len(found.beats) - 1


def test_it_writes_no_file_and_starts_nothing():
    program = """
import sys, threading, numpy as np, holtercloud
flat = np.zeros(2500)
holtercloud.analyze_signal(flat, 250)  # imports and compiles
seen = []
def watch(event, args):
    writes = event == "open" and isinstance(args[1], str) and set(args[1]) & set("wax+")
    if writes or event in ("tempfile.mkstemp", "socket.bind", "subprocess.Popen", "os.fork"):
        seen.append((event, args))
sys.addaudithook(watch)
holtercloud.analyze_signal(flat, 250)
from distributed.client import _get_global_client
print(seen, _get_global_client())
"""
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert done.stdout == "[] None\n"


def test_the_example_of_its_docstring_runs():
    function = holtercloud.analyze_signal
    (example,) = doctest.DocTestFinder().find(function, globs={})
    assert doctest.DocTestRunner().run(example) == (0, len(example.examples))


@pytest.mark.parametrize(
    "form",
    [
        lambda mv: mv.tolist(),
        lambda mv: np.asfortranarray(mv, float),
        lambda mv: xr.DataArray(mv.T, dims=("time", "channel")),
        lambda mv: xr.DataArray(mv.T, {"lead": ["ii", "v5"]}, ("sample", "lead")),
        lambda mv: pd.DataFrame(mv.T).T,
    ],
)
def test_any_form_of_the_same_samples_gives_the_same(ecg_mv, result, form):
    found = holtercloud.analyze_signal(form(ecg_mv), np.int64(250), leads="II, V5")
    pd.testing.assert_frame_equal(found.beats, result.beats)


def test_a_missing_stretch_is_noise_and_no_pause(ecg_mv):
    gap = np.abs(np.arange(ecg_mv.shape[1]) / 250 - 15) < 4
    lead_mv = np.where(gap, np.inf, ecg_mv[0]).astype(np.float32)
    forms = (
        lead_mv,
        np.where(gap, np.nan, lead_mv),
        np.ma.masked_array(ecg_mv[0], gap),
        pd.Series(ecg_mv[0], dtype="Float32").mask(gap),
    )
    first, *others = (holtercloud.analyze_signal(form, 250) for form in forms)
    assert first.rhythms["rhythm"].tolist() == ["sinus", "noise", "sinus"]
    assert (first.measures["pauses"], first.lead_measures.index.tolist()) == (0, ["ECG1"])
    assert np.isinf(lead_mv[gap]).all(), "the caller's array is left alone"
    for other in others:
        pd.testing.assert_frame_equal(other.beats, first.beats)


@pytest.mark.parametrize(
    "signal", [np.full(2500, np.nan), np.zeros((2, 2500)), [0.1], np.arange(9)]
)
def test_nothing_to_analyse_gives_a_warning_and_unknowns(signal):
    with pytest.warns(UserWarning, match="no part of it is analysable"):
        found = holtercloud.analyze_signal(signal, 250)
    assert found.beats.empty
    assert np.isnan(found.measures["beats"])
    assert (found.rhythms["rhythm"].tolist(), "short" in found.flags) == (["noise"], True)
    assert "0 beats; noise; flagged short" in repr(found)
    assert found.plot().axes


@pytest.mark.filterwarnings("ignore:.*no part of it is analysable")
@pytest.mark.parametrize(("factor", "unit"), [(1000, "in µV"), (0.001, "in V")])
def test_an_implausible_unit_is_named(ecg_mv, factor, unit):
    with pytest.warns(UserWarning, match=f"unit of the signal is likely wrong.*{unit}"):
        holtercloud.analyze_signal(factor * ecg_mv, 250)


def test_a_rate_that_the_arrays_times_contradict_is_named(ecg_mv):
    time = pd.to_timedelta(4 * np.arange(ecg_mv.shape[1]), "ms")
    with pytest.warns(UserWarning, match="rate_hz is 360, but .* at 250 Hz"):
        holtercloud.analyze_signal(xr.DataArray(ecg_mv[0], {"time": time}), 360)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"signal_mv": np.zeros((5000, 2))}, r"\(5000, 2\) has 5000 leads; transpose it"),
        ({"signal_mv": np.zeros((16, 5000))}, "choose up to 15"),
        ({"signal_mv": np.zeros((2, 3, 5000))}, r"\(lead, time\) or \(time,\), not \(2, 3, 5000\)"),
        ({"signal_mv": []}, r"not \(0,\)"),
        ({"signal_mv": "100.hea"}, "give an array of numbers, not this str"),
        ({"signal_mv": [[1, 2], [3]]}, "give an array of numbers"),
        ({"signal_mv": np.zeros(500, complex)}, "it holds complex128"),
        ({"rate_hz": 0.004}, "100 to 2000 Hz, not 0.004; if that is the interval in s, give 250"),
        *(({"rate_hz": rate_hz}, "100 to 2000 Hz") for rate_hz in (0, -250, 50, np.nan, np.inf)),
        ({"rate_hz": "250"}, "samples per second, not a str"),
        ({"leads": ["II"]}, "needs 2 names, not 1"),
        *(({"leads": leads}, "give names such as 'II'") for leads in ([0, 1], 2)),
        (
            {
                "signal_mv": xr.DataArray(np.zeros((1, 9)), {"lead": ["I"]}, ("lead", "t")),
                "leads": "X",
            },
            "no lead X; its leads are I",
        ),
        ({"detecter": "vote"}, "did you mean 'detector'"),
        ({"beats_from": "atr"}, "an array has no annotations"),
    ],
)
def test_what_is_wrong_is_named(arguments, cause):
    usual = {"signal_mv": np.zeros((2, 5000)), "rate_hz": 250}
    with pytest.raises(holtercloud.SettingsError, match=cause):
        holtercloud.analyze_signal(**usual | arguments)


def test_its_plots_show_the_beats_and_it_can_leave_a_worker(result):
    result = pickle.loads(pickle.dumps(result))
    figure = result.plot(5, leads="V5")
    assert figure.axes[-1].get_xlim() == pytest.approx((5, 15))
    shown = [one.get_text() for one in figure.texts if one.get_text() == "N"]
    assert len(shown) == result.beats["time_s"].between(5, 15).sum() > 10
    assert [axes.get_label() for axes in result.plot_trends().axes] == [
        "rate",
        "timing",
        "qt",
        "st",
    ]


def test_an_athlete_at_30_bpm_keeps_all_intervals(data):
    record = wfdb.rdrecord(str(data / "cases/athlete_hrv_at_30_bpm"))
    found = holtercloud.analyze_signal(record.p_signal.T, record.fs).measures
    assert found[["sdnn_ms", "rmssd_ms"]].tolist() == pytest.approx([113, 144], abs=1)
    assert found["nn_used_pct"] > 99
