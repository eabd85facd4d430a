"""Find the brightness temperatures, their frequencies and their pointing in a radiometer's dataset."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from xperm.errors import InputError, one_of
from xperm.inputs.units import conversion

_TB_NAMES = ("tb", "tbs", "brightness_temperature", "tbsky")
_FREQUENCY_NAMES = ("frequency", "frequencies", "freq", "freq_sb")
_ELEVATION_NAMES = ("elevation", "elevation_angle", "ele")
_NEAR = 0.1  # GHz, within which a frequency picks a channel


def _named(ds: xr.Dataset, known: tuple[str, ...]) -> list[Hashable]:
    return [name for name in ds.variables if str(name).lower() in known]


def find_tb(ds: xr.Dataset, name: str | None = None) -> xr.DataArray:
    """The brightness temperatures: the variable `name`, or else the one that is named as usual."""
    if name is not None:
        return ds[one_of("variable", name, [str(each) for each in ds.data_vars])]
    standard = [
        key for key, each in ds.data_vars.items() if each.attrs.get("standard_name") == "brightness_temperature"
    ]
    found = _named(ds, _TB_NAMES) or standard
    if len(found) != 1:
        raise InputError(
            f"Looked for one variable with the standard name brightness_temperature or a name among "
            f"{', '.join(_TB_NAMES)}, and found {found or 'none'}. Name it with --variable."
        )
    return ds[found[0]]


def with_channels(
    ds: xr.Dataset, tb: xr.DataArray, relabel: Sequence[float] | None = None, chosen: Sequence[float] | None = None
) -> xr.DataArray:
    """`tb` with a coordinate `frequency` in GHz, from the file or from `relabel`, and only the `chosen` channels."""
    stated = next((ds[name] for name in _named(ds, _FREQUENCY_NAMES) if set(ds[name].dims) <= set(tb.dims)), None)
    dims = [dim for dim in tb.dims if "time" not in str(dim).lower() and (stated is None or dim in stated.dims)]
    if len(dims) != 1 or (stated is None and relabel is None):
        raise InputError(f"The channels of {tb.name!r} {tb.dims} have no frequencies. Give them with --relabel.")
    if relabel is not None:
        values = np.array(relabel)
        if values.size > tb.sizes[dims[0]]:
            raise InputError(f"--relabel gives {values.size} frequencies for {tb.sizes[dims[0]]} channels.")
    else:
        assert stated is not None
        change = conversion(stated.attrs.get("units", "GHz"), ("GHz",))
        rows = stated.transpose(..., dims[0]).values.reshape(-1, tb.sizes[dims[0]])
        values = rows[0] * (change.scale if change else np.nan)
        # Some HATPRO files hold a sample of brightness temperatures where the frequencies should be.
        first = tb.transpose(..., dims[0])[(0,) * (tb.ndim - 1)].values
        if not (values > 0).all() or (rows != rows[0]).any() or (abs(values - first) < 0.25 * values).all():
            raise InputError(
                f"{stated.name!r} is corrupt: {np.array2string(values[:4], precision=2)} ... are not the channels' "
                "frequencies. Give the true ones of the first channels with --relabel 22.24,23.04,..."
            )
    tb = tb.isel({dims[0]: slice(values.size)}).assign_coords(frequency=(dims[0], values, {"units": "GHz"}))
    if chosen is None:
        return tb
    distances = abs(np.array(chosen)[:, None] - values)
    if not (distances.min(axis=1) <= _NEAR).all():
        raise InputError(
            f"--frequency {','.join(f'{each:g}' for each in chosen)} is not among the file's channels, "
            f"{np.round(values, 2).tolist()} GHz."
        )
    return tb.isel({dims[0]: list(dict.fromkeys(distances.argmin(axis=1)))})


def find_elevation(ds: xr.Dataset, tb: xr.DataArray) -> xr.DataArray | float:
    """The elevation that the file states, or else 90°. A sample that does not look into the sky gets NaN."""
    for name in _named(ds, _ELEVATION_NAMES):
        angle = ds[name]
        if set(angle.dims) <= set(tb.dims) and conversion(angle.attrs.get("units"), ("m",)) is None:
            return angle.where((angle > 0) & (angle < 180))
    return tb.attrs.get("elevation", 90)
