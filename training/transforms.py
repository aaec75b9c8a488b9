"""Fit the built-in transforms on the PTB Diagnostic ECG Database.

Run `python -m training.transforms`. HOLTERCLOUD_TEST_DATA names the folder that holds ptbdb.
"""

import tempfile
from pathlib import Path

import holtercloud
from holtercloud.leads import Transform, built_in
from holtercloud.pipeline.derive.transform_files import write_transform
from holtercloud.pipeline.runtime.cluster import Cluster
from training.datasets import DATA

FOLDER = Path(built_in.__file__).with_name("fitted")
CREDIT = "Fitted on the PTB Diagnostic ECG Database (Bousseljot et al. 1995)."


def fit(archive: Path, name: str) -> Transform:
    fitted = holtercloud.derive_fit(archive, inputs=built_in.FITTED[name]).transform
    return fitted.model_copy(
        update={
            "name": name,
            "origin": f"{CREDIT} {fitted.origin}",
            "assumptions": (*fitted.assumptions, built_in.STANDARD),
        }
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Cluster(workers=1):
        holtercloud.ingest(DATA / "ptbdb", folder)
        for name in built_in.FITTED:
            write_transform(fit(Path(folder), name), FOLDER / f"{name}.toml")


if __name__ == "__main__":
    main()
