"""The true pressure, and variables on levels of their own. The data are synthetic, and the sums are written out."""

import numpy as np
import pytest
import xarray as xr
from helpers import G, ascent, cloudy_grid, side_by_side, strict, tb, told, var, warns

import xperm

pytestmark = strict
B = np.linspace(0, 1, 21) ** 1.5
A = 2000 + 2e4 * np.linspace(0, 1, 21) * (1 - B) - 2000 * B
PS = np.array([7e4, 1e5])
EDGES = A[:, None] + B[:, None] * PS
MIDDLES, REFERENCE = (EDGES[1:] + EDGES[:-1]) / 2, (EDGES[1:, 1] + EDGES[:-1, 1]) / 200
CLOUD = np.where(np.arange(20) == 16, 2e-4, 0)[:, None] * [1, 1]
PATH = (CLOUD * np.diff(EDGES, axis=0)).sum(0) / G
DIMS = ("pfull", "x")


def model(**more):
    """A mountain beside the sea, on levels that are labelled with their pressures over the sea."""
    fields = {
        "tmp": var(DIMS, np.maximum(288 * (MIDDLES / 1e5) ** 0.19, 215), "K"),
        "spfh": var(DIMS, 0.006 * (MIDDLES / 1e5) ** 3.5, "kg/kg"),
        "clwmr": var(DIMS, CLOUD, "kg/kg"),
        "pressfc": var("x", PS, "pa"),
    }
    return xr.Dataset(fields | more, {"pfull": var("pfull", REFERENCE, "mb", long_name="ref full pressure level")})


TRUE = model(p=var(DIMS, MIDDLES, "Pa"), pint=var(("edge", "x"), EDGES, "Pa"))
THICKNESS = var(DIMS, np.diff(EDGES, axis=0), "Pa", long_name="layer pressure thickness")
FORMS = {
    "pk and bk": model(pk=var("phalf", A, "pascal"), bk=var("phalf", B, "none")),
    "a as a share": model(hyai=var("phalf", A / 1e5, "1"), hybi=var("phalf", B, "1")),
    "a in hPa beside a p0": model(
        hyam=var("pfull", (A[1:] + A[:-1]) / 200, "hPa"),
        hybm=var("pfull", (B[1:] + B[:-1]) / 2, "1"),
        hyai=var("phalf", A / 100, "hPa"),
        hybi=var("phalf", B, "1"),
        P0=var((), 1000, "hPa"),
    ).rename(pressfc="PS"),
    "attributes": model().assign_attrs(ak=A, bk=B),
    "thickness": model(x1=THICKNESS),
    "thickness on numbered levels": model(x1=THICKNESS).assign_coords(pfull=np.arange(20)),
    "thickness and middles": model(x1=THICKNESS, p=TRUE["p"]),
}


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("step", [1, -1])
def test_the_true_pressure(name, step):
    ds = FORMS[name].isel(pfull=slice(None, None, step))
    for each in (ds, ds.chunk(x=1, pfull=7)):
        np.testing.assert_allclose(each.perm.liquid_water_path(), PATH, rtol=1e-10)
        np.testing.assert_allclose(tb(each), tb(TRUE), rtol=1e-10)


def test_reference_levels_never_stand_in_without_a_warning():
    for view in (model().perm, model().perm(pressure="pfull")):
        with warns("'pfull' is a reference pressure"):
            view.liquid_water_path()
    with warns("their true pressure is used"):
        np.testing.assert_allclose(FORMS["attributes"].perm(pressure="pfull").liquid_water_path(), PATH)


def test_thicknesses_that_do_not_fill_the_column():
    with warns("do not add up to 'pressfc'"):
        FORMS["thickness"].isel(pfull=slice(12, None)).perm.liquid_water_path()
    with warns("start at a pressure of 0"):
        np.testing.assert_allclose(FORMS["thickness"].drop_vars("pressfc").perm.liquid_water_path(), PATH)


