"""Simulated Holter recordings with known truth: a moving dipole seen through lead vectors."""

from holtercloud.leads.electrodes import TWELVE_LEADS as STANDARD_LEADS
from holtercloud.validation.simulator.cohort import demo_cohort
from holtercloud.validation.simulator.events import (
    AtrialFibrillation,
    AtrialFlutter,
    Bigeminy,
    BlockedAtrialBeat,
    CompleteBlock,
    EctopicAtrialRhythm,
    JunctionalRhythm,
    LeadOff,
    Noise,
    Pause,
    RateChange,
    Run,
    Standstill,
    STShift,
    Type2Block,
    Wenckebach,
)
from holtercloud.validation.simulator.scenario import Scenario
from holtercloud.validation.simulator.simulation import Simulation, simulate
from holtercloud.validation.simulator.writer import write_wfdb

__all__ = [
    "STANDARD_LEADS",
    "AtrialFibrillation",
    "AtrialFlutter",
    "Bigeminy",
    "BlockedAtrialBeat",
    "CompleteBlock",
    "EctopicAtrialRhythm",
    "JunctionalRhythm",
    "LeadOff",
    "Noise",
    "Pause",
    "RateChange",
    "Run",
    "STShift",
    "Scenario",
    "Simulation",
    "Standstill",
    "Type2Block",
    "Wenckebach",
    "demo_cohort",
    "simulate",
    "write_wfdb",
]
