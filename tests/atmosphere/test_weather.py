"""Satellites and radars through the accessor: roles, surfaces, instruments and the split sky."""

import math
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from helpers import ascent, cf_findings, data, invoke, reference, shared, side_by_side, strict, told, var, warns

import xperm
from xperm.atmosphere import surface

F = [10.65, 36.5, 89.0, 166.0]
SEA = {"skin_temperature": 289.0, "wind": 7.0, "land_fraction": 0, "salinity": 35}


def storm():
    ds = ascent()
    z = ds["alt"].values
    return ds.assign(
        qr=var("k", 4e-4 * (z < 2300), "kg kg-1"), qs=var("k", 3e-4 * ((z > 2300) & (z < 7000)), "kg kg-1")
    )


def space(ds, frequency=F, roles=None, **options):
    return ds.perm(**SEA | (roles or {})).upwelling_brightness_temperature(frequency, **options)


@strict
@pytest.mark.parametrize("elevation", [90, 30, 8])
def test_without_particles_the_ground_view_is_the_released_one(elevation):
    ds = ascent()
    expected = ds.perm.brightness_temperature(F, elevation=elevation)
    for each in (ds, ds.assign(qr=0 * ds["ql"])):
        found = each.perm.brightness_temperature(F, elevation=elevation, particles="default")
        np.testing.assert_allclose(found, expected, rtol=1e-10)
    for gas in (None, "r17"):
        both = (each.perm.path_attenuation(F, gas=gas, particles=choice) for choice in (None, "default"))
        np.testing.assert_allclose(*both, rtol=1e-12)


@strict
def test_rain_is_warm_over_the_sea_and_snow_is_cold():
    wet, dry = space(storm(), incidence=53), space(storm(), incidence=53, particles=None)
    assert wet.dims == ("frequency", "polarisation") and "qr (rain)" in dry.attrs["comment"]
    assert (wet - dry).sel(frequency=10.65, polarisation="H") > 10 and ((wet - dry).sel(frequency=166) < -10).all()
    assert "rain from qr" in wet.attrs["comment"] and wet.attrs["particles"] == "default"


@strict
def test_the_sea_is_fastem6_and_reflects_the_sky(monkeypatch):
    monkeypatch.setattr(surface.Reflection, "omega", lambda self, transmittance: 0.0)  # test_rough_sea.py has Ω.
    ds = ascent()
    grey = xr.Dataset().perm(temperature=289, salinity=35, wind=7).emissivity(F, incidence=53, roughness="fastem6")
    tb = space(ds, incidence=53)
    np.testing.assert_allclose(tb, space(ds, incidence=53, emissivity=grey.isel(polarisation=[1, 0])), rtol=1e-12)
    # Radiances: a mirror adds the sky's as it is seen from the ground, where a black surface adds its own.
    quantum = 0.04799243073 * tb["frequency"]
    black, mirror, cold = (
        space(ds, roles={"skin_temperature": t}, incidence=53, emissivity=e) for e, t in ((1, 289), (0, 289), (1, 200))
    )
    black, mirror, cold, sky, warm, cool = (
        quantum / np.expm1(quantum / each)
        for each in (black, mirror, cold, ds.perm.brightness_temperature(F, elevation=37), 289, 200)
    )
    np.testing.assert_allclose(mirror, black + (black - cold) / (warm - cool) * (sky - warm), rtol=1e-9)


def test_what_is_assumed_of_the_surface_is_told():
    with told() as messages:
        tb = ascent().perm.upwelling_brightness_temperature(F)
    assert len(messages) == 3 and "salinity is taken as 35" in tb.attrs["comment"]
    with told() as messages:
        same = ascent().perm(skin_temperature=None, wind=None, land_fraction=None).upwelling_brightness_temperature(F)
    assert not messages and same.equals(tb)


