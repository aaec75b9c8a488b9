"""The simulated subjects of the demo."""

from datetime import datetime

from holtercloud.leads.electrodes import TWELVE_LEADS
from holtercloud.validation.simulator.events import (
    AtrialFibrillation,
    Bigeminy,
    LeadOff,
    Noise,
    Pause,
    RateChange,
    Run,
    STShift,
)
from holtercloud.validation.simulator.scenario import Scenario

MINUTE_S = 60.0


def demo_cohort() -> list[Scenario]:
    """Six subjects and five and a half hours, which between them show every kind of event."""
    return [
        Scenario(
            name="sim-healthy",
            age=34,
            sex="F",
            seed=1,
            start=datetime(2024, 3, 4, 21),
            duration_s=150 * MINUTE_S,
            heart_rate_bpm=66,
            vlf_ms=45,
            lf_ms=38,
            hf_ms=34,
            axis_deg=55,
            s_per_hour=3,
            events=(
                RateChange(20 * MINUTE_S, 8 * MINUTE_S, rate_bpm=112, ramp_s=90),
                Noise(23 * MINUTE_S, 40, "muscle", 0.06),
                LeadOff(70 * MINUTE_S, 3 * MINUTE_S, leads=("V2",)),
            ),
        ),
        Scenario(
            name="sim-ventricular",
            age=67,
            sex="M",
            seed=2,
            start=datetime(2024, 3, 5, 10, 30),
            duration_s=40 * MINUTE_S,
            rate_hz=360,
            leads=("MLII", "V1"),
            axis_deg=20,
            hf_ms=10,
            v_per_hour=150,
            multifocal=True,
            events=(
                Run(7 * MINUTE_S, "V", beats=2),
                Bigeminy(12 * MINUTE_S, 45),
                Run(21 * MINUTE_S, "V", beats=9, rate_bpm=165),
                Bigeminy(28 * MINUTE_S, 40, every=3),
                Run(35 * MINUTE_S, "V", beats=2),
            ),
        ),
        Scenario(
            name="sim-paroxysmal-af",
            age=74,
            sex="F",
            seed=3,
            start=datetime(2024, 3, 6, 16),
            duration_s=50 * MINUTE_S,
            rate_hz=200,
            leads=("II", "V1", "V5"),
            heart_rate_bpm=64,
            amplitude=0.85,
            pr_ms=185,
            s_per_hour=70,
            events=(
                Run(9 * MINUTE_S, "S", beats=12, rate_bpm=155),
                AtrialFibrillation(18 * MINUTE_S, 15 * MINUTE_S, rate_bpm=108),
                Bigeminy(42 * MINUTE_S, 30, "S"),
            ),
        ),
        Scenario(
            name="sim-pauses",
            age=81,
            sex="M",
            seed=4,
            start=datetime(2024, 3, 7, 2),
            duration_s=40 * MINUTE_S,
            rate_hz=128,
            leads=("ECG1", "ECG2"),
            heart_rate_bpm=62,
            pr_ms=210,
            qrs_ms=140,
            qt_ms=450,
            v_per_hour=12,
            events=(
                Pause(11 * MINUTE_S, 3.4),
                RateChange(18 * MINUTE_S, 5 * MINUTE_S, rate_bpm=38),
                Pause(30 * MINUTE_S, 4.6),
            ),
        ),
        Scenario(
            name="sim-stress-test",
            age=58,
            sex="M",
            seed=5,
            start=datetime(2024, 3, 8, 11),
            duration_s=20 * MINUTE_S,
            rate_hz=500,
            leads=TWELVE_LEADS,
            muscle_mv=0.015,
            wander_mv=0.1,
            v_per_hour=20,
            events=(
                RateChange(4 * MINUTE_S, 12 * MINUTE_S, rate_bpm=145, ramp_s=300),
                STShift(8 * MINUTE_S, 7 * MINUTE_S, -0.22, "V5", ramp_s=90),
            ),
        ),
        Scenario(
            name="sim-noisy",
            age=49,
            sex="F",
            seed=6,
            start=datetime(2024, 3, 9, 7, 45),
            duration_s=30 * MINUTE_S,
            leads=("CS3", "CS4", "CS6"),
            heart_rate_bpm=80,
            amplitude=0.7,
            wander_mv=0.2,
            muscle_mv=0.02,
            mains_mv=0.05,
            s_per_hour=16,
            v_per_hour=30,
            events=(
                Noise(6 * MINUTE_S, 60, "motion", 0.4, leads=("CS3",)),
                Noise(12 * MINUTE_S, 45, "muscle", 0.15),
                LeadOff(17 * MINUTE_S, 2 * MINUTE_S),
                Noise(24 * MINUTE_S, 20, "motion", 0.6),
            ),
        ),
    ]
