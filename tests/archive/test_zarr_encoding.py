import json

import numpy as np
import pytest
import xarray as xr

from holtercloud.archive import variables, zarr_encoding, zarr_io
from holtercloud.archive.store import Store
from holtercloud.archive.variables import Variable, build_dataset


@pytest.mark.parametrize("beats", [0, 1, 23])
def test_the_objects_are_those_that_xarray_writes(beats, tmp_path, monkeypatch):
    monkeypatch.setattr(variables, "_VALUES_PER_CHUNK", 10)  # so that the last chunk is partial
    levels = np.random.default_rng(0).normal(size=(2, beats))
    levels[:, ::3] = np.nan
    both, flags = ("lead", "beat"), {"flag_masks": [1, 2]}
    declared = [
        (Variable("lead", "str", "1", "", ("lead",)), ["II", "V₅"]),
        (Variable("side", "str", "1", "", ("lead",)), ["", "left"]),
        (Variable("label", "str", "1", "", ("beat",)), ["N"] * beats),
        (Variable("beat", "float64", "s", "", ("beat",)), np.arange(beats)),
        (Variable("plain", "float32", "mV", "", both), levels),
        (Variable("packed", "float32", "mV", "", both, resolution=0.001), levels),
        (Variable("fine", "float64", "mV", "", both[::-1], resolution=1e-6), levels.T),
        (Variable("above", "bool", "1", "", both), levels > 0),
        (Variable("faults", "uint8", "1", "", both, extra=flags), levels < 0),
        (Variable("count", "int64", "1", ""), beats),
    ]
    values = {one.name: value for one, value in declared}
    dataset = build_dataset(
        [one for one, _ in declared], values, {"settings": {"leads": None}, "cell_s": 1.0}
    )
    dataset = dataset.set_coords("side")

    ours, theirs = zarr_encoding.encode_dataset(dataset, "g"), {}
    for variable in dataset.variables.values():
        variable.encoding["compressors"] = zarr_encoding.COMPRESSORS
    with zarr_io.in_memory(theirs, "g") as memory:
        dataset.to_zarr(memory, zarr_format=3, consolidated=True, write_empty_chunks=True)

    assert ours.keys() == theirs.keys()
    for path in ours:
        if path.endswith(zarr_encoding.METADATA):
            assert json.loads(ours[path]) == json.loads(theirs[path]), path
    for name, files in (("ours", ours), ("theirs", theirs)):
        Store(str(tmp_path / name)).write_many(files)
    xr.testing.assert_identical(
        *(xr.open_zarr(tmp_path / name / "g") for name in ("ours", "theirs"))
    )
