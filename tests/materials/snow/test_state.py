import numpy as np
import pytest
import xarray as xr
from helpers import invoke, shared, var

import xperm


def snow(density=(350, "kg m-3"), liquid=(0.05, "1"), **more):
    return xr.Dataset(
        {
            "snow_density": var("layer", [density[0]], density[1]),
            "snow_liquid": var("layer", [liquid[0]], liquid[1]),
            **more,
        }
    )


def test_units_and_densities():
    expected = xperm.snow_permittivity(6, dry_density=300 / 0.95, liquid=0.05)
    dry = snow((300 / 0.95, "kg m-3")).rename(snow_density="dry_density")
    for ds in (snow(), snow(liquid=(5, "%")), snow((0.35, "g cm-3")), snow(liquid=(50, "kg m-3")), dry):
        assert ds.perm.snow_permittivity(6).item() == pytest.approx(expected, rel=1e-12)
    assert xperm.snow_permittivity(6, snow()["snow_density"], 0.05).item() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("ds", "message"),
    [
        (snow(liquid=(5, "1")), "percent"),
        (snow((0.3, "kg m-3")), "g cm-3"),
        (snow((300, "g cm-3")), "labelled as g cm-3"),
        (snow((100, "kg m-3"), (0.12, "1")), "more than a bulk density of 100"),
        (snow(liquid=(0.05, "kg/kg")), "m3 m-3"),
        (snow().drop_vars("snow_liquid"), r"ds.perm\(snow_liquid="),
    ],
)
def test_mistakes(ds, message):
    with pytest.raises(xperm.InputError, match=message):
        ds.chunk().perm.snow_permittivity(6).compute()


def test_snow_and_ice_are_ordinary_models(no_compute):
    ds = snow(liquid=(0, "1"), t=var("layer", [265], "K"), grain_diameter=var("layer", [1], "mm"))
    models = xperm.list_models("snow")[:6] + ["matzler06", "hufford91"]
    assert len(set(models)) == 8
    eps = ds.perm.permittivity([6, 18], model=models)
    assert eps.dims == ("model", "frequency", "layer") and eps.notnull().all()
    np.testing.assert_allclose(ds.perm.refractive_index([6, 18], model=models) ** 2, eps)
    assert (ds.perm.penetration_depth(6, model=models) > 10).all()
    assert ds.chunk().perm.snow_permittivity(6, model="pvs3").chunks and ds.chunk().perm.snow_extinction(6).chunks
    with pytest.raises(xperm.InputError, match="Droplet absorption needs a model of liquid water"):
        ds.perm.mass_absorption(6, model="pvs3")


def test_the_air_above_is_not_the_snows_temperature():
    ds = snow(tas=var("layer", [285], "K", standard_name="air_temperature"))
    assert ds.perm.snow_permittivity(6).notnull()
    with pytest.raises(xperm.InputError, match="temperature"):
        ds.perm.snow_permittivity(6, model="pvs3")


def test_cosipy_on_the_command_line(tmp_path):
    source = shared("data/cosipy_snow.nc")
    invoke("apply", source, "-o", tmp_path / "out.nc", "-f", "6,18,37")
    ds, loss = xr.load_dataset(source), xr.load_dataset(tmp_path / "out.nc")["snow_permittivity_imag"].values
    wet, padding = (ds["LAYER_LWC"] > 0).values, ds["LAYER_RHO"].isnull().values
    assert wet.sum() == 104 and (loss[:, wet] > 0).all() and np.isnan(loss[:, padding]).all()
    assert ds.perm.snow_permittivity(6, model="pvs3").notnull().sum() == (~padding).sum()
