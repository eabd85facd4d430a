"""`xperm.retrieve`."""

import xarray as xr

from xperm.accessor import Perm
from xperm.catalog import GasLike, ModelLike, Models, get_models, is_many
from xperm.errors import InputError
from xperm.quantities.call import COORDINATES
from xperm.radiometer.scheme import Options, Retrieval
from xperm.types import Angle, Duration, Frequency, Outside, Values


def retrieve(
    record: xr.Dataset,
    background: xr.Dataset | Perm | None = None,
    *,
    frequency: Frequency | None = None,
    offsets: bool | xr.DataArray | None = None,
    cloud_base: Values | None = None,
    cloud_top: Values | None = None,
    noise: Values = 0.5,
    elevation: Angle | None = None,
    gas: GasLike = "r17",
    max_gap: Duration = "6h",
    skipna: bool = False,
    model: Models = "tkc16",
    outside: Outside = "clip",
) -> xr.Dataset:
    """The liquid water path and the water vapour path of a radiometer's record, with flags and a total uncertainty.

    The record is read at once. If it or the background is chunked, the retrieval itself is lazy.

    Args:
        record: From `open_radiometer`, or a Dataset with `tb(time, frequency)` and any of the same other variables.
        background: Profiles, as a Dataset or a `ds.perm(...)` view. They are cut at the instrument. Without them,
            profiles are built from the record's surface weather.
        frequency: The channels to fit, in GHz. By default, those below 40 GHz and from 85 to 95 GHz.
        offsets: By default each channel's offset under a clear sky is removed, where an infrared thermometer confirms
            that sky. `True` does so without one too, and `False` never. A DataArray in K is removed as it is.
        cloud_base: In m above the instrument, as from a ceilometer, which may have its own times. Where it is not
            given or NaN, the infrared thermometer gives it. Failing that, the cloud is as in `retrieve_lwp`.
        cloud_top: By default, 1 km above the base.
        noise: The standard deviation of `tb` in K: a number, one for each channel, or a DataArray.
        elevation: In degrees. By default the record's, or else 90.
        gas: The model of the gases, or a table of them.
        max_gap: A sample further than this from every background time gets NaN. A duration, or hours.
        skipna: Leave out the background's levels that have missing values.
        model: Of liquid water. A list adds a dimension `model`.
        outside: For the cloud's temperature.

    Returns:
        All that `retrieve_lwp` gives, with a `residual` for every channel. Also `lwp_total_uncertainty`, `flag` (a CF
            bit field), `cloud_base`, `elevation` and `clear_sky`, and for each channel `tb`, `offset` and `used`.
    """
    if not isinstance(background, xr.Dataset | Perm | None):
        raise InputError(f"A background is a Dataset or a ds.perm(...) view, not {type(background).__name__}.")
    view = Perm(background) if isinstance(background, xr.Dataset) else background

    def with_model(one: ModelLike) -> xr.Dataset:
        options = Options(
            frequency, offsets, cloud_base, cloud_top, noise, elevation, gas, max_gap, skipna, one, outside
        )
        retrieval = Retrieval(record, None if view is None else view._dataset_and_roles(), options)
        with retrieval.log.held():
            return retrieval.result()

    results = {label: with_model(each) for label, each in get_models(model).items()}
    if not is_many(model):
        return next(iter(results.values()))
    labels = xr.DataArray(list(results), dims="model", name="model", attrs=COORDINATES["model"])
    varying = [name for name in next(iter(results.values())).data_vars if name not in ("tb", "elevation")]
    return xr.concat(
        list(results.values()), labels, data_vars=varying, coords="minimal", compat="override", join="exact"
    )
