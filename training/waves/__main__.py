"""Rebuild the network that marks P, QRS and T. Needs the `training` extra.

python -m training.waves [--folds DIR]
"""

import argparse
import logging
from pathlib import Path

from training import networks
from training.waves.cycles import FOLDS, marked_cycles, split_records, unmarked_cycles
from training.waves.fitting import draw_examples, fit

SEED = 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--folds", type=Path, help="also fit a model per fold, for training.waves.report"
    )
    folder = parser.parse_args().folds

    logging.basicConfig(format="%(message)s")
    logging.getLogger("training").setLevel(logging.INFO)

    rng = networks.seeded(SEED)
    cycles = {database: marked_cycles(database) for database in ("qtdb", "ludb")}
    cycles["svdb"] = unmarked_cycles(rng)
    pool = draw_examples(cycles, rng)
    networks.store("waves", fit(pool, set(), SEED))
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
        for fold in range(FOLDS):
            held_out = {name for found in cycles.values() for name in split_records(found)[fold]}
            (folder / f"fold{fold}.onnx").write_bytes(fit(pool, held_out, SEED).model)


if __name__ == "__main__":
    main()
