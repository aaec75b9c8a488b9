"""The emphasizing lead's gain over the best single lead, on beats that it was not fitted to.

Run `python -m benchmarks.enhancement`. MIT-BIH takes its beats from the reference annotations.
LUDB's annotations do not tell extrasystoles from other beats, so its beats are the analysis's.
"""

import tempfile
from pathlib import Path

import numpy as np
import wfdb

import holtercloud
from harness.leads import CRITERIA
from holtercloud.pipeline.runtime.cluster import Cluster
from training.datasets import DATA, DS1, DS2, PACED, records


def mitdb_with_v(names):
    paths = [DATA / "mitdb" / name for name in names.split()]
    return [path for path in paths if "V" in wfdb.rdann(str(path), "atr").symbol]


def ludb_with_extrasystoles():
    return [
        path
        for path in records("ludb")
        if "Ventricular extrasystole" in path.with_suffix(".hea").read_text()
    ]


def analysed(folder, paths, **settings):
    folder.mkdir()
    rows = [f"{path.name},{path}.hea" for path in paths]
    (folder / "manifest.csv").write_text("\n".join(["id,path", *rows]))
    outcome = holtercloud.run(folder / "manifest.csv", folder / "archive", report=False, **settings)
    assert not outcome.failed
    return folder / "archive"


def largest_v_families(archive, **options):
    assert not holtercloud.enhance(archive, criterion=CRITERIA, **options).failed
    opened, found = holtercloud.open_archive(archive), {}
    for name in opened.recordings():
        targets = opened.enhancement(name)
        ventricular = np.flatnonzero(targets["label"].sel(kind="atypical") == "V")
        if len(ventricular):
            found[name] = targets.isel(target=ventricular[0])
    return found


def print_row(title, paths, found, variable):
    gains = np.array([found[path.name][variable] for path in paths if path.name in found])
    gains = gains[np.isfinite(gains).all(axis=1)]
    cells = [f"{np.median(one):.2f} ({one.min():.2f} to {one.max():.2f})" for one in gains.T]
    print(f"| {title} | {len(gains)} of {len(paths)} | {' | '.join(cells)} |")


def main():
    groups = {"DS1": mitdb_with_v(DS1), "DS2": mitdb_with_v(DS2), "paced": mitdb_with_v(PACED)}
    groups["all"] = [path for paths in groups.values() for path in paths]
    ludb = ludb_with_extrasystoles()
    with tempfile.TemporaryDirectory() as temporary, Cluster(workers=1):
        archive = analysed(Path(temporary, "mitdb"), groups["all"], beats_from="atr")
        two_leads = largest_v_families(archive, mains_hz=60)
        archive = analysed(Path(temporary, "ludb"), ludb)
        more_leads = {
            "II, V2, V4, V6": largest_v_families(archive, leads="ii,v2,v4,v6"),
            "12 leads": largest_v_families(archive),
        }
    print(f"| Records | Judged | {' | '.join(CRITERIA)} |\n|---|---|---|---|---|")
    for name, paths in groups.items():
        print_row(f"MIT-BIH, {name}", paths, two_leads, "held_out_gain")
    for name, found in more_leads.items():
        print_row(f"LUDB, {name}", ludb, found, "held_out_gain")
        print_row(f"LUDB, {name}, other typical beats", ludb, found, "other_typical_gain")


if __name__ == "__main__":
    main()
