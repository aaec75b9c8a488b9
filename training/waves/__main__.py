"""Rebuild the weights of the model that marks P, QRS and T. Needs jax and optax.

python -m training.waves [--folds DIR]
"""

import argparse
from pathlib import Path

import numpy as np

from holtercloud.ecg.waves.marking import WEIGHTS_FILE
from training.waves.cycles import FOLDS, marked_cycles, split_records, unmarked_cycles
from training.waves.fitting import draw_examples, fit

SEED = 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--folds", type=Path, help="also fit a model per fold, for training.waves.report"
    )
    folder = parser.parse_args().folds

    rng = np.random.default_rng(SEED)
    cycles = {database: marked_cycles(database) for database in ("qtdb", "ludb")}
    cycles["svdb"] = unmarked_cycles(rng)
    pool = draw_examples(cycles, rng)

    models: dict[Path, set[str]] = {WEIGHTS_FILE: set()}
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
        for fold in range(FOLDS):
            held_out = {name for found in cycles.values() for name in split_records(found)[fold]}
            models[folder / f"fold{fold}.npz"] = held_out
    for file, held_out in models.items():
        np.savez_compressed(file, **fit(pool, held_out, np.random.default_rng(SEED)))
        print(f"wrote {file}", flush=True)


if __name__ == "__main__":
    main()
