"""The sea, sea ice and soil in users' files, tables, fits and the command line."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import cf_findings, invoke, strict, told, var, warns

import xperm

SEA = xperm.permittivity(1.413, 288.15, salinity=35, model="meissner12")
SOIL = xperm.permittivity(1.413, soil_moisture=0.2, clay=0.3, model="mironov09")
NEW = [name for name in xperm.list_models() if xperm.get_model(name).material not in ("water", "snow")][2:]
NEW += ["matzler06_impure", *xperm.list_models("snow")[6:]]


def cell(value, units, **attrs):
    return var("x", [value], units, **attrs)


@strict
@pytest.mark.parametrize(
    "variables",
    [
        {"sst": cell(288.15, "K"), "sos": cell(35, "psu"), "t2m": cell(270, "K"), "t": cell(250, "K")},
        {"tos": cell(15, "degC"), "so": cell(35, "0.001")},
        {"SST": cell(288.15, "K"), "salt": cell(35, "1e-3")},
        {"tos": cell(15, "degC"), "so": cell(0.035, "kg kg-1")},
        {
            "a": cell(288.15, "K", standard_name="sea_surface_temperature"),
            "b": cell(35, "g/kg", standard_name="sea_water_salinity"),
            "temperature": cell(280, "K", standard_name="air_temperature"),
        },
    ],
)
def test_the_seas_roles_are_found(variables):
    assert xr.Dataset(variables).perm.permittivity(1.413, model="meissner12").item() == pytest.approx(SEA, rel=1e-12)


@strict
@pytest.mark.parametrize(
    "variables",
    [
        {"swvl1": cell(0.2, "m**3 m**-3")},
        {"SMOIS": cell(0.2, "m3 m-3")},
        {"w": cell(20, "%", standard_name="volume_fraction_of_condensed_water_in_soil")},
    ],
)
def test_the_soils_roles_are_found(variables):
    assert xr.Dataset(variables).perm(clay=0.3).permittivity(1.413, model="mironov09").item() == pytest.approx(SOIL)


@pytest.mark.parametrize("air", [{"t": cell(288, "K")}, {"temperature": cell(288, "K", long_name="2 m temperature")}])
def test_sea_water_never_takes_the_airs_temperature(air):
    with pytest.raises(xperm.InputError, match="No variable was found for temperature"):
        xr.Dataset(air).perm(salinity=35).permittivity(1.413, model="meissner12")


@strict
def test_land_stays_nan_and_ice_is_no_sea():
    sea = xr.Dataset({"sst": var("x", [288.15, np.nan, 271.2, 271.0], "K")}).chunk(x=2).perm(salinity=35, wind=7)
    for result in (sea.permittivity(10, model="meissner12"), sea.emissivity(10, roughness="fastem6")[0]):
        assert result.chunks and result.isnull().values.tolist() == [
            False,
            True,
            False,
            True,
        ]  # It freezes at 271.23 K.
    with pytest.raises(xperm.RangeError, match="freezing point"):
        xperm.permittivity(10, 272, salinity=5, model="klein77", outside="raise")


@pytest.mark.parametrize(
    ("roles", "model", "message"),
    [
        ({"salinity": cell(35, "kg kg-1")}, "meissner12", "mislabelled"),
        ({"salinity": cell(0.035, "psu")}, "meissner12", "kg kg-1"),
        ({"salinity": 35000}, "klein77", "salinity"),
        ({"salinity": cell(35, "K")}, "klein77", "units"),
        ({"soil_moisture": cell(20, "1"), "clay": 0.3}, "mironov09", "percent"),
        ({"soil_moisture": 0.2, "clay": 30}, "mironov09", "percent"),
        ({"soil_moisture": 0.2, "clay": 0.5, "sand": 0.6, "soil_density": 1300}, "dobson85", "add up to 1.1"),
        ({"soil_moisture": 0.2, "clay": 0.2, "sand": 0.6, "soil_density": 1.3}, "dobson85", "g cm-3"),
    ],
)
def test_mistakes_of_units_are_errors(roles, model, message):
    with pytest.raises(xperm.InputError, match=message):
        cell(288, "K").perm(**roles).permittivity(1.413, model=model)
    with pytest.raises(xperm.InputError, match=message):
        xperm.permittivity(1.413, 288, model=model, **roles)


def test_the_wind_comes_from_its_components():
    sea = xr.Dataset({"sst": cell(290, "K"), "u10": cell(-3, "m s**-1"), "v10": cell(4, "m s**-1")}).perm(salinity=35)
    found, given = (each.emissivity(37, incidence=53, roughness="fastem6") for each in (sea, sea(wind=5)))
    np.testing.assert_allclose(found, given)
    assert found.attrs["model"] == "liu11" and found["polarisation"].values.tolist() == ["V", "H"]


def test_a_list_of_models_is_nan_where_one_does_not_reach():
    with told() as messages:
        eps = xperm.snow_permittivity(var("f", [1.4, 18], "GHz"), 300, 0.02, model=xperm.list_models("snow"))
    assert (
        eps.sel(model="sihvola86").notnull().values.tolist() == [True, False] and eps.sel(model="pvs3").notnull().all()
    )
    assert any("sihvola86 reaches only" in each for each in messages)
    assert "bulk density" in eps.attrs["density_definition"] and "volume of snow" in eps.attrs["wetness_definition"]


def test_saline_snow_without_salt_is_warned_of():
    with warns("does not meet dry snow"):
        eps = xperm.permittivity(5, 263.15, salinity=0, snow_density=300, model="geldsetzer09")
    assert eps == pytest.approx(1.765 + 0.002j)


def middle(model):
    """A state well within the limits, and a narrow range around it."""
    return {axis: low + (high - low) * np.array([0.4, 0.3, 0.45]) for axis, (low, high) in model.limits.items()}


@pytest.mark.parametrize("name", NEW)
def test_each_model_gives_a_table_and_takes_a_fit(name, tmp_path):
    model = xperm.get_model(name)
    state = middle(model)
    frequency = state.pop("frequency")
    first = next(axis for axis, each in state.items() if each[1] < each[2])
    axes = {axis: tuple(each[1:]) if axis == first else each[0] for axis, each in state.items()}
    xperm.build_table(name, channels=frequency[:1], tolerance=1e-4, **axes).save(tmp_path / "table.nc")
    roles = {axis.replace("liquid_fraction", "snow_liquid"): each[0] for axis, each in state.items()}
    tabulated = xperm.permittivity(frequency[0], model=tmp_path / "table.nc", **roles)
    assert tabulated == pytest.approx(xperm.permittivity(frequency[0], model=name, **roles), rel=1e-4)

    free = {"matzler06_impure": "eps0"}.get(name, next(iter(model.coefficients)))
    start = 0.2 if model.coefficients[free] == 1 / 3 else model.coefficients[free]  # A sphere's shape has no slope.
    truth = xperm.get_model(name, **{free: 1.03 * start})
    eps = truth.epsilon(frequency, state) + 0 * frequency  # synthetic measurements
    rows = pd.DataFrame({"frequency": frequency, **state, "eps_real": eps.real})
    rows = rows.assign(eps_imag=eps.imag) if eps.imag.any() else rows
    prior = xperm.get_model(name, **{free: start})
    xperm.fit(rows, model=prior, free=[free], relative_error=1e-7).save(tmp_path / "fit.nc")
    assert xperm.get_model(tmp_path / "fit.nc").coefficients[free] == pytest.approx(truth.coefficients[free], rel=2e-3)


def test_the_command_line(tmp_path):
    sea = xr.Dataset({"tos": var("x", [15, np.nan], "degC"), "sos": var("x", [35, np.nan], "0.001")})
    sea.to_netcdf(tmp_path / "sea.nc")
    invoke("apply", tmp_path / "sea.nc", "-o", tmp_path / "eps.nc", "-f", 1.413)
    assert xr.load_dataset(tmp_path / "eps.nc")["permittivity_imag"].values.flat[0] == pytest.approx(SEA.imag)
    rough = ["-q", "emissivity", "--incidence", 53, "--roughness", "fastem6", "--map", "wind=7"]
    invoke("apply", tmp_path / "sea.nc", "-o", tmp_path / "e.nc", "-f", 37, *rough)
    expected = sea.perm(wind=7).emissivity([37], incidence=53, roughness="fastem6")
    np.testing.assert_allclose(xr.load_dataset(tmp_path / "e.nc")["emissivity"], expected)
    assert cf_findings(tmp_path / "e.nc")[0] == []
    invoke("build", "mironov09", "-o", tmp_path / "soil.nc", "--channels", 1.413, "--clay", 0.3)
    assert "OK" in invoke("check", tmp_path / "soil.nc")
    assert xperm.permittivity(1.413, soil_moisture=0.2, clay=0.3, model=tmp_path / "soil.nc") == pytest.approx(
        SOIL, 5e-3
    )
