"""GRIB files, which are synthetic unless they come from ../shared."""

import numpy as np
import pytest
import xarray as xr
from gribs import message, messages
from helpers import invoke, shared, strict, told, var, warns, weather

import xperm

pytestmark = strict
ONE = weather(times=1)
FLAT = np.ones((2, 3))


@pytest.fixture
def opened(tmp_path):
    def run(*files):
        for k, each in enumerate(files):
            (tmp_path / f"{k}.grib").write_bytes(b"".join(each))
        return xperm.open_dataset([tmp_path / f"{k}.grib" for k in range(len(files))])

    return run


@pytest.mark.parametrize("keys", [{}, {"edition": 1}, {"jPointsAreConsecutive": 1}])
def test_rain_ice_and_the_surface_count(opened, keys):
    ds = ONE.assign(crwc=ONE["clwc"], cswc=ONE["clwc"].roll(level=2), ciwc=ONE["clwc"].roll(level=2))
    ds["skt"] = (0 * ONE["sp"] + 295).assign_attrs(units="K")
    ds["lsm"] = (ONE["sp"] > 95000).astype(float).assign_attrs(units="1")
    found, expected = (
        each.perm(wind=None).upwelling_brightness_temperature([10.65, 166], land_emissivity=0.95).squeeze()
        for each in (opened(messages(ds, **keys)), ds)
    )
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_the_editions_share_a_grid_and_ncep_has_its_own_ice(opened):
    ice = [message("0.1.82", 1e-5 * FLAT, level=each) for each in ONE["level"]]
    with told() as said:
        ds = opened([*messages(ONE, edition=1), *ice, *(message("0.1.250", FLAT, level=each) for each in ONE["level"])])
    assert ds.perm.describe().roles["cloud_ice"][0] == "cimixr"
    assert len(said) == 1 and "'parameter_0_1_250'" in said[0]


def test_what_cannot_be_placed_is_named(opened):
    strays = [message("skt", np.ones((3, 3)), kind="surface"), message("msl", FLAT, "2020-07-01", "meanSea")]
    with warns(
        r"skt \(surface\), since they are spectral or on another grid; msl \(meanSea\), since they are at other"
    ):
        assert set(opened([*messages(ONE), *strays])) == set(ONE)
    with pytest.raises(xperm.InputError, match=r"Nothing in .*1.grib fits"):
        opened(messages(ONE), strays)


def test_times_must_agree(opened):
    july = ONE.assign_coords(time=[np.datetime64("2020-07-01")])
    with pytest.raises(xperm.InputError, match="clwc and t are at different times"):
        opened(messages(ONE[["t"]]), messages(july[["clwc"]]))
    with pytest.raises(xperm.InputError, match="none has 'sp' for valid_time = 2020-07-01"):
        opened(messages(ONE), messages(july.drop_vars("sp"))).perm.liquid_water_path()
    with pytest.raises(xperm.InputError, match="twice for the same level and time"):
        opened(messages(ONE), messages(2 * ONE))
    assert opened(messages(ONE), [message("lsm", FLAT, "1979-01-01", "surface")])["lsm"].ndim == 2


def test_forecasts_have_cfgribs_dimensions(opened, tmp_path):
    ds = weather(times=2, members=2)
    ours = opened([each for step in (0, 3) for each in messages(ds[["t"]] + step, step=step)])
    theirs = xr.load_dataset(tmp_path / "0.grib", engine="cfgrib", indexpath="", decode_timedelta=False)
    xr.testing.assert_equal(ours, theirs)


def on_model_levels(step):
    pv = np.r_[0, 20000, 10000, 0, 0, 0.2, 0.7, 1]
    yield message("lnsp", np.log(9e4 + 1000 * step) * FLAT, kind="hybrid", level=1, pv=pv, step=step)
    for name, value, levels in (("t", 270, (1, 2, 3)), ("clwc", 1e-4, (2, 3))):
        yield from (message(name, value * FLAT, kind="hybrid", level=k, pv=pv, step=step) for k in levels)


def test_cloud_that_is_written_only_for_the_lower_model_levels(opened):
    ds = opened(on_model_levels(0))
    assert ds.sizes["hybrid"] == 3
    np.testing.assert_allclose(ds.perm.liquid_water_path(), 1e-4 * (9e4 - 20000 - 0.2 * 9e4) / 9.80665, rtol=1e-5)


def test_one_step_of_a_forecast_that_xarray_has_opened(opened, tmp_path):
    opened([each for step in (0, 6) for each in on_model_levels(step)])
    options = {"indexpath": "", "filter_by_keys": {"shortName": "clwc"}, "decode_timedelta": True}
    with xr.open_dataset(tmp_path / "0.grib", engine="cfgrib", **options) as ds:
        for cut in (ds.isel(step=1), ds.isel(step=[1])):
            np.testing.assert_allclose(cut.perm.liquid_water_path(), 1e-4 * (0.8 * 96000 - 20000) / 9.80665, rtol=1e-5)


def test_every_field_of_the_gfs_is_read_as_cfgrib_reads_it():
    path = shared("data/gfs.grib2")
    ds = xperm.open_dataset(path)
    assert sum(each.size for each in ds.values()) == path.read_bytes().count(b"GRIB\0\0") * 10512 + 36 * 10512
    for name, keys in {"t": "t isobaricInhPa", "t_surface": "t surface", "v10": "10v heightAboveGround"}.items():
        keys = dict(zip(("shortName", "typeOfLevel"), keys.split(), strict=True))
        (theirs,) = xr.load_dataset(path, engine="cfgrib", indexpath="", filter_by_keys=keys).values()
        np.testing.assert_array_equal(ds[name], theirs)


def test_the_gfs_has_land_sea_and_ice_where_they_are(tmp_path):
    with told():
        invoke(
            "apply",
            shared("data/gfs.grib2"),
            "-o",
            tmp_path / "tb.nc",
            "--instrument",
            "amsr2",
            "--land-emissivity",
            0.95,
        )
    kelvin = xr.load_dataarray(tmp_path / "tb.nc").isel(channel=1)  # 6.9 GHz H
    places = {"latitude": var("place", [20, 0, 87.5], ""), "longitude": var("place", [10, 230, 180], "")}
    sahara, pacific, pole = kelvin.sel(places).values
    assert 270 < sahara < 310 and 70 < pacific < 95 and 210 < pole < 255
