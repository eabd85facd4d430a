"""ERA5 and the IFS. On pressure levels their names are common ones; hybrid.py reads their model levels."""

import xarray as xr

from xperm.inputs.producer import Producer


class Era5(Producer):
    title = "ERA5"
    marks = ({"clwc", "t"}, {"lnsp"}, {"model_level", "t"}, {"r", "t", "latitude"})
    saturation = "ifs"

    @classmethod
    def recognises(cls, ds: xr.Dataset) -> bool:
        if "GRIB_centre" in ds.attrs:
            return ds.attrs["GRIB_centre"] == "ecmf"
        return super().recognises(ds) or "grib_to_netcdf" in str(ds.attrs.get("history"))
