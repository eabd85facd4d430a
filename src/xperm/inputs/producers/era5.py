"""ERA5. On pressure levels its names are common ones; on model levels its files hold no pressure."""

from typing import ClassVar

from xperm.inputs.producer import Producer


class Era5(Producer):
    title = "ERA5"
    marks = ({"clwc", "t"}, {"lnsp"}, {"model_level"})
    hints: ClassVar = {
        "pressure": (
            "For ERA5 model levels, take ECMWF's 138 coefficients a and b of the L137 half levels as DataArrays "
            "along a dimension of their own, and call "
            "ds.perm(pressure_edges=(a + b * np.exp(ds.lnsp)).assign_attrs(units='Pa'))."
        )
    }