def test_land_and_ice_need_an_emissivity():
    ds = side_by_side(ascent(), 5).assign(
        lsm=var("x", [0, 1, 0.5, 0, 0], "(0 - 1)"),
        siconc=var("x", [0, np.nan, np.nan, 1, 0], "(0 - 1)"),
        skt=var("x", [289, 289, 289, 289, 250], "K"),
        sst=var("x", [280, np.nan, 280, 280, 280], "K"),
    )
    perm = ds.perm(wind=7)
    with told() as messages:
        tb = perm.upwelling_brightness_temperature(10.65).sel(polarisation="H")
    assert tb.isnull().values.tolist() == [False, True, True, True, True] and "land_emissivity" in messages[-1]
    with warns("taken for land or ice"):
        tb = perm.upwelling_brightness_temperature(10.65, land_emissivity=0.9).sel(polarisation="H")
    np.testing.assert_allclose(tb[[1, 3, 4]], perm.upwelling_brightness_temperature(10.65, emissivity=0.9)[[1, 3, 4]])
    assert tb[2] == pytest.approx(tb[:2].mean().item(), abs=1e-3) and tb[0] == space(ascent(), 10.65)[1]


@strict
def test_a_partly_covered_box_is_the_mean_of_two_columns():
    ds = storm()
    box = ds.assign({name: 0.25 * ds[name] for name in ("ql", "qr", "qs")}).assign(cc=var("k", [0.25] * 60, "1"))
    clear = ds.drop_vars(["ql", "qr", "qs"])
    for view in (space, lambda each: each.perm.brightness_temperature(F, particles="default")):
        np.testing.assert_allclose(view(box), 0.25 * view(ds) + 0.75 * view(clear), atol=0.01)
    assert abs(space(box, roles={"cloud_fraction": None}) - space(box)).max() > 10


def test_precipitation_covers_as_much_as_the_cloud_above_it():
    ds = storm().drop_vars("ql")
    cloud = var("k", 0.4 * (abs(ds["alt"] - 7000) < 1000), "1")
    np.testing.assert_allclose(space(ds.assign(cc=cloud)), space(ds, roles={"cloud_fraction": 0.4}), rtol=1e-12)
    own = space(ds.assign(cc=cloud), roles={"precipitation_fraction": 0.7})
    np.testing.assert_allclose(own, space(ds, roles={"cloud_fraction": 0.7}), rtol=1e-12)


@strict
def test_order_chunks_and_neighbours_change_nothing(no_compute):
    ds = side_by_side(storm(), 5)
    ds["qr"][1:] *= var("x", [0, 2, 3, np.nan], "1")
    calls = (
        lambda each: space(each, "gmi"),
        lambda each: space(each, incidence=var("x", [10, 20, 30, 40, 50], "degree")[: each.sizes["x"]]),
        lambda each: each.perm.reflectivity(F, looking="down", gas="r17"),
        lambda each: each.perm.path_attenuation(F, particles="wsm6"),
    )
    for call in calls:
        whole = call(ds)
        lazy = call(ds.isel(k=slice(None, None, -1)).transpose("k", "x").chunk(x=2, k=25))
        lazy = lazy.compute(scheduler="sync").transpose(*whole.dims)
        np.testing.assert_allclose(lazy.sortby("k") if "k" in lazy.dims else lazy, whole, rtol=1e-10)
        np.testing.assert_allclose(call(ds.isel(x=[0])), whole.isel(x=[0]), rtol=1e-10)
        assert whole.isel(x=4).isnull().all()


def test_rayleigh_rain_has_the_sixth_moment():
    """Marshall and Palmer's 10 mm/h has Z = 720 N₀/Λ⁷, and water at 3 GHz and 10 °C has |K|² = 0.931."""
    slope = 4100 * 10**-0.21
    rain = xr.Dataset().perm(temperature=283.15, rain=np.pi * 1000 * 8e6 / slope**4)
    assert rain.reflectivity(1) == pytest.approx(10 * np.log10(720e18 * 8e6 / slope**7), abs=0.05)
    assert rain.reflectivity(1, k2=0.093) - rain.reflectivity(1) == pytest.approx(10)
    assert rain(rain=0).reflectivity(1).isnull() and rain.reflectivity(1).attrs["k2"] == 0.93


def test_a_flux_falls_at_the_speed_of_its_particles():
    flux = 10 / 3600
    slope = (np.pi / 6 * 1000 * 841.9 * 8e6 * math.gamma(4.8) / flux) ** (1 / 4.8)
    cell = xr.Dataset().perm(temperature=283.15)
    expected = cell(rain=np.pi * 1000 * 8e6 / slope**4).reflectivity(35)
    assert cell(rain=var((), flux, "kg m-2 s-1")).reflectivity(35) == pytest.approx(expected.item(), abs=1e-9)


