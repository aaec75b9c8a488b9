import json

import numpy as np
import pytest
import xarray as xr
import zarr
from zarr.codecs import BloscCodec, Crc32cCodec
from zarr.storage import MemoryStore, ZipStore

from holtercloud import ArchiveError
from holtercloud.archive import shards, variables, zarr_encoding, zarr_io, zarr_zip
from holtercloud.archive.groups import StoredGroup
from holtercloud.archive.store import Store
from holtercloud.archive.variables import Variable, build_dataset

COMPRESSORS = (BloscCodec(cname="zstd", clevel=1, shuffle="bitshuffle"), Crc32cCodec())


@pytest.fixture(params=[0, 1, 23])
def dataset(request, monkeypatch):
    beats = request.param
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
    return dataset.set_coords("side")


def written(memory):
    return {f"g/{key}": value.to_bytes() for key, value in memory.items()}


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_the_objects_are_those_that_xarray_writes(dataset, tmp_path):
    ours, memory = zarr_encoding.encode_dataset(dataset, "g"), {}
    for variable in dataset.variables.values():
        variable.encoding["compressors"] = COMPRESSORS
    dataset.to_zarr(MemoryStore(memory), zarr_format=3, consolidated=True, write_empty_chunks=True)
    theirs = written(memory)

    assert ours.keys() == theirs.keys()
    for path in ours:
        if path.endswith(zarr_encoding.METADATA):
            assert json.loads(ours[path]) == json.loads(theirs[path]), path
    for name, files in (("ours", ours), ("theirs", theirs)):
        Store(str(tmp_path / name)).write_many(files)
    xr.testing.assert_identical(
        *(xr.open_zarr(tmp_path / name / "g") for name in ("ours", "theirs"))
    )


@pytest.mark.parametrize("tail_bytes", [100, 9000, 2**18], ids=["no directory", "some", "all"])
def test_a_zipped_group_reads_as_stock_xarray_reads_it(dataset, tmp_path, monkeypatch, tail_bytes):
    monkeypatch.setattr(zarr_zip, "_TAIL_BYTES", tail_bytes)
    store = Store(str(tmp_path))
    store.write_many(zarr_encoding.encode_zipped(dataset, "g.zarr"))

    stock = xr.open_zarr(ZipStore(tmp_path / "g.zarr.zip"), chunks=None, decode_timedelta=False)
    xr.testing.assert_identical(zarr_io.open_dataset(store, "g.zarr").load(), stock.load())
    group = StoredGroup(store, "g.zarr")
    for name, variable in stock.variables.items():
        np.testing.assert_array_equal(group.read(name), variable.values, name)
        assert variable.dtype.kind in "OT" or group.read(name).dtype == variable.dtype


@pytest.mark.parametrize("dataset", [23], indirect=True)
def test_a_damaged_zip_is_named_or_read_right(dataset, tmp_path):
    store = Store(str(tmp_path))
    (whole,) = zarr_encoding.encode_zipped(dataset, "g.zarr").values()

    def read(content):
        store.write("g.zarr.zip", content)
        group = StoredGroup(store, "g.zarr")
        return {name: group.read(name) for name in dataset.variables}

    right, refusals = read(whole), []
    flipped = (
        whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :] for at in range(0, len(whole), 37)
    )
    for content in (b"", whole[:-1], whole[: len(whole) // 2], *flipped):
        try:
            np.testing.assert_equal(read(content), right)
        except ArchiveError as error:
            refusals.append(str(error))
    assert len(refusals) > 100
    assert all("g.zarr.zip is damaged" in one for one in refusals)


def test_an_array_of_one_value_needs_no_chunk_and_any_other_does(tmp_path):
    values = {"gain": [200.0, 200.0], "name": ["II", "II"], "zero": [0, 0], "other": [0, 1]}
    types = {"gain": "float64", "name": "str", "zero": "int64", "other": "int32"}
    dataset = build_dataset([Variable(*one, "1", "", ("x",)) for one in types.items()], values, {})
    files = zarr_encoding.encode_dataset(dataset, "g", spare_constants=True)
    (store := Store(str(tmp_path))).write_many(files)

    assert [path for path in files if "/c/" in path] == ["g/other/c/0"]
    group, stock = StoredGroup(store, "g"), xr.open_zarr(tmp_path / "g")
    for name, wanted in values.items():
        assert group.read(name).tolist() == stock[name].values.tolist() == wanted
    store.delete(["g/other/c/0"])
    with pytest.raises(ArchiveError, match="other/c/0 is missing"):
        group.read("other")


@pytest.mark.parametrize("dtype", ["int16", "int32"])
@pytest.mark.parametrize("length", [1, 25, 40])
def test_a_shard_is_what_zarr_writes(dtype, length):
    samples, memory = np.random.default_rng(0).integers(-99, 99, (2, length), dtype), {}
    zarr.create_array(
        MemoryStore(memory),
        shape=samples.shape,
        chunks=(2, 10),
        shards=(2, 40),
        dtype=dtype,
        fill_value=np.iinfo(dtype).min,
        compressors=COMPRESSORS,
    )[:] = samples

    theirs, ours = written(memory), shards.sharded_metadata(samples.shape, samples.dtype, 10, 4)
    assert json.loads(json.dumps(ours | {"attributes": {}})) == json.loads(theirs["g/zarr.json"])
    assert shards.encode_chunks(samples, 10, 4) == theirs["g/c/0/0"]
