"""The gases from tables, and the tables of gases and particles as files."""

import pickle

import numpy as np
import peers
import pytest
import xarray as xr
from helpers import ascent, cf_findings, invoke, liquid_saturation, var

import xperm

F = [22.235, 31.4, 58.0, 183.31]


@pytest.fixture(scope="module")
def tables():
    return {name: xperm.build_table(name, channels=F) for name in ("r17", "rain", "falling_snow")}


@pytest.mark.parametrize("gas", ["r17", "itu676"])
def test_the_fast_gases_are_within_30_millikelvin_in_both_views(gas):
    f = [
        1,
        6.9,
        22.235,
        23.8,
        31.4,
        51.26,
        53.596,
        54.94,
        57.29,
        60.3061,
        63,
        89,
        118.7503,
        150,
        176.31,
        180.31,
        183.31,
        200,
    ]
    for name in ("TROPICAL", "SUBARCTIC_WINTER"):
        perm = peers.climatology(name, cloud=True).perm(skin_temperature=None)
        for view in (
            lambda each, perm=perm: perm.brightness_temperature(f, elevation=[90, 20], gas=each),
            lambda each, perm=perm: perm.upwelling_brightness_temperature(f, incidence=53, emissivity=0.5, gas=each),
        ):
            assert 0 < abs(view(f"{gas}_fast") - view(gas)).max() < 0.03


def test_beyond_a_table_the_lines_take_over():
    cells = var("x", [280, 120, 280, 330, np.nan], "K").perm(
        pressure=var("x", [9e4, 9e4, 1.5e5, 9e4, 9e4], "Pa"), humidity=var("x", [0.003, 0, 0.003, 0.1, 0.003], "kg/kg")
    )
    fast, lines = (cells.gas_absorption(F, gas=each) for each in ("r17_fast", "r17"))
    np.testing.assert_array_equal(fast[:, 1:], lines[:, 1:])
    assert 0 < abs(fast[:, 0] / lines[:, 0] - 1).max() < 5e-4
    with pytest.raises(xperm.InputError, match="at most 256 frequencies.*'r17'"):
        cells.gas_absorption(np.arange(1, 400), gas="r17_fast")


def test_stored_tables_give_what_the_call_would_build(tables, tmp_path):
    for name, table in tables.items():
        table.save(tmp_path / f"{name}.nc")
        assert cf_findings(tmp_path / f"{name}.nc") == ([], set())
        assert "within those stated" in invoke("check", tmp_path / f"{name}.nc")
        xr.testing.assert_identical(
            pickle.loads(pickle.dumps(xperm.open_table(tmp_path / f"{name}.nc"))).dataset, table.dataset
        )
    perm = xperm.example_dataset(scene="storm").isel(y=24).chunk(x=20).perm(cloud_ice=None, graupel=None)
    stored = {
        "gas": tmp_path / "r17.nc",
        "particles": {"rain": str(tmp_path / "rain.nc"), "falling_snow": tables["falling_snow"]},
    }
    found, expected = (perm.upwelling_brightness_temperature(F[::-2], **each) for each in (stored, {"gas": "r17_fast"}))
    np.testing.assert_allclose(found, expected, rtol=1e-12)
    assert (
        found.attrs["gas"] == "r17_table" and "native" in repr(tables["rain"]) and "4 frequency" in repr(tables["r17"])
    )


def test_the_stated_errors_hold_at_random(tables):
    random = np.random.default_rng(0)
    kelvin, pressure = (
        var("x", random.uniform(190, 310, 20000), "K"),
        var("x", 10 ** random.uniform(2.5, 5, 20000), "Pa"),
    )
    relative = np.minimum(random.random(20000), 0.045 * pressure.values / liquid_saturation(kelvin.values))
    air = kelvin.perm(pressure=pressure, humidity=var("x", 100 * relative, "%"))
    error = abs(air.gas_absorption(F, gas=tables["r17"]) / air.gas_absorption(F) - 1).max()
    stated = tables["r17"].dataset["absorption"].attrs["max_error_native"]
    assert stated / 3 < error <= stated < 1e-3
    assert tables["rain"].dataset["extinction"].attrs["max_error_native"] < 3e-3


def test_an_instruments_tables_from_the_command_line(tmp_path):
    invoke("build", "itu676", "-o", tmp_path / "gas.nc", "--channels", "mhs", "--pressure", "30000:110000")
    invoke("build", "rain", "-o", tmp_path / "rain.nc", "--channels", "mhs", "--water", "liebe91")
    ds = ascent().assign(qr=lambda each: each["ql"], skt=var((), 290, "K"))
    ds.to_netcdf(tmp_path / "in.nc")
    options = ["--gas", tmp_path / "gas.nc", "--particles", f"rain={tmp_path / 'rain.nc'}", "--emissivity", 0.6]
    invoke(
        "apply", tmp_path / "in.nc", "-o", tmp_path / "out.nc", "--instrument", "mhs", "--model", "liebe91", *options
    )
    expected = ds.perm.upwelling_brightness_temperature("mhs", emissivity=0.6, gas="itu676", model="liebe91")
    np.testing.assert_allclose(xr.load_dataset(tmp_path / "out.nc")[expected.name], expected, atol=0.03)


@pytest.mark.parametrize("name", ["r17", "rain"])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda ds: ds.isel(frequency=[0]), "checksum"),
        (lambda ds: ds.map(lambda each: each * np.float32(1.001), keep_attrs=True), "checksum"),
        (lambda ds: ds.drop_vars("temperature"), "temperature is missing"),
        (lambda ds: ds.assign_coords(frequency=ds["frequency"].assign_attrs(units="Hz")), "units of frequency"),
        (lambda ds: ds.assign_attrs(xperm_table_format=4), "Upgrade"),
    ],
)
def test_damage_is_refused(tables, name, spoil, message, tmp_path):
    spoil(tables[name].dataset).to_netcdf(tmp_path / "table.nc")
    with pytest.raises(xperm.TableError, match=message):
        xperm.open_table(tmp_path / "table.nc")


def test_mistakes(tables, tmp_path):
    tables["r17"].save(tmp_path / "gas.nc")
    perm = ascent().perm(rain=1e-4)
    for call, message in (
        (lambda: perm.brightness_temperature(90, gas=tables["r17"]), "not a channel"),
        (lambda: perm.reflectivity(94, particles={"rain": tables["rain"]}), "not a channel"),
        (lambda: perm.reflectivity(F, particles={"rain": tables["falling_snow"]}), "of water"),
        (lambda: perm.brightness_temperature(F, gas=tables["rain"]), "takes a table of gases"),
        (lambda: perm.optical_depth(F, model=tmp_path / "gas.nc"), "Pass it as gas="),
        (lambda: xperm.build_table("r17"), "Give channels="),
        (lambda: xperm.build_table("r17", channels=np.arange(1, 500)), "size limit"),
        (lambda: xperm.build_table("r17", channels=F, temperature=(-20, 30)), "within 140 to 380"),
        (lambda: xperm.build_table("rain", channels=F, temperature=280), "scheme, water"),
    ):
        with pytest.raises(xperm.XpermError, match=message):
            call()