@pytest.mark.parametrize("gas", [None, "r17"])
@pytest.mark.parametrize("looking", ["up", "down"])
def test_the_attenuated_reflectivity_loses_the_path_attenuation(looking, gas):
    perm = storm().assign_coords(k=storm()["alt"].variable).interp(k=np.arange(100, 24000, 100)).perm
    lost = perm.reflectivity(35.5) - perm.reflectivity(35.5, looking=looking, gas=gas)
    path = perm.path_attenuation(35.5, looking=looking, gas=gas, particles="default")
    assert lost.max() > 4 and abs(lost - path)[1:].max() < 0.005  # The lowest level is no middle of a layer.


@pytest.mark.parametrize(
    ("table", "names"),
    [
        ("channels.csv", "HATPRO ATMS AMSU-A MHS GMI AMSR2"),
        ("schemes/channels_more.csv", "SSMIS SSM/I AMSR-E MWS AWS ICI LHATPRO MP-3000A"),
    ],
)
def test_the_built_in_instruments_are_those_of_the_reference(table, names):
    for name in names.split():
        rows = reference(table).query("instrument == @name").copy()
        if name == "GMI":  # That table has the widths at 183 GHz from memory. These are CRTM's and NOAA's.
            rows.iloc[-2:, 5] = 3500, 4500
        ours = xperm.instrument(name)
        found = np.column_stack([ours["channel"], ours, ours["offset1"], ours["offset2"], 1000 * ours["bandwidth"]])
        np.testing.assert_allclose(found, rows.iloc[:, 1:6])
        assert ours["polarisation"].values.tolist() == rows["polarisation"].fillna("").tolist()


@pytest.mark.filterwarnings("ignore::xperm.XpermWarning")
@pytest.mark.parametrize("name", ["ssmis", "ssmi", "amsr-e", "mws", "aws", "ici", "lhatpro", "mp-3000a"])
def test_each_instrument_works_with_the_lines_and_with_their_table(name):
    options = {"emissivity": 0.8, "model": "rosenkranz15"}
    lines, fast = (space(ascent(), name, gas=each, **options) for each in ("r17", "r17_fast"))
    assert ((lines > 200) & (lines < 290)).all()
    np.testing.assert_allclose(fast, lines, atol=0.03)


def test_channels_that_need_zeeman_splitting_are_warned_of():
    for channels, count in (([18, 19, 24], 1), ([1, 18], 0)):
        with told() as messages:
            space(ascent(), xperm.instrument("ssmis").sel(channel=channels))
        assert sum("channels 19, 24 see the mesosphere" in each for each in messages) == count


