"""The Jacobians, against check values and against central differences of the forward model."""

import numpy as np
import pytest
import xarray as xr
from helpers import ascent, cf_findings, data, invoke, reference, side_by_side, var, with_value
from hypothesis import given, settings
from hypothesis import strategies as st

import xperm

pytestmark = pytest.mark.filterwarnings("ignore::xperm.XpermWarning")
F = [23.84, 52.28, 89, 182.31]
PARTS = ("d_temperature", "d_log_humidity", "d_liquid")
STORM = xperm.example_dataset(scene="storm").isel(y=24, x=[0, 14])


def both(perm, is_down):
    if is_down:
        return perm.upwelling_jacobian, perm.upwelling_brightness_temperature
    return perm.jacobian, perm.brightness_temperature


def assert_near(found, expected, share, dim="k"):
    """To this share of each channel's largest element."""
    assert np.isfinite(expected).all() and np.isfinite(found).all()
    assert (abs(found - expected) <= share * abs(expected).max(dim) + 1e-7 * abs(expected).max()).all(), float(
        (abs(found - expected) / abs(expected).max(dim)).max()
    )


def differences(ds, forward, names=("t", "q", "ql"), dim="k"):
    """Central ones, with a column for each level that is nudged."""
    one, (t, q, liquid) = xr.DataArray(np.eye(ds.sizes[dim]), dims=("nudged", dim)), names
    ds = ds.assign_coords({dim: (dim, range(ds.sizes[dim]), {"axis": "Z"})}) if dim not in ds.coords else ds
    wide = ds.assign({name: ds[name].expand_dims(nudged=ds.sizes[dim]).astype(float) for name in names})

    def slope(name, step, is_log=False):
        warmer, colder = (
            forward(
                wide.assign(
                    {name: (wide[name] * np.exp(each) if is_log else wide[name] + each).assign_attrs(ds[name].attrs)}
                )
            )
            for each in (step * one, -step * one)
        )
        return ((warmer - colder) / (2 * step)).rename(nudged=dim)

    return dict(zip(PARTS, (slope(t, 1e-3), slope(q, 1e-4, True), slope(liquid, 1e-9)), strict=True))


def column(levels=12):
    """With some liquid at every level, since a central difference needs that."""
    ds = ascent(levels)
    return ds.assign(ql=(ds["ql"] + 1e-8).assign_attrs(units="kg kg-1"), ps=var((), 100900.0, "Pa"))


@pytest.mark.parametrize("view", ["elevation 90", "elevation 5.4", "incidence 53"])
@pytest.mark.parametrize("kept", ["pressure", "height", "both"])
def test_the_check_values(kept, view):
    rows = reference("retrievals/jacobian_profile.csv", names=["alt", "p", "t", "q", "ql"])
    units = {"alt": "m", "p": "Pa", "t": "K", "q": "kg kg-1", "ql": "kg kg-1"}
    ds = xr.Dataset({name: var("k", rows[name].astype(float), each) for name, each in units.items()})
    ds = ds.drop_vars({"pressure": ["alt"], "height": ["p"], "both": []}[kept])
    perm = ds.perm(surface_pressure=float(rows["p"][0]), skin_temperature=290.0)

    def expected(name, *columns):
        table = reference(f"retrievals/{name}.csv", names=["given", "view", "frequency", *columns])
        return table[(table["given"] == kept) & (table["view"] == view)].drop(columns=["given", "view"])

    levels = expected("jacobian_check_values", "k", *PARTS).set_index(["frequency", "k"]).to_xarray()
    surface = expected("jacobian_surface_check_values", "tb", "d_skin_temperature", "d_emissivity")
    angle, degrees = view.split()
    options = {angle: float(degrees), "held": "file" if kept == "both" else "hydrostatic"}
    options |= {"emissivity": 0.6} if angle == "incidence" else {}
    found = both(perm, angle == "incidence")[0](surface["frequency"].values, **options)
    for name in PARTS:
        assert_near(found[name].where(levels[name].notnull(), 0), levels[name].fillna(0), 1e-5)
    for name in surface.columns.intersection(list(found.data_vars)):
        np.testing.assert_allclose(found[name], surface[name], rtol=1e-5, atol=1e-7)


VIEWS = [
    {},
    {"elevation": 4.0},
    {"elevation": 13.5},
    {"observer": 1700.0},
    {"observer": 5200.0, "elevation": 3.0},
    {"observer": xr.DataArray(70000.0, attrs={"units": "Pa"})},
    {"incidence": 50.0},
    {"incidence": 10.0, "emissivity": 0.9},
    {"incidence": 30.0, "observer": 2100.0},
    {"incidence": 30.0, "observer": xr.DataArray(80000.0, attrs={"units": "Pa"}), "emissivity": 0.5},
]


