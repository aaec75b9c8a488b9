"""`python -m holtercloud._compile` fills numba's cache, so that no first run or new worker waits.

A kernel is compiled for the types that it is called with, so this runs each method on a short
simulated recording.
"""

import compileall
import itertools
import tempfile
from pathlib import Path
from typing import Any, get_args

import numpy as np

from holtercloud.archive.catalog import Entry
from holtercloud.archive.layout import create_store
from holtercloud.ecg.conditioning.interference import without_interference
from holtercloud.formats.discovery.sources import find_sources
from holtercloud.leads.criteria import Criterion
from holtercloud.leads.searching import Method, search
from holtercloud.pipeline.analyze.analysis import Analysis
from holtercloud.pipeline.analyze.graph import analyze_whole
from holtercloud.pipeline.analyze.settings import Settings
from holtercloud.pipeline.ingest.ingestion import Ingestion, ingest_if_short
from holtercloud.validation.simulator import STANDARD_LEADS, Scenario, simulate, write_wfdb

# Arrays of one lead are of another type to numba, and twelve leads have spatial measures.
_SCENARIOS = (
    Scenario(duration_s=60, leads=("II",), rate_hz=128, v_per_hour=300),
    Scenario(duration_s=60, leads=STANDARD_LEADS, rate_hz=500, v_per_hour=300, mains_mv=0.1),
)
_SETTINGS: tuple[dict[str, Any], ...] = (
    {},
    {"detector": "vote", "classifier": "rules"},
    {"detector": "wavelet", "classifier": "begum"},
    {"beats_from": "atr"},
)


def compile_kernels() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for number, scenario in enumerate(_SCENARIOS):
            write_wfdb(simulate(scenario), Path(folder), f"r{number}")
        store = create_store(Path(folder, "archive"))
        for source in find_sources(folder).sources:
            entry = ingest_if_short(Ingestion(store, source))
            assert isinstance(entry, Entry)
            for settings in _SETTINGS:
                analyze_whole(Analysis(store, entry, Settings(**settings)), range(1))
    without_interference(np.sin(np.arange(2000, dtype=np.float32))[None], 250.0)
    typical, atypical = np.random.default_rng(0).normal(size=(2, 3, 40))
    for criterion, method in itertools.product(get_args(Criterion), get_args(Method)):
        search(typical, atypical, criterion=criterion, method=method, q=4, rate_hz=250)


if __name__ == "__main__":
    print("Compiling the kernels, once", flush=True)
    compileall.compile_dir(Path(__file__).parent, quiet=1)
    compile_kernels()