@strict
def test_a_channel_is_the_mean_over_its_bands_and_turns_with_the_scan():
    ds, mine = (
        ascent(),
        xperm.instrument("mine", frequency=183.31, offset1=7, bandwidth=2, polarisation="QH", orbit_height=839e3),
    )
    fine = (183.31 + np.array([[-7], [7]]) + np.linspace(-0.99, 0.99, 100)).ravel()
    assert ds.perm.brightness_temperature(mine).item() == pytest.approx(
        ds.perm.brightness_temperature(fine).values.mean(), abs=0.01
    )
    assert space(ds, mine, incidence=40).item() == space(ds, xperm.instrument("atms").sel(channel=18), incidence=40)
    v, h = space(ds, 23.8, incidence=50).values
    scan = np.arcsin(np.sin(np.deg2rad(50)) * 6371 / (6371 + 839))
    assert space(ds, xperm.instrument("atms").sel(channel=1), incidence=50) == pytest.approx(
        v * np.cos(scan) ** 2 + h * np.sin(scan) ** 2, abs=0.02
    )
    gmi = space(ds, "gmi")
    assert gmi.sel(channel=11) == pytest.approx(space(ds, 166, incidence=49.2).values[1], abs=0.05)
    assert gmi["incidence"].values[[0, -1]].tolist() == [52.8, 49.2] and gmi.attrs["instrument"] == "gmi"
    with warns("centre frequency"):
        ds.perm.gas_absorption("mhs")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: space(storm(), "amsr3"), "amsr2"),
        (lambda: space(storm(), particles="wsm8"), "wsm6"),
        (lambda: space(storm(), particles={"rain": xperm.Species.named("hail")}), "Species of water"),
        (lambda: space(storm(), emissivity=90), "above 1"),
        (lambda: space(storm(), emissivity=0.9, land_emissivity=0.9), "one of them"),
        (lambda: space(storm(), "mhs", emissivity=xr.DataArray([0.9, 0.8], dims="frequency")), "dimension 'frequency'"),
        (lambda: space(storm(), 800), "Give emissivity="),
        (lambda: space(storm(), roles={"skin_temperature": 16}), "Celsius"),
        (lambda: space(storm(), roles={"land_fraction": 100}), "percent"),
        (lambda: space(storm().assign(qr=lambda ds: 1000 * ds["qr"] * (1 + ds["alt"].values / 1e4))), "g as kg"),
        (lambda: ascent().perm.reflectivity(35), "No variable was found for rain"),
        (lambda: storm().perm.reflectivity(35, gas="r17"), "needs looking"),
        (lambda: storm().perm.reflectivity(35, k2=93), "0.93"),
        (lambda: xperm.instrument("mine", frequency=23.8, bandwidth=270), "not MHz"),
        (lambda: xperm.instrument("mine", frequency=23.8, polarisation="QV"), "orbit_height"),
        (lambda: xperm.Species("ice", density=100), "one of intercept"),
        (lambda: replace(xperm.Species.named("rain"), diameters=(0.1, 8)), "diameters in m"),
    ],
)
def test_mistakes(call, message):
    with pytest.raises(xperm.XpermError, match=message):
        call()


def test_a_fill_value_in_the_rain_spoils_only_its_column():
    ds = side_by_side(storm(), 3)
    ds["qr"][1, 40] = -9999
    with warns("undeclared fill"):
        tb, skipped = space(ds), space(ds, skipna=True)
    assert tb.isnull().all(["frequency", "polarisation"]).values.tolist() == [False, True, False]
    np.testing.assert_allclose(skipped[..., 1], tb[..., 0])
    assert not ds.perm.check().ok


@pytest.mark.parametrize(
    "names",
    ["crwc cswc ciwc", "qr qs qi", "RAINQM SNOWQM CLDICE", "rwmr snmr icmr", "q_rain q_snow q_ice", "QR QS QI"],
)
def test_each_producers_names(names):
    ds = storm().assign(ice=lambda each: 0.1 * each["qs"])
    expected = ds.perm(rain="qr", falling_snow="qs", cloud_ice="ice").reflectivity(94)
    renamed = ds.rename(dict(zip(("qr", "qs", "ice"), names.split(), strict=True))).rename(k="lev")
    np.testing.assert_allclose(renamed.perm.reflectivity(94), expected)


def test_what_only_looks_like_rain_is_passed_over():
    decoys = {
        "rain": var((), 1e-3, "kg m-2 s-1"),
        "qs": var("k", [0.01] * 60, "kg kg-1", long_name="saturation specific humidity"),
        "qr": var("k", [1.0] * 60, "K/day"),
    }
    assert space(ascent().assign(decoys)).equals(space(ascent()))


def test_wsm3_keeps_its_snow_in_its_rain():
    wrf = data("wrfout.nc").isel(Time=0, south_north=slice(0, 48, 4), west_east=slice(0, 48, 4))
    cold = (wrf["T"] + 300) * ((wrf["P"] + wrf["PB"]) / 1e5) ** (2 / 7) < 273.15
    as_model, as_rain = wrf.perm.reflectivity(9.4), wrf.perm(rain="QRAIN").reflectivity(9.4)
    assert "its rain as snow" in as_model.attrs["comment"]
    assert abs(as_model - as_rain).where(~cold).max() == 0 and abs(as_model - as_rain).where(cold).max() > 3


def test_cloudnets_fluxes_and_surface():
    ds = data("cloudnet_ecmwf.nc")
    dbz = ds.perm.reflectivity(35)
    assert "flx_ls_rain + flx_conv_rain" in dbz.attrs["comment"] and dbz.dims == ("time", "level")
    assert (
        15 < dbz.isel(level=0).max() < 30
    )  # The heaviest rain is about 1 mm/h, which is 25 dBZ by Marshall and Palmer.
    with told() as messages:
        assert ds.perm(land_fraction=0).upwelling_brightness_temperature("amsr2").notnull().all()
    assert not messages


