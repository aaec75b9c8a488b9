"""Levkov's Table 1 on the PTB database, leaving one patient out, beside the printed values.

Run `python -m benchmarks.derived_leads`. HOLTERCLOUD_TEST_DATA names the folder that holds ptbdb.
"""

import tempfile

import numpy as np

import holtercloud
from holtercloud.leads.built_in import FITTED
from holtercloud.leads.electrodes import TWELVE_LEADS
from holtercloud.pipeline.runtime.cluster import Cluster
from training.datasets import DATA

METHODS = ("least-squares", "lead-vectors")
LEVKOVS_LEADS = FITTED["cs3-cs4-cs6-cx6"]
PRINTED = {
    "d": (0.53, 0.32, 0.73, 0.33, 0.85, 0.48, 0.65, 0.58, 0.19, 0.20, 0.16, 0.17),
    "r": (0.87, 0.94, 0.73, 0.92, 0.58, 0.89, 0.82, 0.79, 0.98, 0.98, 0.99, 0.98),
    "b": (1.18, 0.99, 0.98, 1.00, 1.64, 0.99, 1.05, 1.03, 1.11, 1.03, 1.06, 0.96),
}


def print_row(*cells):
    print("|", " | ".join(cells), "|")


def print_header(*names):
    print()
    print_row(*names)
    print("|---" * len(names) + "|")


def means(scores):
    return [f"{scores.leads[name].mean():.3f}" for name in PRINTED]


def main():
    with tempfile.TemporaryDirectory() as archive, Cluster(workers=1):
        holtercloud.ingest(DATA / "ptbdb", archive)
        fits = {
            (inputs, method): holtercloud.derive_fit(archive, inputs=inputs, method=method)
            for inputs in FITTED.values()
            for method in METHODS
        }
        published = {
            name: holtercloud.derive_score(archive, name)
            for name in ("dower", "inverse-dower", "kors")
        }

    print_header("", "", *TWELVE_LEADS, "Mean")
    for name, printed in PRINTED.items():
        rows = {"Levkov": printed} | {one: fits[LEVKOVS_LEADS, one].leads[name] for one in METHODS}
        for source, values in rows.items():
            print_row(name, source, *(f"{value:.2f}" for value in values), f"{np.mean(values):.3f}")

    print_header("Inputs", "Method", *PRINTED, "Largest coefficient")
    for (inputs, method), fit in fits.items():
        print_row(", ".join(inputs), method, *means(fit), f"{abs(fit.transform.matrix).max():.1f}")

    print_header("Transform", *PRINTED)
    for name, scores in published.items():
        print_row(name, *means(scores))


if __name__ == "__main__":
    main()
