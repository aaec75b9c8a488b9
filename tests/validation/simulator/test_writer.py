import numpy as np
import pytest
import wfdb

from holtercloud.errors import SettingsError
from holtercloud.validation.simulator import (
    AtrialFibrillation,
    LeadOff,
    Scenario,
    demo_cohort,
    simulate,
    write_wfdb,
)


def test_wfdb_reads_back_the_signal_and_the_truth(tmp_path):
    events = (AtrialFibrillation(50, 60), LeadOff(200, 10, missing=True))
    scenario = Scenario(duration_s=600, age=61, sex="F", v_per_hour=100, events=events)
    simulation = simulate(scenario)
    path = str(write_wfdb(simulation, tmp_path / "new", "one"))

    record = wfdb.rdrecord(path)
    np.testing.assert_allclose(record.p_signal.T, simulation.signal_mv(), atol=0.00051)
    assert (record.fs, record.sig_name) == (250, ["II", "V2", "V5"])
    assert record.base_datetime == scenario.start
    assert record.comments[0].startswith("Simulated")
    assert record.comments[1:] == ["age: 61", "sex: F"]
    digital = wfdb.rdrecord(path, physical=False)
    assert digital.calc_checksum() == [value % 2**16 for value in record.checksum]

    marks, visible = wfdb.rdann(path, "atr"), simulation.beats.query("visible")
    is_beat = np.array(marks.symbol) != "+"
    assert marks.sample[is_beat].tolist() == visible["sample"].tolist()
    assert np.array(marks.symbol)[is_beat].tolist() == visible.label.tolist()
    assert [note for note in marks.aux_note if note] == ["(N", "(AFIB", "(N", "(NOISE", "(N"]


def test_a_name_that_wfdb_cannot_hold_is_refused(tmp_path):
    with pytest.raises(SettingsError, match="no WFDB record name"):
        write_wfdb(simulate(Scenario(duration_s=5)), tmp_path, "two words")
    assert not list(tmp_path.iterdir())


def test_the_demo_cohort_shows_every_finding():
    cohort = demo_cohort()
    kinds = {kind for scenario in cohort for kind in simulate(scenario).episodes.kind}
    assert kinds >= {"af", "pause", "v_run", "s_run", "v_couplet", "v_bigeminy", "st_shift"}
    assert len({scenario.name for scenario in cohort}) == len(cohort)
