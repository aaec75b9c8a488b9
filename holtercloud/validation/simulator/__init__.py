"""Simulated Holter recordings with known truth: a moving dipole seen through lead vectors."""

from holtercloud.leads.electrodes import TWELVE_LEADS as STANDARD_LEADS
from holtercloud.validation.simulator.cohort import demo_cohort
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
from holtercloud.validation.simulator.simulation import Simulation, simulate
from holtercloud.validation.simulator.writer import write_wfdb

__all__ = [
    "STANDARD_LEADS",
    "AtrialFibrillation",
    "Bigeminy",
    "LeadOff",
    "Noise",
    "Pause",
    "RateChange",
    "Run",
    "STShift",
    "Scenario",
    "Simulation",
    "demo_cohort",
    "simulate",
    "write_wfdb",
]
