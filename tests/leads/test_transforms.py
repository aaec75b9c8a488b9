import numpy as np
import pytest

from holtercloud import HoltercloudError, SettingsError, read_transform
from holtercloud.leads import Transform, levkov
from holtercloud.leads.built_in import built_in
from holtercloud.leads.electrodes import TWELVE_LEADS, from_recorded, lead_vectors
from holtercloud.leads.moments import Moments

RNG = np.random.default_rng(0)
RIGHT, LEFT, LEG, *CHEST = RNG.normal(size=(9, 200))
WILSON = (RIGHT + LEFT + LEG) / 3
TWELVE = np.array(
    [
        *(LEFT - RIGHT, LEG - RIGHT, LEG - LEFT),
        *(RIGHT - (LEFT + LEG) / 2, LEFT - (RIGHT + LEG) / 2, LEG - (RIGHT + LEFT) / 2),
        *(CHEST - WILSON),
    ]
)
FILE = """name = "mine"
origin = "A test."
inputs = ["i", "Lead II"]

[coefficients]
III = [-1, 1.0]
"""


def moments_of(*recordings, inputs):
    return Moments(np.array([leads @ leads.T for leads in recordings]), inputs)


def test_eight_channels_give_the_twelve_leads():
    assert read_transform("eight-leads").apply(TWELVE, TWELVE_LEADS) == pytest.approx(TWELVE)
    electrodes = read_transform("eight-electrodes")
    against_leg = np.array([LEFT, RIGHT, *CHEST]) - LEG
    assert electrodes.outputs == TWELVE_LEADS
    assert electrodes.apply(against_leg, electrodes.inputs) == pytest.approx(TWELVE)


def test_inverse_dower_undoes_dower():
    frank = RNG.normal(size=(3, 20))
    twelve = read_transform("dower").apply(frank, ["x", "y", "z"])
    assert twelve[7] == pytest.approx([0.044, 0.164, -1.387] @ frank)
    assert read_transform("inverse-dower").apply(twelve, TWELVE_LEADS) == pytest.approx(frank)


def test_holter_leads_follow_from_any_two_limb_leads_and_the_chest():
    matrix = from_recorded(["CS3", "CX6"], TWELVE_LEADS[2:])
    assert matrix @ TWELVE[2:] == pytest.approx(np.array([CHEST[2] - RIGHT, CHEST[5] - LEG]))
    with pytest.raises(SettingsError, match="no lead CS3"):
        from_recorded(["CS3"], ["II", "V3"])


def test_other_leads_are_refused():
    with pytest.raises(SettingsError, match="made for the leads CS3, CS4, CS6, and CS4, CS6 are"):
        read_transform("cs3-cs4-cs6").apply(TWELVE[:3], ["CS3", "V4", "V6"])
    with pytest.raises(SettingsError, match="with 12 leads"):
        read_transform("kors").apply(TWELVE.T, TWELVE_LEADS)


def test_a_gap_reaches_only_the_leads_that_use_it():
    signal = TWELVE.copy()
    signal[0, 5] = np.nan
    derived = read_transform("eight-leads").apply(signal, TWELVE_LEADS)
    lost = np.array(TWELVE_LEADS)[np.isnan(derived[:, 5])]
    assert lost.tolist() == ["I", "III", "aVR", "aVL", "aVF"]


@pytest.mark.parametrize("name", built_in())
def test_built_in_transforms_state_their_assumptions_and_survive_a_file(name, tmp_path):
    transform = read_transform(name)
    assert transform.assumptions
    assert not transform.warnings
    (tmp_path / "t.toml").write_text(transform.to_toml(), "utf-16")
    assert read_transform(tmp_path / "t.toml") == transform


