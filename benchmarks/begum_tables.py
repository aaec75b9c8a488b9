"""Begum and Singh's Tables 2 and 3 beside the printed values, as Markdown.

Run `python -m benchmarks.begum_tables`. HOLTERCLOUD_TEST_DATA names the folder that holds mitdb.
"""

from dataclasses import replace

import numpy as np
import wfdb

from holtercloud.ecg.begum.rules import begum_findings, label_by_begum
from holtercloud.ecg.begum.waves import begum_waves
from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.detectors.wavelet import find_r_peaks
from holtercloud.ecg.grid import Grid
from holtercloud.ecg.seams import owned_beats
from holtercloud.validation.beat_classes import CLASS_OF_SYMBOL
from holtercloud.validation.ec57 import Confusion, score_beats
from training.datasets import DATA, read_window

WAVELETS = ("haar", "db4", "db6", "coif1", "sym2", "bior2.6")
PRINTED_RATIOS = {
    "100": (99.65, 99.96, 99.96, 99.91, 99.82, 99.91),
    "101": (99.57, 99.73, 100, 99.57, 97.26, 99.46),
    "103": (99.90, 99.81, 99.81, 98.72, 99.90, 99.76),
    "111": (99.15, 99.81, 99.91, 99.57, 99.71, 99.58),
    "119": (81.78, 100, 100, 99.89, 99.89, 99.95),
    "121": (99.73, 99.24, 99.40, 98.60, 99.83, 99.36),
    "123": (99.80, 99.80, 99.80, 99.80, 99.80, 99.80),
    "213": (99.26, 99.38, 99.26, 99.26, 99.20, 99.29),
    "220": (99.21, 99.31, 99.32, 99.60, 99.16, 96.16),
    "233": (87.82, 91.68, 99.55, 99.51, 99.41, 99.61),
}
PRINTED_MEANS = (96.59, 98.87, 99.70, 99.44, 99.39, 99.29)
PRINTED_FINDINGS = {
    "100": "PVC, APC",
    "101": "APC",
    "103": "APC",
    "105": "PVC",
    "106": "VT, PVC",
    "114": "SVTA, PVC",
    "200": "VT, PVC, APC",
    "232": "bradycardia, SVTA",
}
# In the order of begum_findings: each finding's name, and what marks it in the reference.
FINDINGS = {"PVC": "V", "APC": "S", "VT": "(VT", "SVTA": "(SVTA", "Bradycardia": "(SBR"}


class Record:
    """A MIT-BIH record's lead MLII, in the blocks that `analyze` cuts. It is not decimated."""

    def __init__(self, name):
        path = DATA / "mitdb" / name
        self.reference = wfdb.rdann(str(path), "atr")
        whole = read_window(path)
        lead = [whole.leads.index("MLII")]
        whole = replace(whole, leads=("MLII",), limits_mv=whole.limits_mv[lead])
        self.grid = Grid(whole.rate_hz, whole.signal_mv.shape[1])
        self.spans = [self.grid.window(block) for block in range(self.grid.blocks)]
        self.blocks = [
            condition(replace(whole, signal_mv=whole.signal_mv[lead, span.start : span.stop]))
            for span in self.spans
        ]

    def beats(self, wavelet):
        """By the paper's steps alone, without the check of what is analysable."""
        grid, blocks = self.grid, []
        for span, conditioned in zip(self.spans, self.blocks, strict=True):
            position = find_r_peaks(conditioned, wavelet=wavelet).astype(float)
            points = begum_waves(conditioned, position, wavelet=wavelet) | {"time_s": position}
            blocks.append({name: (span.start + at) / grid.rate_hz for name, at in points.items()})
        seams_s = [grid.core(block).start / grid.rate_hz for block in range(1, grid.blocks)]
        owned = owned_beats([block["time_s"] for block in blocks], seams_s)
        beats = {
            name: np.concatenate([blocks[k][name][own] for k, own in enumerate(owned)])
            for name in blocks[0]
        }
        return beats | {"rr_s": np.diff(beats["time_s"], prepend=np.nan)}

    def score(self, beats):
        """Over the whole record, as the paper counts."""
        reference, rate_hz = self.reference, self.grid.rate_hz
        test = beats["time_s"] * rate_hz, label_by_begum(beats)
        return score_beats(reference.sample, reference.symbol, *test, rate_hz, learning_s=0)

    def annotated(self, mark):
        classes = [CLASS_OF_SYMBOL.get(symbol) for symbol in self.reference.symbol]
        return [*classes, *(note.rstrip("\0") for note in self.reference.aux_note)].count(mark)


def print_table(title, header, rows):
    print(f"\n{title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, row)) + " |")


def pair(first, second, digits=2):
    return " / ".join("–" if np.isnan(x) else f"{x:.{digits}f}" for x in (first, second))


def table_2():
    scores = {}
    for name in PRINTED_RATIOS:
        record = Record(name)
        scores[name] = [record.score(record.beats(wavelet)) for wavelet in WAVELETS]
    ratios = {
        name: [100 * (s.matched + s.extra) / (s.matched + s.missed) for s in row]
        for name, row in scores.items()
    }
    ratios["Mean"] = np.mean(list(ratios.values()), axis=0)
    printed = PRINTED_RATIOS | {"Mean": PRINTED_MEANS}
    print_table(
        "Beats found over beats annotated in %, measured / printed",
        ["Record", *WAVELETS],
        [[name, *map(pair, row, printed[name])] for name, row in ratios.items()],
    )
    scores["Gross"] = [sum(column, Confusion()) for column in zip(*scores.values(), strict=True)]
    print_table(
        "EC57 sensitivity / positive predictivity in %",
        ["Record", *WAVELETS],
        [
            [name, *(pair(s.qrs_sensitivity_pct, s.qrs_predictivity_pct) for s in row)]
            for name, row in scores.items()
        ],
    )


def table_3(printed_findings=PRINTED_FINDINGS):
    rows = []
    for name, printed in printed_findings.items():
        record = Record(name)
        beats = record.beats("db6")
        score = record.score(beats)
        counts = zip(begum_findings(beats).values(), FINDINGS.values(), strict=True)
        rows.append(
            [
                name,
                printed,
                *(f"{found} / {record.annotated(mark)}" for found, mark in counts),
                pair(score.v_sensitivity_pct, score.v_predictivity_pct, 0),
                pair(score.s_sensitivity_pct, score.s_predictivity_pct, 0),
            ]
        )
    print_table(
        "Findings, counted / annotated; then EC57 sensitivity / positive predictivity in %",
        ["Record", "Printed", *FINDINGS, "V", "S"],
        rows,
    )


if __name__ == "__main__":
    table_2()
    table_3()
