"""GRIB through cfgrib, which leaves out a variable whose levels differ from the first one's, as in GFS."""

from typing import ClassVar

import xarray as xr

from xperm.inputs.producer import Producer


class Grib(Producer):
    title = "GRIB"
    hints: ClassVar = {
        "liquid": (
            "cfgrib skips a variable that has fewer levels than the rest. Open it alone, with "
            "filter_by_keys={'shortName': 'clwmr', 'typeOfLevel': 'isobaricInhPa'}, and pass it as liquid=."
        )
    }

    @classmethod
    def recognises(cls, ds: xr.Dataset) -> bool:
        return "GRIB_edition" in ds.attrs
