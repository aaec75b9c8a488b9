"""Score the waves, from the signal on.

python -m training.waves.report [--folds DIR]
"""

import argparse
from pathlib import Path

import pandas as pd

from holtercloud.ecg.models.running import Network
from holtercloud.validation.boundaries import summarize_errors
from training.datasets import DATA, DS1, records
from training.waves.cycles import split_records
from training.waves.scoring import marked_records, measured_and_derived, p_waves_found, score_record


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.round(2).to_string()}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folds", type=Path, help="the folder that training.waves filled")
    folder = parser.parse_args().folds

    for database in ("qtdb", "ludb"):
        trained_on = marked_records(database)
        show(f"{database}, in-sample", summarize_errors(map(score_record, trained_on)))
        if folder:
            errors = []
            for fold, names in enumerate(split_records(record.name for record in trained_on)):
                network = Network((folder / f"fold{fold}.onnx").read_bytes())
                errors += [score_record(DATA / database / name, network) for name in names]
            show(f"{database}, cross-validated by record", summarize_errors(errors))
    unseen = sorted(set(records("qtdb")) - set(marked_records("qtdb")))
    show("qtdb, the excerpts of DS2", summarize_errors(map(score_record, unseen)))

    has_p = pd.concat(map(p_waves_found, DS1.split())).groupby("kind").has_p
    show("DS1", pd.DataFrame({"beats": has_p.size(), "with_p_pct": 100 * has_p.mean()}))

    measured, derived = measured_and_derived()
    change = derived - measured
    agreement = {"r": derived.corrwith(measured), "mean": change.mean(), "sd": change.std()}
    show("ptbdb, derived against measured Frank leads", pd.DataFrame(agreement))


if __name__ == "__main__":
    main()