def test_a_file_may_spell_its_leads_freely(tmp_path):
    (tmp_path / "t.toml").write_text(FILE)
    assert read_transform(tmp_path / "t.toml").apply(TWELVE, TWELVE_LEADS)[0] == pytest.approx(
        TWELVE[2]
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.0", "1,0", "3 numbers for 2 inputs"),
        ("1.0", "nan", "finite number"),
        ("1.0", "true", "valid number"),
        ("-1, 1.0", "0, 0", "flat lead"),
        ("Lead II", "Lead I", "named twice"),
        ("origin", "orign", "did you mean 'origin'"),
    ],
)
def test_a_wrong_file_is_refused_by_name(tmp_path, old, new, message):
    (tmp_path / "t.toml").write_text(FILE.replace(old, new))
    with pytest.raises(HoltercloudError, match=rf"t\.toml.*{message}"):
        read_transform(tmp_path / "t.toml")


def test_an_unknown_name_lists_the_known():
    with pytest.raises(SettingsError, match="inverse-dower, kors"):
        read_transform("cors")


def test_large_coefficients_are_warned_of():
    rows = {"V1": (0.5, 1.0), "V2": (-4.0, 3.0)}
    (warning,) = Transform(name="t", origin="o", inputs=("a", "b"), coefficients=rows).warnings
    assert "for V2, up to 4" in warning


def test_d_r_and_b_follow_their_definitions():
    leads, matrix = RNG.normal(size=(5, 100)), RNG.normal(size=(2, 3))
    standard, computed = leads[3:], matrix @ leads[:3]
    energy, shared = (standard**2).sum(1), (standard * computed).sum(1)
    d = np.sqrt(((standard - computed) ** 2).sum(1) / energy)
    r = shared / np.sqrt(energy * (computed**2).sum(1))
    (found,) = levkov.similarity(matrix, moments_of(leads, inputs=3))
    assert found == pytest.approx(np.transpose([d, r, shared / energy]))


def test_pooling_equals_one_large_data_set_and_leaves_whole_subjects_out():
    recordings = RNG.normal(size=(4, 5, 60))
    moments, fitting = moments_of(*recordings, inputs=3), levkov.Fitting(None, correct_b=False)
    others = np.hstack(recordings[[1, 3]])
    expected = np.linalg.lstsq(others[:3].T, others[3:].T)[0].T
    assert fitting.fit(levkov.Pool.of(moments.of([1, 3]))) == pytest.approx(expected)
    scores = fitting.cross_validate(moments, ["a", "b", "a", "c"])
    assert scores[[0, 2]] == pytest.approx(levkov.similarity(expected, moments.of([0, 2])))


def test_dependent_inputs_get_small_coefficients():
    rounded = np.round(TWELVE[:4], 4)
    matrix = levkov.Pool.of(moments_of(np.vstack([rounded, TWELVE[6:]]), inputs=4)).least_squares()
    assert np.abs(matrix).max() < 1


def test_lead_vectors_are_exact_for_a_dipole_and_b_corrects_their_scale():
    inputs, dipole = ("CS3", "CS4", "CS6", "CX6"), RNG.normal(size=(3, 100))
    given, standard = lead_vectors(inputs) @ dipole, lead_vectors(TWELVE_LEADS) @ dipole
    matrix = levkov.by_lead_vectors(inputs, TWELVE_LEADS)
    assert matrix @ given == pytest.approx(standard)
    assert np.abs(matrix).max() < np.abs(levkov.by_lead_vectors(inputs[:3], TWELVE_LEADS)).max() / 5

    scale = np.array([1.02, 2.0, *[0.5] * 10])[:, None]
    pool = levkov.Pool.of(moments_of(np.vstack([given, scale * standard]), inputs=4))
    scale[0] = 1  # near enough to be left alone
    assert pool.corrected(matrix) == pytest.approx(scale * matrix)


@pytest.mark.parametrize(
    ("inputs", "message"), [(("I", "II", "III"), "lie in a plane"), (("I", "II", "ES"), "for ES")]
)
def test_lead_vectors_need_three_known_directions(inputs, message):
    with pytest.raises(SettingsError, match=message):
        levkov.by_lead_vectors(inputs, TWELVE_LEADS)
