import numpy as np
import pytest

from holtercloud.ecg.waves.spatial import measure_spatial
from training.waves.scoring import measured_and_derived

WAVES = {
    "qrs_onset": np.array([10.0]),
    "qrs_offset": np.array([30.0]),
    "t_offset": np.array([90.0]),
}


def heart_vector():
    signal = np.zeros((3, 100), np.float32)
    signal[:, 11:30] = np.outer([1, 2, 2], np.hanning(21)[1:-1])
    signal[:, 31:90] = np.outer([-2, 1, -2], np.hanning(61)[1:-1])
    return signal


def test_area_and_angle_are_those_of_the_summed_vectors():
    signal = heart_vector()
    found = measure_spatial("XYZ", signal, 250.0, WAVES)
    area = np.linalg.norm(np.trapezoid(signal[:, 10:31], dx=4))
    assert found["qrs_area_mv_ms"] == pytest.approx([area])
    assert found["qrst_angle_deg"] == pytest.approx([np.degrees(np.arccos(-4 / 9))])


def test_other_leads_give_nothing():
    found = measure_spatial(("II", "V2", "V5"), heart_vector(), 250.0, WAVES)
    assert np.isnan(list(found.values())).all()


def test_a_lead_lost_during_t_leaves_only_the_area():
    signal = heart_vector()
    signal[1, 50:] = 0
    found = measure_spatial("XYZ", signal, 250.0, WAVES)
    assert np.isfinite(found["qrs_area_mv_ms"]).all()
    assert np.isnan(found["qrst_angle_deg"]).all()


def test_derived_leads_agree_with_measured_ones(data):
    measured, derived = measured_and_derived()
    assert derived.notna().all(axis=None)
    assert (derived.corrwith(measured) > 0.8).all()
