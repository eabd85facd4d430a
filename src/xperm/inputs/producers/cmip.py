"""CMIP and CORDEX, whose `hur` is over ice below 0 °C. All else in their files is plain CF."""

import xarray as xr

from xperm.inputs.producer import Producer


class Cmip(Producer):
    title = "CMIP"
    saturation = "ice"

    @classmethod
    def recognises(cls, ds: xr.Dataset) -> bool:
        project = str(ds.attrs.get("project_id", "")).upper()
        return "hur" in ds.variables or "mip_era" in ds.attrs or project.startswith(("CMIP", "CORDEX"))
