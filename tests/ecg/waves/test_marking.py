import numpy as np
import pytest

from holtercloud.ecg.models.running import stored_network
from holtercloud.ecg.waves import marking
from holtercloud.ecg.waves.resampling import RATE_HZ


@pytest.fixture
def cycles():
    steps = np.random.default_rng(0).normal(size=(2 * marking.BATCH + 3, 3, len(marking.INPUT_S)))
    return steps.cumsum(axis=2).astype(np.float32)


def marked(cycles):
    rr_s = np.ones((len(cycles), 2))
    return np.column_stack(marking.mark_cycles(cycles, RATE_HZ, 128, rr_s, stored_network("waves")))


def test_a_cycle_is_marked_from_its_own_live_leads_alone(cycles):
    cycles[::3, 0] = cycles[::4, 1] = 0
    alone = [marked(cycle[None, cycle.any(axis=1)][:, ::-1])[0] for cycle in cycles]
    np.testing.assert_allclose(marked(cycles), alone, atol=2e-3)


def test_cycles_without_a_live_lead_and_no_cycles_at_all(cycles):
    assert np.isfinite(marked(0 * cycles[:2])).all()
    assert marked(cycles[:0]).shape == (0, 2 * len(marking.MARKS) + 1)


def test_the_exported_network_gives_what_training_computes():
    torch = pytest.importorskip("torch")
    from training.waves import fitting

    module, rng = fitting.WaveNetwork(), np.random.default_rng(0)
    parts = [rng.normal(size=(share, leads, 160, 4)) for _, leads, share in fitting.BATCH]
    rhythms = [marking.rhythm_inputs(rng.uniform(0.4, 2, (len(part), 2))) for part in parts]
    leads, rhythm = np.concatenate([np.concatenate(part) for part in parts]), np.vstack(rhythms)
    trained = fitting.batch_logits(module, torch.tensor(leads.T).float(), torch.tensor(rhythm.T))

    network = fitting.export(module)
    run = [network(part.T, rhythm.T)[0] for part, rhythm in zip(parts, rhythms, strict=True)]
    np.testing.assert_allclose(np.hstack(run), trained.detach(), atol=1e-4)