def test_the_command_line(tmp_path):
    out = tmp_path / "storm.nc"
    options = ["-q", "upwelling_brightness_temperature", "--instrument", "amsr2", "--map", "land_fraction=0"]
    invoke("apply", shared("data/wrfout.nc"), "-o", out, *options)
    tb, rain = xr.load_dataset(out)["upwelling_brightness_temperature"].sel(channel=6), data("wrfout.nc")["QRAIN"][:, 0]
    assert tb.values[rain > 2e-3].min() > tb.values[rain < 1e-7].max() + 30
    assert cf_findings(out)[0] == []
    invoke("plot", "map", out, "-o", tmp_path / "map.png", "--channel", "10.65H", "--at", "Time=1")
    assert "10.65, 18.7" in invoke("plot", "map", out, "-o", tmp_path / "no.png", "--channel", "50", status=1)
    assert "decimal point" in invoke("plot", "map", out, "-o", tmp_path / "no.png", "--channel", "10,65H", status=1)
    for name in ("e3sm", "cloudnet_ecmwf"):
        options = ["-q", "reflectivity", "-f", 94, "--looking", "down", "--particles", "wsm6"]
        invoke("apply", shared(f"data/{name}.nc"), "-o", tmp_path / f"{name}.nc", *options)
        invoke("plot", "radar", tmp_path / f"{name}.nc", "-o", tmp_path / f"{name}.png")
        assert (tmp_path / f"{name}.png").stat().st_size > 10_000


@pytest.mark.parametrize("flag", ["--emissivity", "--land-emissivity"])
@pytest.mark.parametrize("value", ["0,9", "0.8,0.9"])
def test_an_emissivity_with_a_comma_is_not_cut_short(flag, value, tmp_path):
    storm().to_netcdf(tmp_path / "in.nc")
    options = ["--instrument", "mhs", flag, value]
    assert "one plain number" in invoke("apply", tmp_path / "in.nc", "-o", tmp_path / "out.nc", *options, status=1)
    assert not (tmp_path / "out.nc").exists()


def test_a_saved_instrument_and_an_emissivity_from_the_file(tmp_path):
    mine = xperm.instrument("mine", frequency=[19.0, 37.0], polarisation="H", incidence=53)
    mine.to_netcdf(tmp_path / "mine.nc")
    ds = side_by_side(storm(), 2).assign(e=var("x", [0.8, 0.9], "1"), skt=var("x", [280, 290], "K"))
    ds.to_netcdf(tmp_path / "in.nc")
    options = ["--instrument", tmp_path / "mine.nc", "--emissivity", "e", "--particles", "none"]
    invoke("apply", tmp_path / "in.nc", "-o", tmp_path / "out.nc", *options)
    expected = ds.perm.upwelling_brightness_temperature(mine, emissivity=ds["e"], particles=None)
    np.testing.assert_allclose(xr.load_dataset(tmp_path / "out.nc")[expected.name], expected)


def over_ice(**surface):
    """A clear, synthetic column, and the view of it from space."""
    ds = xperm.example_dataset(scene="storm").isel(y=24, x=0, drop=True).drop_vars("land_fraction")
    return ds.assign(surface).perm(skin_temperature=272.0).upwelling_brightness_temperature


@pytest.mark.parametrize(
    "surface",
    [
        {"lsm": var((), 0.5, "1"), "siconca": var((), 50, "%", cell_methods="area: time: mean")},
        {"LANDFRAC": var((), 0.5, "1"), "ICEFRAC": var((), 0.5, "1")},
        {"lsm": var((), 0.5, "1"), "siconc": var((), 100, "%", cell_methods="area: mean where sea")},
        {
            "FRLAND": var((), 0.2, "1", standard_name="fraction_of_land"),
            "FRLANDICE": var((), 0.8, "1", standard_name="fraction_of_land_ice"),
        },
    ],
)
def test_land_and_ice_that_fill_a_cell_leave_no_open_water(surface):
    view = over_ice(**surface)
    np.testing.assert_allclose(view(18.7, land_emissivity=0.9)[0], view(18.7, emissivity=0.9), rtol=1e-10)
