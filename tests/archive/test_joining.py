"""Files that hold parts of one synthetic dataset give that dataset, or a refusal."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import data, invoke, saved, shared, strict, var, warns, weather

import xperm

pytestmark = strict
WHOLE = weather()
FIRST, SECOND = WHOLE.isel(time=[0, 1]), WHOLE.isel(time=[2, 3])
DEPTH = WHOLE.perm.optical_depth(90)


@pytest.fixture
def joined(tmp_path):
    return lambda *datasets: xperm.open_dataset(saved(Path(tempfile.mkdtemp(dir=tmp_path)), *datasets))


def in_units(ds, name, scale, units, offset=0):
    return ds.assign({name: (ds[name] * scale + offset).assign_attrs(units=units)})


def without_index(ds):
    return ds.rename_vars(time="XTIME").rename_dims(time="Time").drop_indexes("XTIME")


def as_text(ds):
    stamps = ds["time"].dt.strftime("%Y-%m-%d_%H:%M:%S").values.astype("S")
    return ds.drop_vars("time").rename_dims(time="Time").assign(Times=("Time", stamps))


CUTS = {
    "backwards": (SECOND, FIRST),
    "interleaved": (WHOLE.isel(time=[0, 2]), WHOLE.isel(time=[3, 1])),
    "other units": (
        in_units(FIRST, "clwc", 1e3, "g/kg"),
        in_units(in_units(SECOND, "sp", 0.01, "hPa"), "t", 1, "degC", -273.15),
    ),
    "other levels": (FIRST, in_units(SECOND, "level", 100, "Pa").isel(level=slice(None, None, -1))),
    "other order": (FIRST, SECOND.transpose("longitude", "level", ...)),
    "other time names": (WHOLE[["t", "sp"]], WHOLE[["clwc"]].rename(time="valid_time")),
    "scalar times": tuple(WHOLE.isel(time=k) for k in (2, 0, 3, 1)),
    "a scalar and a dimension": (WHOLE.isel(time=0), WHOLE.isel(time=[1, 2, 3])),
    "one more variable": (WHOLE.isel(time=0), *(WHOLE.isel(time=k).assign(extra=1.0 * k) for k in (1, 2, 3))),
    "no index": (without_index(SECOND).assign(RAINNC=("Time", [0.0, 1])), without_index(FIRST)),
    "times as text": (as_text(SECOND), as_text(FIRST)),
    "uneven spans": (WHOLE[["t", "sp"]], FIRST[["clwc", "sp"]], SECOND[["clwc", "sp"]]),
    "a file for each level": tuple(WHOLE.isel(level=k) for k in range(6)),
    "tiles": (WHOLE.isel(longitude=[2]), FIRST.isel(longitude=[0, 1]), SECOND.isel(longitude=[0, 1])),
    "a mask of another day": (
        WHOLE,
        xr.Dataset({"lsm": (0 * FIRST["sp"][:1]).assign_attrs(units="1")}).assign_coords(time=[pd.Timestamp("1979")]),
    ),
}


@pytest.mark.parametrize("name", CUTS)
def test_the_parts_give_the_whole(joined, name):
    depth = joined(*CUTS[name]).perm.optical_depth(90)
    depth = depth.rename({dim: "time" for dim in depth.dims if dim == "Time"}).transpose(*DEPTH.dims)
    np.testing.assert_allclose(depth, DEPTH, rtol=1e-12)


JULY = WHOLE.assign_coords(time=WHOLE["time"] + pd.Timedelta(days=182))
MISFITS = {
    "other times": ("different grids along 'time'", WHOLE[["t"]], JULY[["clwc"]]),
    "other scalar times": ("different grids along 'time'", WHOLE[["t"]].isel(time=0), JULY[["clwc"]].isel(time=0)),
    "other times without an index": (
        "along 'XTIME|along 'Time",
        without_index(WHOLE[["t"]]),
        without_index(JULY[["clwc"]]),
    ),
    "other times by other names": ("along 'time'", WHOLE[["t"]], JULY[["clwc"]].rename(time="valid_time")),
    "other members": ("along 'number'", WHOLE[["t"]].assign_coords(number=1), WHOLE[["clwc"]].assign_coords(number=2)),
    "other runs": (
        "experiment_id",
        WHOLE[["t"]].assign_attrs(experiment_id="a"),
        WHOLE[["clwc"]].assign_attrs(experiment_id="b"),
    ),
    "other levels": ("along 'level'", WHOLE[["t"]], WHOLE[["clwc"]].isel(level=slice(3))),
    "another grid": ("different grids", FIRST, SECOND.assign_coords(latitude=SECOND["latitude"] + 0.5)),
    "an overlap": ("they overlap", WHOLE.isel(time=[0, 1, 2]), SECOND),
    "units that do not convert": ("different units", FIRST, in_units(SECOND, "clwc", 1, "kg m-3")),
    "no units": ("different units", FIRST, SECOND.assign(clwc=SECOND["clwc"].drop_attrs(deep=False))),
    "another meaning": (
        "different things by 'q'",
        FIRST,
        SECOND.assign(q=SECOND["q"].assign_attrs(standard_name="humidity_mixing_ratio")),
    ),
    "another scheme": ("MP_PHYSICS", FIRST.assign_attrs(MP_PHYSICS=3), SECOND.assign_attrs(MP_PHYSICS=6)),
    "another calendar": ("calendars", FIRST, SECOND.convert_calendar("noleap")),
    "another projection": (
        "projections",
        *(
            ds.assign(crs=((), 0, {"grid_mapping_name": "mercator", "false_easting": k}))
            for k, ds in enumerate((FIRST, SECOND))
        ),
    ),
}


@pytest.mark.parametrize("name", MISFITS)
def test_files_that_do_not_fit_are_refused(joined, name):
    with pytest.raises(xperm.InputError, match=MISFITS[name][0]):
        joined(*MISFITS[name][1:])


@pytest.mark.parametrize("has_scalar_times", [False, True])
def test_a_variable_that_some_files_lack_is_never_used_there(joined, has_scalar_times):
    parts = [WHOLE.isel(time=k if has_scalar_times else [k]).drop_vars(["sp"] * (k > 1)) for k in range(4)]
    with joined(*parts) as ds:
        with pytest.raises(xperm.InputError, match="none has 'sp' for time = 2020-01-01T12"):
            ds.perm.optical_depth(90)
        np.testing.assert_allclose(ds.isel(time=[0, 1]).perm.optical_depth(90), DEPTH[:2])
        assert ds["sp"][2:].isnull().all()


def test_a_variable_that_two_files_share_must_agree(joined):
    ds = joined(WHOLE[["t", "sp"]], in_units(WHOLE[["clwc", "sp"]], "sp", 0.99, "Pa"))
    with pytest.raises(xperm.InputError, match="both have 'sp'.*different values"):
        ds.perm.optical_depth(90).compute()


def test_what_plays_no_role_is_left_out_if_it_cannot_be_joined(joined):
    with warns("'cape' is left out"):
        ds = joined(
            FIRST.assign(cape=FIRST["sp"].assign_attrs(units="J/kg")),
            SECOND.assign(cape=SECOND["sp"].assign_attrs(units="?")),
        )
    assert "cape" not in ds and ds.sizes["time"] == 4


def test_each_file_keeps_its_own_packing_and_valid_range(joined):
    first, second = FIRST.copy(deep=True), in_units(SECOND, "t", 1, "K", 15)
    first["t"].attrs["valid_range"] = np.int16([-30000, 30000])
    first["t"].encoding = {"dtype": "i2", "scale_factor": 0.0015, "add_offset": 252.0, "_FillValue": -32767}
    first["t"][0, 0, 0, 0] = 300
    ds = joined(first, second)
    assert ds["t"].isnull().sum() == 1 and ds["t"].max() == second["t"].max()
    assert (
        ds.isel(time=3).perm.permittivity(10, outside="clip").notnull().all() and "scale_factor" not in ds["t"].encoding
    )


def test_epochs_and_centuries(tmp_path):
    for k, (year, epoch) in enumerate([(2100, "days since 1850-01-01"), (2300, "hours since 2015-01-01")]):
        times = xr.date_range(f"{year}-01-01T01:20", periods=2, calendar="standard", use_cftime=True)
        part = FIRST.assign_coords(time=("time", times, {"bounds": "edges"})).assign(
            edges=(("time", "side"), np.c_[times, times])
        )
        for name in ("t", "clwc"):
            encoding = {"time": {"units": epoch if name == "t" else "days since 0001-01-01", "dtype": "f8"}}
            part[[name, "edges"]].to_netcdf(tmp_path / f"in_{name}{k}.nc", encoding=encoding)
    invoke("apply", tmp_path / "in_*.nc", "-o", tmp_path / "out.nc", "-f", 90)
    out = xr.load_dataset(tmp_path / "out.nc", decode_times=xr.coders.CFDatetimeCoder(use_cftime=True))
    assert [(each.year, each.day) for each in out["edges"].values[:, 0]] == [(2100, 1), (2100, 2), (2300, 1), (2300, 2)]
    assert out["time"].dt.year.values.tolist() == [2100, 2100, 2300, 2300] and out["optical_depth"].notnull().all()


def test_members_become_a_dimension(joined):
    ensemble = weather(members=3)
    parts = [
        ensemble.isel(number=k, time=half)[names]
        for k in (2, 0, 1)
        for half in ([0, 1], [2, 3])
        for names in (["t"], ["q", "clwc", "sp"])
    ]
    xr.testing.assert_equal(joined(*parts), ensemble)
    assert joined(*(WHOLE.assign_coords(realization=k) for k in (1, 2)))["t"].dims[0] == "realization"
    by_name = joined(
        *(
            ensemble.isel(number=k, drop=True).assign_attrs(variant_label=f"r{r}i1p1f1")
            for k, r in enumerate((1, 2, 10))
        )
    )
    assert by_name["member"].values.tolist() == ["r1i1p1f1", "r2i1p1f1", "r10i1p1f1"]
    np.testing.assert_array_equal(by_name["t"], ensemble["t"])


@pytest.mark.parametrize("name", ["in.nc", "in.zarr"])
def test_a_group(tmp_path, name):
    tree = xr.DataTree.from_dict({"/": xr.Dataset(coords=WHOLE.coords, attrs={"source": "top"}), "air/model": WHOLE})
    tree.to_zarr(tmp_path / name, zarr_format=2) if "zarr" in name else tree.to_netcdf(tmp_path / name)
    with pytest.raises(xperm.InputError, match="'air', 'air/model'.*--group"):
        xperm.open_dataset(tmp_path / name)
    with pytest.raises(xperm.InputError, match="Did you mean 'air/model'"):
        xperm.open_dataset(tmp_path / name, group="air/modle")
    ds = xperm.open_dataset(tmp_path / name, group="/air/model")
    xr.testing.assert_equal(ds, WHOLE)
    invoke("apply", tmp_path / name, "--group", "air/model", "-o", tmp_path / "out.nc", "-f", 90)
    assert xr.load_dataset(tmp_path / "out.nc").attrs["source"] == "top"


def test_a_compressed_group_is_not_read_from_the_top(tmp_path):
    top, stored = xr.Dataset({"t": var(("y", "x"), np.ones((100, 100)), "K")}), {"t": {"zlib": True}}
    top.to_netcdf(tmp_path / "in.nc", encoding=stored)
    (2 * top).to_netcdf(tmp_path / "in.nc", "a", group="g", encoding=stored)
    assert (xperm.open_dataset(tmp_path / "in.nc", group="g")["t"] == 2).all()


def test_a_glob_in_a_folder_with_brackets(tmp_path):
    (tmp_path / "odd [1]").mkdir()
    saved(tmp_path / "odd [1]", FIRST, SECOND)
    xr.testing.assert_equal(xperm.open_dataset(tmp_path / "odd [1]/part_[01].nc"), WHOLE)
    for wrong in ([], 3, [None]):
        with pytest.raises(xperm.InputError, match="Give the path"):
            xperm.open_dataset(wrong)


def test_model_levels_with_their_surface_in_another_file():
    ds = xperm.open_dataset([shared("data/era5_ml.nc"), shared("data/era5_lnsp.nc")])
    np.testing.assert_array_equal(ds["lnsp"], data("era5_lnsp.nc")["lnsp"].squeeze("model_level"))
    assert ds["t"].chunks and "lnsp" in ds.perm.describe().roles["pressure"][0]
