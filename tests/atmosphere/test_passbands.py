"""The mean over each passband, against dense integration."""

import numpy as np
import pytest
from helpers import data, reference

import xperm


@pytest.mark.filterwarnings("ignore::xperm.XpermWarning")
def test_every_passband_meets_its_check_value():
    rows = reference("schemes/passband_check_values.csv").query("instrument != 'SSMIS' or channel < 19")
    channels = xperm.instrument(
        "all",
        frequency=rows["centre_GHz"].values,
        offset1=rows["offset1_GHz"].values,
        offset2=rows["offset2_GHz"].values,
        bandwidth=rows["bandwidth_MHz"].values / 1000,
    )
    perm = data("ckdmip.nc").isel(column=49).perm
    np.testing.assert_allclose(perm.brightness_temperature(channels), rows["dense_zenith_K"], atol=0.05, rtol=0)
    from_space = perm.upwelling_brightness_temperature(channels, emissivity=0.6)
    np.testing.assert_allclose(from_space, rows["dense_nadir_K"], atol=0.05, rtol=0)
