"""GRIB through cfgrib, which leaves out a variable whose levels differ from the first one's, as in GFS."""

from typing import ClassVar

import numpy as np
import xarray as xr

from xperm.engine.blocks import is_lazy
from xperm.inputs.finder import Finder
from xperm.inputs.producer import Producer

_GLOBAL_GRIDS = ("regular_ll", "regular_gg")  # NCEP's regional models have other grids, and other rules.
_GFS_15 = np.datetime64("2019-06-12")  # Until this version, the GFS had one variable for all its condensate.


class Grib(Producer):
    title = "GRIB"
    hints: ClassVar = {
        "liquid": (
            "cfgrib skips a variable that has fewer levels than the rest. Open it alone, with "
            "filter_by_keys={'shortName': 'clwmr', 'typeOfLevel': 'isobaricInhPa'}, and pass it as liquid=."
        )
    }
    is_model = True

    def __init__(self, scene: Finder) -> None:
        super().__init__(scene)
        grids = {each.attrs.get("GRIB_gridType") for each in self.ds.data_vars.values()}
        if self.ds.attrs.get("GRIB_centre") == "kwbc" and not grids.isdisjoint(_GLOBAL_GRIDS):
            self.saturation = "gfs"
            start = self.ds.variables.get("time")
            if start is not None and start.dtype.kind == "M" and not is_lazy(start) and (start < _GFS_15).any():
                self.with_ice = ("clwmr",)

    @classmethod
    def recognises(cls, ds: xr.Dataset) -> bool:
        return "GRIB_edition" in ds.attrs or "GRIB_centre" in ds.attrs
