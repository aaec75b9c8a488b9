"""Leads that are computed as they are read: only their coefficients are stored."""

import tomllib

import numpy as np
import xarray as xr

from holtercloud.archive import layout, zarr_io
from holtercloud.archive.catalog import Entry
from holtercloud.archive.lazy_signal import lazy_signal
from holtercloud.archive.signal import Sharding, SignalReader
from holtercloud.archive.store import Store
from holtercloud.ecg.grid import Span
from holtercloud.ecg.types import Float32
from holtercloud.errors import ArchiveError, SettingsError
from holtercloud.leads.transform import Transform, combine, matrix_for, rows_of

ENHANCEMENT = "enhancement.zarr"
TRANSFORM = "transform.toml"

# These results are linear in the signal. The amplitudes of waves are not: their peaks move.
_LINEAR = (
    *("st_mv", "st_j_mv", "isoelectric_mv", "prototype_mv"),
    *("average_mv", "average_wave_mv", "change_wave_mv"),
    *("total_leads", "day_night_leads", "hourly_leads", "daily_leads", "trend_leads"),
)
_LINEAR_PARTS = {"wave": ["st_j", "st"], "lead_measure": ["st_mv", "st_slope_mv_s"]}


def read_enhancement(store: Store, entry: Entry) -> xr.Dataset:
    if entry.enhancement is None or not entry.is_enhanced:
        raise ArchiveError(_lacking(entry, "emphasizing lead", "enhance"))
    path = f"{entry.enhancement.folder}/{ENHANCEMENT}"
    with zarr_io.reading(store, path):
        return zarr_io.open_dataset(store, path).load()


def read_transform(store: Store, entry: Entry) -> Transform:
    if entry.derived is None or not entry.is_derived:
        raise ArchiveError(_lacking(entry, "derived leads", "derive apply"))
    path = f"{entry.derived.folder}/{TRANSFORM}"
    content = store.read(path)
    # Text has no check of its own, and one changed digit would pass for a transform.
    if layout.sha256(content) != entry.derived.settings["sha256"]:
        raise ArchiveError(f"{store.url_of(path)} is damaged: run `holtercloud verify`")
    return Transform(**tomllib.loads(content.decode()))


def chosen_transform(store: Store, entry: Entry, transform: Transform | None) -> Transform:
    if transform is not None and not isinstance(transform, Transform):
        raise SettingsError(f"transform: pass `holtercloud.read_transform({transform!r})`")
    return transform or read_transform(store, entry)


def _lacking(entry: Entry, what: str, command: str) -> str:
    failed = entry.failure and command.startswith(entry.failure.stage)
    why = entry.failure.reason if entry.failure and failed else f"run `holtercloud {command}`"
    return f"{entry.id} has no current {what}: {why}"


def emphasizing_transform(enhancement: xr.Dataset) -> Transform:
    """The emphasizing leads of all targets and criteria."""
    if not enhancement.sizes["target"]:
        raise ArchiveError(
            f"{enhancement.attrs['recording']} has no emphasizing lead: it has no atypical family"
        )
    names = [
        f"emphasis-{target}-{criterion}"
        for target in range(enhancement.sizes["target"])
        for criterion in enhancement["criterion"].values
    ]
    return Transform(
        name="emphasis",
        origin="The search for the lead that emphasizes this recording's atypical beats.",
        inputs=enhancement["lead"].values.tolist(),
        coefficients=rows_of(names, enhancement["coefficients"].values.reshape(len(names), -1)),
    )


def _marks(transform: Transform) -> dict[str, object]:
    return {
        "derived": True,
        "transform": transform.name,
        "transform_origin": transform.origin,
        "derived_from": list(transform.inputs),
    }


class DerivedReader(SignalReader):
    """Ranged reads of derived leads, by `millivolts`."""

    def __init__(self, store: Store, entry: Entry, transform: Transform) -> None:
        assert entry.signal is not None
        try:
            self._matrix = matrix_for(transform, entry.signal.leads)
        except SettingsError as error:
            raise SettingsError(f"{entry.id}: {error}") from None
        super().__init__(store, entry.signal.folder)
        self.attributes |= _marks(transform)
        self.sharding = Sharding(self.sharding.grid, len(transform.outputs))
        names = np.array(transform.outputs, object)
        self.description = xr.Dataset(
            {"source_name": ("lead", names + " (derived)")}, coords={"lead": names}
        )

    def millivolts(self, span: Span) -> Float32:
        return combine(self._matrix, super().millivolts(span))


def lazy_leads(store: Store, entry: Entry, transform: Transform) -> xr.DataArray:
    assert entry.signal is not None
    key = layout.key_of(
        store.url, entry.signal.folder, entry.signal.fingerprint, transform.to_toml()
    )
    leads = lazy_signal(DerivedReader(store, entry, transform), f"derived-{key}")
    return leads.assign_attrs(long_name="derived ECG")


def derived_results(results: xr.Dataset, transform: Transform) -> xr.Dataset:
    """Those of an analysis's results that carry over to derived leads, lazily."""
    try:
        matrix = matrix_for(transform, results["lead"].values.tolist())
    except SettingsError as error:
        raise SettingsError(f"{results.attrs['recording']}, as analysed: {error}") from None
    linear = results[list(_LINEAR)].sel(_LINEAR_PARTS).drop_vars("lead")
    derived = xr.apply_ufunc(
        lambda values: np.moveaxis(combine(matrix, np.moveaxis(values, -1, 0)), 0, -1),
        linear.chunk({"lead": -1}).astype(np.float64),
        input_core_dims=[["lead"]],
        output_core_dims=[["lead"]],
        exclude_dims={"lead"},
        dask="parallelized",
        output_dtypes=[np.float64],
        dask_gufunc_kwargs={"output_sizes": {"lead": len(matrix)}},
        keep_attrs=True,
    )
    derived = derived.map(lambda one: one.transpose(*linear[one.name].dims), keep_attrs=True)
    derived = derived.assign_coords(lead=np.array(transform.outputs, object))
    of_all_leads = results.drop_dims(["lead", *_LINEAR_PARTS])
    return derived.merge(of_all_leads, compat="override").assign_attrs(_marks(transform))