def test_a_coefficient_in_hectopascals_without_units_is_refused():
    with pytest.raises(xperm.InputError, match="probably 'hPa'"):
        model(ak=("phalf", A / 100), bk=("phalf", B)).perm.liquid_water_path()


@pytest.mark.parametrize("top", [0, 5000])
def test_sigma(top):
    sigma = (np.arange(20) + 0.5) / 20
    ds = model(**{"ptop": var((), top / 100, "hPa")} if top else {})
    ds = ds.assign_coords(pfull=var("pfull", sigma, "1", long_name="sigma at layer midpoints"))
    np.testing.assert_allclose(ds.perm.liquid_water_path(), 2e-4 * (PS - top) / 20 / G)


AIR = side_by_side(ascent(), 2)
EXNER = (AIR["p"] / 1e5) ** (2 / 7)


def described(values, units, text):
    return values.drop_attrs(deep=False).assign_attrs(units=units, long_name=text)


@pytest.mark.parametrize(
    ("lacking", "others"),
    [
        ("p", {"a": (EXNER, "1", "Exner function")}),
        ("p", {"a": (0.9 * AIR["p"], "Pa", "base state pressure"), "b": (1e-3 * AIR["p"], "hPa", "pressure pert.")}),
        ("t", {"a": (AIR["t"] * (1 + 0.6078 * AIR["q"]), "K", "virtual temperature")}),
        ("t", {"a": (AIR["t"] * (1 + 0.6078 * AIR["q"]) / EXNER, "K", "virtual potential temperature")}),
        ("t", {"a": ((AIR["t"] - 2490 * AIR["ql"]) / EXNER, "K", "liquid water potential temperature")}),
        ("q", {"a": (AIR["q"] * AIR["p"] / (0.62197 + 0.37803 * AIR["q"]) / 100, "hPa", "vapour pressure")}),
        ("q", {"a": (AIR["q"] / (1 - AIR["q"]) / 0.62197, "mol/mol", "water vapour per mole of dry air")}),
    ],
)
def test_what_stands_in_for_the_pressure_the_temperature_or_the_humidity(lacking, others):
    ds = AIR.drop_vars(lacking).assign({name: described(*each) for name, each in others.items()})
    np.testing.assert_allclose(tb(ds.chunk(x=1), [23.8, 54]), tb(AIR, [23.8, 54]), atol=2e-3)


def test_a_dew_point_depression():
    dry = AIR.drop_vars(["q", "ql"])
    ds = dry.assign(a=described(0 * AIR["t"] + 20, "degC", "dew point depression"))
    np.testing.assert_allclose(tb(ds), tb(dry.assign(td=described(AIR["t"] - 20, "K", "dew point"))))


def test_a_surface_pressure_is_never_passed_over():
    ds = cloudy_grid()
    expected = ds.perm.liquid_water_path()
    at_no_height = ds["sp"].expand_dims(height0=[0.0]).assign_attrs(long_name="Pressure @ Ground or water surface")
    assert ds.drop_vars("sp").assign(a=at_no_height).perm.liquid_water_path().equals(expected)
    with warns("'v1' may be the surface pressure.*surface_pressure='v1'"):
        ds.rename(sp="v1").perm.liquid_water_path()


def on_its_own(ds, name, levels=slice(None)):
    return ds.assign({name: ds[name].isel(level=levels).rename(level=f"{name}_level")})


def test_each_variable_may_have_its_own_levels():
    ds = cloudy_grid()
    ds["clwc"][:, 5:] = 0
    apart = on_its_own(on_its_own(ds, "q", slice(None, None, -1)), "clwc", slice(5))
    with told():
        for each in (apart, apart.chunk(x=2)):
            np.testing.assert_allclose(tb(each), tb(ds), rtol=1e-12)
        np.testing.assert_allclose(
            tb(on_its_own(ds, "q", slice(6)).drop_vars("clwc")), tb(ds[["t", "q", "sp"]].isel(level=slice(6)))
        )
    assert apart.perm.permittivity(10).equals(ds.perm.permittivity(10))


