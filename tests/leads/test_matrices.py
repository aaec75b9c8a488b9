import numpy as np

from holtercloud.leads.matrices import DOWER, INDEPENDENT_LEADS, INVERSE_DOWER, KORS, to_frank


def test_the_inverse_dower_matrix_undoes_dower():
    np.testing.assert_allclose(INVERSE_DOWER @ DOWER, np.eye(3), atol=1e-12)


def test_kors_keeps_the_size_and_sign_of_each_of_dowers_axes():
    np.testing.assert_allclose(np.diag(KORS @ DOWER), 1, atol=0.15)


def test_measured_frank_leads_come_before_derived_ones():
    used, matrix = to_frank([*INDEPENDENT_LEADS, "Z", "Y", "X"])
    assert used == [10, 9, 8]
    np.testing.assert_array_equal(matrix, np.eye(3))


def test_the_standard_leads_are_taken_in_the_matrix_order():
    used, matrix = to_frank(["I", "II", "III", "V1", "V2", "V3", "V4", "V5", "V6"])
    assert used == [3, 4, 5, 6, 7, 8, 0, 1]
    assert matrix is KORS


def test_too_few_leads_give_no_transform():
    assert to_frank(["X", "Y", *INDEPENDENT_LEADS[1:]]) is None
