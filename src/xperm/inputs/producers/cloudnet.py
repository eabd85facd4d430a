"""Cloudnet's model and categorize files, whose relative humidity is over ice below 0 °C."""

import xarray as xr

from xperm.inputs.producer import Producer


class Cloudnet(Producer):
    title = "Cloudnet"
    marks = ({"flx_height"}, {"sfc_pressure", "uwind"}, {"model_height", "model_time"})
    claims = ("flx_height",)  # Its thicknesses zigzag.
    saturation = "ice"

    @classmethod
    def recognises(cls, ds: xr.Dataset) -> bool:
        return super().recognises(ds) or ds.attrs.get("cloudnet_file_type") in ("model", "categorize")
