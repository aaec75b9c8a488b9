"""A stored group as a lazy xarray dataset."""

from typing import Any, cast

import xarray as xr

from holtercloud.archive.groups import StoredGroup, reading
from holtercloud.archive.store import Store

__all__ = ["open_dataset", "reading"]


def open_dataset(
    store: Store, path: str, *, may_be_zipped: bool = True, **options: Any
) -> xr.Dataset:
    from holtercloud.archive.zarr_store import GroupStore  # an analysis is spared zarr's import

    group = StoredGroup(store, path, may_be_zipped=may_be_zipped)
    with reading(store, group.path):
        dataset: xr.Dataset = xr.open_dataset(
            cast(Any, GroupStore(group)),
            engine="zarr",
            chunks=None,
            consolidated=True,
            zarr_format=3,
            decode_timedelta=False,
            **options,
        )
    return dataset
