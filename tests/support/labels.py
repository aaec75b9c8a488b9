"""Simulated recordings, analysed up to the point where beats are labelled."""

import numpy as np

from holtercloud.validation.ec57 import match
from holtercloud.validation.simulator import Scenario, simulate
from training.analysing import analyze


def analyzed(change=None, **scenario):
    """The joined blocks, and the true label of each beat in them ("" for a false one).

    `change` takes the simulation and gives the signal to analyse in place of its own.
    """
    made = simulate(Scenario(**scenario))
    signal = change(made) if change else made.signal_mv()
    joined = analyze(signal, made.scenario.rate_hz)
    partner = match(joined.beats["time_s"], made.beats["time_s"], 0.15)
    return joined, np.append(made.beats["label"].to_numpy(str), "")[partner]