@settings(max_examples=60)
@given(
    kept=st.sampled_from(["p", "alt", "both"]),
    view=st.sampled_from(VIEWS),
    measure=st.sampled_from(["mass fraction", "concentration", "mixing ratio"]),
    ground=st.sampled_from(["near", "cut", "lower"]),
    is_reversed=st.booleans(),
    gap=st.sampled_from([None, 0, 3, 11]),
    gas=st.sampled_from(["r17", "r24", "itu676"]),
)
def test_they_are_the_differences_of_the_forward_model(kept, view, measure, ground, is_reversed, gap, gas):
    ds = column().drop_vars({"p": ["alt"], "alt": ["p"], "both": []}[kept])
    ds["ps"] = var((), {"near": 100130.0, "cut": 90000.0, "lower": 102500.0}[ground], "Pa")
    if kept == "alt":
        ds["zs"] = var(
            (), {"near": 100.0, "cut": 1000.0, "lower": -50.0}[ground], "m", standard_name="surface_altitude"
        )
    ds["ql"].attrs = {"units": "kg m-3"} if measure == "concentration" else {"units": "kg kg-1"}
    ds["ql"].attrs |= {"standard_name": "cloud_liquid_water_mixing_ratio"} if measure == "mixing ratio" else {}
    if gap is not None:
        ds["t"][gap] = np.nan
    ds = ds.isel(k=slice(None, None, -1)) if is_reversed else ds
    options, is_down = view | {"skipna": gap is not None, "gas": gas}, "incidence" in view
    found = both(ds.perm, is_down)[0](F, held="file", **options)
    np.testing.assert_allclose(found["tb"], both(ds.perm, is_down)[1](F, **options), rtol=1e-11)
    for name, expected in differences(ds, lambda each: both(each.perm, is_down)[1](F, **options)).items():
        assert_near(found[name], expected, 2e-5)


@pytest.mark.parametrize("units", ["kg kg-1", "kg m-3"])
def test_the_other_coordinate_follows_by_default(units):
    ds = column(40).assign(ps=var((), 100130.0, "Pa"))
    ds["ql"].attrs["units"] = units
    alone = ds.drop_vars("alt" if units == "kg kg-1" else "p").perm.jacobian(F)
    found, literal = ds.perm.jacobian(F), ds.perm.jacobian(F, held="file")
    for name in PARTS:
        assert_near(found[name], alone[name], 2e-3)
    assert "hydrostatically" in found.attrs["held"] and "hydrostatically" not in literal.attrs["held"]
    assert (found - literal)["d_temperature"].sel(frequency=52.28).sum() > 0.2
    with pytest.raises(xperm.InputError, match="held="):
        ds.perm.jacobian(F, held="nothing")


def test_the_skin_moves_the_emissivity_of_the_sea():
    perm = column().perm(wind=7.0)
    found = perm(skin_temperature=290.0).upwelling_jacobian([10.65, 36.5], incidence=55)
    warmer, colder = (
        perm(skin_temperature=each).upwelling_brightness_temperature([10.65, 36.5], incidence=55)
        for each in (290.01, 289.99)
    )
    np.testing.assert_allclose(found["d_skin_temperature"], (warmer - colder) / 0.02, atol=1e-6)


@pytest.mark.parametrize("instrument", ["hatpro", "mhs", "amsr2"])
def test_passbands(instrument):
    ds, is_down = column().drop_vars("alt"), instrument != "hatpro"
    found = both(ds.perm, is_down)[0](instrument)
    for name, expected in differences(ds, lambda each: both(each.perm, is_down)[1](instrument)).items():
        assert_near(found[name], expected, 2e-5)


def test_tables_of_gases_and_of_water():
    ds = column(30)
    water = xperm.build_table("tkc16", channels=F)
    exact, found = ds.perm.jacobian(F), ds.perm.jacobian(F, gas="r17_fast", model=water)
    for name in PARTS:
        assert_near(found[name], exact[name], 0.01)


def test_differences_are_not_taken_of_a_table_of_gases():
    exact, found = (STORM.perm.upwelling_jacobian([89], gas=each) for each in ("r17", "r17_fast"))
    for name in PARTS:
        assert_near(found[name], exact[name], 0.01, found.attrs["vertical_dimension"])


def test_a_list_of_models_and_of_angles():
    found = column().perm.jacobian(F, model=["tkc16", "liebe91"], elevation=[90, 30])
    one = column().perm.jacobian(F, model="liebe91", elevation=30)
    np.testing.assert_allclose(found["d_liquid"].sel(model="liebe91", elevation=30), one["d_liquid"], rtol=1e-12)


