import numpy as np
import pandas as pd
import pytest
import validate
import xarray as xr
from helpers import cf_findings, data, invoke, shared, var

import xperm

F = [23.8, 31.4, 90.0]
DS = xperm.example_dataset()
TB = DS.perm.brightness_temperature(F)


def test_pyrtlibs_sky_with_a_background_that_is_20_percent_off():
    for errors in validate.closure(shared("data/cloudnet_ecmwf.nc"), step=4).values():
        assert (abs(errors["lwp"] - errors["true_lwp"]) < np.maximum(0.03 * errors["true_lwp"], 0.003)).all()
        np.testing.assert_allclose(errors["pwv"], errors["true_pwv"], rtol=0.02)


def test_a_real_clear_day(tmp_path):
    folder = shared("data/hatpro_brt.nc").parent
    lwp, pwv_error = validate.hatpro(folder)
    assert lwp.notnull().all() and abs(lwp).median() < 0.045 and abs(pwv_error).max() < 1.5

    arguments = [
        "retrieve",
        folder / "hatpro_brt.nc",
        "--background",
        folder / "hatpro_[th]pc.nc",
        "-o",
        tmp_path / "out.nc",
    ]
    assert "'frequencies' is corrupt" in invoke(*arguments, status=1)
    channels = ",".join(map(str, validate.HATPRO_CHANNELS))
    assert "1241 of 1241" in invoke(*arguments, "--relabel", channels, "--map", "surface_pressure=100500")
    np.testing.assert_allclose(xr.load_dataset(tmp_path / "out.nc")["lwp"], lwp, atol=1e-5)
    assert cf_findings(tmp_path / "out.nc")[0] == []


@pytest.mark.parametrize("hour", [0, 12], ids=["clear", "cloudy"])
def test_the_stated_uncertainty_matches_the_scatter_and_the_mean_is_unbiased(hour):
    profile, noise = DS.isel(time=hour, drop=True), np.array([0.3, 0.3, 1.0])
    tb = profile.perm.brightness_temperature(F).expand_dims(sample=2000)
    result = profile.perm.retrieve_lwp(tb + noise * np.random.default_rng(0).standard_normal(tb.shape), noise=noise)
    for name in ("lwp", "pwv"):
        assert result[name].std() == pytest.approx(result[f"{name}_uncertainty"].mean().item(), rel=0.05)
    assert abs(result["lwp"].mean() - profile.perm.liquid_water_path()) < 3 * result["lwp"].std() / 2000**0.5
    assert result["converged"].all() and (result["dfs"] > 1.99).all() and (result["lwp"].min() < 0) == (hour == 0)


def test_a_bad_observation_spoils_only_itself():
    tb = TB.copy()
    tb[0, 3], tb[1, 5], tb[2, 7], tb[:, 9] = np.nan, -999, 600, [250, 5, 250]
    result, good = DS.perm.retrieve_lwp(tb), ~np.isin(np.arange(24), [3, 5, 7, 9])
    np.testing.assert_array_equal(result["converged"], good)
    np.testing.assert_allclose(result["lwp"], DS.perm.liquid_water_path().where(good), atol=2e-5)
    assert result["residual"].dims == ("frequency", "time") and result["pwv"].notnull().values.tolist() == good.tolist()


def test_the_background_is_interpolated_in_time_and_only_nearby():
    times = pd.to_datetime(["2020-01-01 11:15", "2020-01-01 12:00", "2020-01-02 01:00", "2020-01-03 00:00"])
    truth = DS.interp(time=times).fillna(DS.isel(time=-1, drop=True))
    result = DS.perm.retrieve_lwp(truth.perm.brightness_temperature(F))
    np.testing.assert_allclose(
        result["lwp"], truth.perm.liquid_water_path() * [1, 1, 1, np.nan], atol=2e-5
    )  # the prior's pull
    assert abs(result["residual"]).max() < 1e-3
    assert DS.perm.retrieve_lwp(truth.perm.brightness_temperature(F), max_gap="1h")["converged"].sum() == 2
    with pytest.raises(xperm.InputError, match="cannot be compared"):
        DS.perm.retrieve_lwp(TB.assign_coords(time=np.arange(24.0)))


def test_a_sonde_is_a_background_at_its_launch():
    sonde = data("arm_sonde.cdf")
    times = sonde["time"].values[0] + np.array([1, 24]) * np.timedelta64(1, "h")
    result = sonde.perm.retrieve_lwp(sonde.perm.brightness_temperature(F).expand_dims(time=times))
    np.testing.assert_allclose(result["lwp"], [0, np.nan], atol=1e-5)


def test_lazy_over_time(request):
    sparse = DS.isel(time=slice(None, None, 3))
    eager = sparse.perm.retrieve_lwp(TB)
    xr.testing.assert_allclose(
        sparse.chunk(time=2, level=5).perm.retrieve_lwp(TB.chunk(time=5, frequency=1)), eager, rtol=1e-8, atol=1e-10
    )
    request.getfixturevalue("no_compute")
    assert sparse.chunk().perm.retrieve_lwp(TB.chunk(time=5))["lwp"].chunks == ((5, 5, 5, 5, 4),)


def test_cloud_between_given_heights_and_the_default():
    z = np.arange(0, 12000, 10.0)
    clear = xr.Dataset(
        {"t": var("z", 280 - 0.0065 * z, "K"), "rh": var("z", 60 + 0 * z, "%")}, {"z": var("z", z + 300, "m")}
    )
    for base, top, told in ((3005, 3505, True), (1005, 2005, False)):
        lwc = var("z", 0.2 / (top - base) * ((z > base) & (z < top)), "kg m-3")
        tb = clear.perm(liquid=lwc, surface_pressure=98000).brightness_temperature(F, elevation=40)
        options = {"cloud_base": base, "cloud_top": var((), top / 1000, "km")} if told else {}
        result = clear.perm(surface_pressure=98000).retrieve_lwp(tb, elevation=40, **options)
        assert result["lwp"] == pytest.approx(0.2, rel=1e-3)


def test_on_the_command_line(tmp_path):
    xperm.to_netcdf(DS, tmp_path / "background.nc")
    xperm.to_netcdf(DS.perm.brightness_temperature(F, elevation=30), tmp_path / "tb.nc")
    invoke(
        "retrieve",
        tmp_path / "tb.nc",
        "--background",
        tmp_path / "background.nc",
        "-o",
        tmp_path / "out.zarr",
        "-f",
        "23.8,90",
    )
    result = xr.open_zarr(tmp_path / "out.zarr")
    np.testing.assert_allclose(result["lwp"], DS.perm.liquid_water_path(), atol=2e-5)
    assert result["converged"].dtype == bool and result["frequency"].values.tolist() == [23.8, 90]


@pytest.mark.parametrize(
    ("tb", "options", "message"),
    [
        (TB.isel(frequency=[0]), {}, "two or more channels"),
        (TB.drop_vars("frequency"), {}, "coordinate 'frequency'"),
        (TB.drop_attrs(), {}, "no units"),
        (TB, {"cloud_base": 1000}, "both"),
        (TB, {"cloud_base": 1000, "cloud_top": 500}, "above cloud_base"),
        (TB, {"noise": 0}, "above 0"),
    ],
)
def test_mistakes(tb, options, message):
    with pytest.raises(xperm.InputError, match=message):
        DS.perm.retrieve_lwp(tb, **options)
