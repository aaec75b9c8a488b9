import numpy as np
import pytest

from holtercloud.ecg.families.finding import template_span
from holtercloud.ecg.waves.amplitudes import AMPLITUDES
from holtercloud.ecg.waves.pattern import measure_patterns
from training.waves.scoring import simulated

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def measure_pattern(pattern, rate_hz, centre, rr_s, leads):
    """Between two others, which must not matter."""
    three = np.stack([3 * pattern[:, ::-1], pattern, -pattern])
    found = measure_patterns(three, rate_hz, centre, np.array([0.4, rr_s, 1.5]), leads)
    return {name: values[1] for name, values in found.items()}


def one_cycle(rate_hz=250):
    simulation, _ = simulated(duration_s=10, rate_hz=rate_hz, leads=("X", "Y", "Z"))
    beat, (centre, length) = simulation.beats.iloc[4], template_span(rate_hz)
    start = round(beat["sample"]) - centre
    return simulation.clean_mv(start, start + length), centre, beat, start


@pytest.mark.parametrize("rate_hz", [128, 250, 1000])
def test_the_boundaries_of_a_cycle_are_found(rate_hz):
    pattern, centre, beat, start = one_cycle(rate_hz)
    found = measure_pattern(pattern, rate_hz, centre, 0.85, "XYZ")
    for name in ("p_onset", "p_offset", "qrs_onset", "qrs_offset", "t_offset"):
        assert start + found[name] == pytest.approx(beat[name], abs=0.02 * rate_hz)
    assert found["r_mv"][0] == pytest.approx(pattern[0].max(), abs=0.02)
    assert 0 < found["qrst_angle_deg"] < 90


def test_an_offset_changes_no_amplitude():
    pattern, centre, *_ = one_cycle()
    plain, raised = (measure_pattern(pattern + mv, 250, centre, 0.85, "XYZ") for mv in (0, 2))
    for name in AMPLITUDES:
        np.testing.assert_allclose(raised[name], plain[name], atol=1e-4)


@pytest.mark.parametrize("fill", [0, np.nan])
def test_unusable_leads_are_unknown(fill):
    pattern, centre, *_ = one_cycle()
    pattern[1] = fill
    found = measure_pattern(pattern, 250, centre, np.nan, "XYZ")
    assert np.isnan(found["t_mv"]).tolist() == [False, True, False]
    assert np.isnan(found["qrs_area_mv_ms"])
    pattern[:] = fill
    found = measure_pattern(pattern, 250, centre, 0.85, "XYZ")
    assert all(np.isnan(value).all() for value in found.values())


def test_a_pattern_without_leads_is_unknown():
    found = measure_pattern(np.zeros((0, 276), np.float32), 250, 100, 0.85, ())
    assert np.isnan(found["qrs_onset"])
    assert found["st_mv"].shape == (0,)