def test_a_clear_cell_and_a_file_without_liquid_have_a_derivative_by_liquid():
    ds = column()
    clear = ds.assign(ql=ds["ql"].copy(data=np.full(12, 1e-14))).perm.jacobian(F)["d_liquid"]
    for each in (ds.drop_vars("ql"), ds.assign(ql=ds["ql"].copy(data=np.zeros(12)))):
        assert_near(each.perm.jacobian(F)["d_liquid"], clear, 1e-6)


def test_another_measure_of_humidity_gives_the_same():
    ds = column()
    other = ds.drop_vars("q").assign(
        r=var("k", (ds["q"] / (1 - ds["q"])).values, "kg kg-1", standard_name="humidity_mixing_ratio")
    )
    xr.testing.assert_allclose(other.perm.jacobian(F), ds.perm.jacobian(F), rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("options", [{"incidence": 53.0}, {"incidence": 20.0, "observer": 4000.0}, {}])
def test_rain_takes_differences_and_says_so(options):
    ds, is_down = column().drop_vars("alt"), bool(options)
    ds["qr"] = var("k", [4e-4] * 4 + [0] * 8, "kg kg-1")
    options = options | {"particles": "default"}
    found = both(ds.perm, is_down)[0](F, **options)
    assert "differences" in found.attrs["method"] and column().perm.jacobian(F).attrs["method"] == "exact"
    for name, expected in differences(ds, lambda each: both(each.perm, is_down)[1](F, **options)).items():
        assert_near(found[name], expected, 2e-3)


@pytest.mark.parametrize("units", ["kg kg-1", "kg m-3"])
@pytest.mark.parametrize("held", ["hydrostatic", "file"])
def test_a_trace_of_rain_has_the_jacobian_of_none(units, held):
    ds = side_by_side(column().assign(qr=var("k", np.zeros(12), units)), 2)
    ds["ql"].attrs["units"], ds["qr"][1, 1] = units, 1e-13
    found = ds.perm.upwelling_jacobian(F, incidence=53, held=held)
    for name in PARTS:
        assert_near(found[name].isel(x=1), found[name].isel(x=0), 1e-3)
    for name in ("tb", "d_skin_temperature", "d_emissivity"):
        np.testing.assert_allclose(found[name].isel(x=1), found[name].isel(x=0), rtol=1e-4, atol=1e-5)


def test_it_is_lazy_and_keeps_the_order_of_the_dimensions(no_compute):
    ds = xperm.example_dataset()
    found = ds.chunk(time=2).perm.jacobian(F)
    assert all(each.chunks for each in found.values())
    assert found["d_temperature"].dims[1:] == max((each.dims for each in ds.values()), key=len)


def test_a_missing_value_spoils_its_own_column_alone():
    ds = side_by_side(column(), 3)
    ds["t"][1, 4] = np.nan
    found = ds.chunk(x=2).perm.jacobian(F).compute()
    for each in found.values():
        assert each.isel(x=1).isnull().all() and each.isel(x=[0, 2]).notnull().all()


def test_a_warmer_opaque_sky_of_a_real_sonde_is_as_much_brighter():
    found = data("arm_sonde.cdf").perm.jacobian([58.0])
    np.testing.assert_allclose(found["d_temperature"].sum("time"), 1, atol=0.02)
    np.testing.assert_allclose(found["level_pressure"], 100 * data("arm_sonde.cdf")["pres"], rtol=1e-6)


def test_from_the_command_line(tmp_path):
    STORM.to_netcdf(tmp_path / "storm.nc")
    for name, instrument in (("jacobian", "hatpro"), ("upwelling_jacobian", "amsr2")):
        out = tmp_path / f"{name}.nc"
        invoke("apply", tmp_path / "storm.nc", "-o", out, "-q", name, "--instrument", instrument, "--held", "file")
        expected = getattr(STORM.perm, name)(instrument, held="file")
        for part, each in xr.load_dataset(out)[list(expected)].items():
            np.testing.assert_allclose(each.transpose(*expected[part].dims), expected[part], rtol=1e-6)
        assert cf_findings(out)[0] == []
        invoke("plot", "jacobian", out, "-o", tmp_path / f"{name}.png", "--at", "x=1")
        assert (tmp_path / f"{name}.png").stat().st_size > 20_000


def test_levels_under_the_ground_do_not_move_a_derived_pressure():
    ds = column().drop_vars("p").assign(ps=var((), 9e4, "Pa"))
    perm = [each.perm(surface_height=1000.0) for each in (ds, with_value(ds, "t", 0, 320.0))]
    np.testing.assert_allclose(perm[0].brightness_temperature(F), perm[1].brightness_temperature(F), rtol=1e-13)