def test_a_temperature_on_other_levels_is_interpolated_with_a_warning():
    ds = cloudy_grid()
    ds["t"] = (0 * ds["t"] + 290 + 40 * np.log(ds["level"] / 1000)).assign_attrs(units="K")
    levels = var("plev", [1050, 800, 600, 200], "hPa")
    coarse = (290 + 40 * np.log(levels / 1000)).assign_coords(plev=levels).assign_attrs(units="K")
    with warns("'t' has levels of its own, 'plev', and is interpolated"):
        np.testing.assert_allclose(ds.assign(t=coarse).perm.optical_depth(90), ds.perm.optical_depth(90))


def test_a_variable_for_each_level(tmp_path):
    ds = cloudy_grid()
    single = {
        f"{name}{level:.0f}": ds[name].sel(level=level, drop=True)
        for name in ("t", "q", "clwc")
        for level in ds["level"].values
    }
    xr.Dataset(single).assign(sp=ds["sp"]).to_netcdf(tmp_path / "levels.nc")
    with xr.open_dataset(tmp_path / "levels.nc") as apart, told():
        assert apart.perm.describe().roles["temperature"][0] == "t1000…250"
        assert not any(each.variable._in_memory for each in apart.data_vars.values())
        for each in (apart, apart.chunk(x=2)):
            np.testing.assert_allclose(tb(each), tb(ds), rtol=1e-12)
        assert apart.perm(temperature="t850").permittivity(10).dims == ("time", "x")
    assert ds.assign(single).perm.describe().roles["temperature"][0] == "t"


def test_a_selected_level_never_takes_the_grounds_pressure():
    with pytest.raises(xperm.InputError, match="No variable was found for pressure"):
        cloudy_grid().sel(level=850, drop=True).perm.absorption(90)


def test_a_formula_whose_a_is_a_pressure_already():
    formula = {"standard_name": "atmosphere_hybrid_sigma_pressure_coordinate"}
    formula["formula_terms"] = "a: hyam b: hybm p0: P0 ps: ground"
    ds = FORMS["a in hPa beside a p0"].rename(PS="ground").drop_vars(["hyai", "hybi"])
    ds = ds.assign_coords(pfull=var("pfull", REFERENCE / 1000, "level", **formula))
    np.testing.assert_allclose(tb(ds), tb(TRUE.drop_vars("pint")), rtol=1e-10)


def test_levels_whose_dimension_has_another_name():
    ds = cloudy_grid()
    np.testing.assert_allclose(tb(ds.rename_dims(level="z").drop_indexes("level").reset_coords()), tb(ds))


def test_a_raw_sonde_says_why_it_has_no_result():
    raw = ascent(120).drop_vars("ql")
    raw["t"][1::2] = np.nan
    with warns("many rows with missing values.*skipna=True"):
        assert tb(raw).isnull().all()


def test_a_coefficient_in_pascals_is_not_the_pressure():
    text = "hybrid sigma pressure coefficient {} at layer interfaces"
    ds = model(
        x1=var("phalf", A, "Pa", long_name=text.format("one")), x2=var("phalf", B, "1", long_name=text.format("b"))
    )
    np.testing.assert_allclose(ds.perm.liquid_water_path(), PATH)


def test_heights_on_one_more_pressure_level_are_no_edges():
    ds = cloudy_grid().drop_vars("clwc")
    ds["gh"] = (8000 * np.log(1013 / ds["level"]) - 0.03 * (1000 - ds["level"]) ** 1.6 + 0 * ds["t"]).assign_attrs(
        units="m"
    )
    with told():
        np.testing.assert_allclose(tb(on_its_own(ds, "q", slice(6))), tb(ds.isel(level=slice(6))))
