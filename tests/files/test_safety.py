"""Nothing of the user's is lost, and nothing is computed from a file that is not whole. The data are synthetic."""

import errno
import os
import pty
import stat
import subprocess
import sys
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import cloudy_grid, invoke, shared, var, xperm_command

import xperm
from xperm.cli import shared as commands
from xperm.files.atomic import replacing


@pytest.fixture
def apply(tmp_path):
    cloudy_grid().to_netcdf(tmp_path / "in.nc")
    return lambda name, **more: invoke(
        "apply", tmp_path / "in.nc", "-o", tmp_path / name, "-f", 90, "--overwrite", **more
    )


@pytest.mark.parametrize("own", ["notes.txt", "other/.zgroup", "optical_depth/notes.txt", ".git/HEAD"])
def test_a_store_with_the_users_own_files_is_not_replaced(own, apply, tmp_path):
    apply("out.zarr")
    apply("out.zarr")
    path = tmp_path / "out.zarr" / own
    path.parent.mkdir(exist_ok=True)
    path.write_text("{}")
    assert own.split("/")[0] in apply("out.zarr", status=1)
    assert path.read_text() == "{}"


def test_a_store_and_a_file_do_not_replace_each_other(apply, tmp_path):
    apply("out.zarr")
    (tmp_path / "out.zarr").rename(tmp_path / "out.nc")
    (tmp_path / "out.zarr").write_text("mine")
    assert "is a Zarr store" in apply("out.nc", status=1) and "is a file" in apply("out.zarr", status=1)
    assert (tmp_path / "out.nc/.zgroup").exists() and (tmp_path / "out.zarr").read_text() == "mine"


@pytest.mark.parametrize(("name", "mode"), [("out.nc", 0o600), ("out.nc", 0o464), ("out.zarr", 0o700)])
def test_the_mode_is_kept(name, mode, apply, tmp_path):
    apply(name)
    (tmp_path / name).chmod(mode)
    apply(name)
    assert stat.S_IMODE((tmp_path / name).stat().st_mode) == mode


def test_the_name_decides_the_format(apply, tmp_path):
    apply("OUT.ZARR")
    assert "optical_depth" in xr.open_zarr(tmp_path / "OUT.ZARR")
    for name in ("out.csv", "out.GRIB", "out.nc.gz"):
        assert "End it in .nc" in apply(name, status=1)
    assert "End it in .nc" in invoke("build", "tkc16", "-o", tmp_path / "t.zarr", status=1)
    with pytest.raises(xperm.InputError, match="End it in .nc"):
        xperm.to_netcdf(cloudy_grid(), tmp_path / "out.xlsx")
    assert {each.name for each in tmp_path.iterdir()} == {"in.nc", "OUT.ZARR"}


@pytest.mark.parametrize("name", ["loop.nc", "loop.nc/out.nc", os.fsdecode(b"caf\xe9.nc"), "x" * 300 + ".nc"])
def test_a_name_that_cannot_be_used_gets_a_message(name, apply, tmp_path):
    (tmp_path / "loop.nc").symlink_to("loop.nc")
    assert "Choose another" in apply(name, status=1)


def cut(path):
    os.truncate(path, path.stat().st_size // 2)


def touch(path):
    os.utime(path, ns=(0, 0))


@pytest.mark.parametrize("change", [cut, touch])
def test_an_input_that_changes_during_a_run(change, apply, tmp_path, monkeypatch):
    write = commands.write
    monkeypatch.setattr(
        commands, "write", lambda *given, **more: (change(tmp_path / "in.nc"), write(*given, **more))[1]
    )
    assert "in.nc changed" in apply("out.nc", status=1)
    assert [each.name for each in tmp_path.iterdir()] == ["in.nc"]


def test_a_store_that_loses_a_chunk_during_a_run(tmp_path, monkeypatch):
    cloudy_grid().to_zarr(tmp_path / "in.zarr", zarr_format=2)
    write = commands.write
    monkeypatch.setattr(
        commands, "write", lambda *given, **more: ((tmp_path / "in.zarr/clwc/0.0.0").unlink(), write(*given, **more))[1]
    )
    assert "changed" in invoke("apply", tmp_path / "in.zarr", "-o", tmp_path / "out.nc", status=1)


@pytest.mark.parametrize("early", [False, True], ids=["before computing", "before the call"])
def test_a_file_that_is_cut_after_xarray_opened_it(early, tmp_path):
    paths = [tmp_path / "a.nc", tmp_path / "b.nc"]
    for path, times in zip(paths, ([0], [1, 2]), strict=True):
        cloudy_grid().isel(time=times).to_netcdf(path)
    with xr.open_mfdataset(paths) as many, xr.open_dataset(paths[1]) as one:
        loaded, lazy = many.compute(), many.perm.liquid_water_path()
        cut(paths[1])
        for compute in (many.perm.liquid_water_path, one.perm.liquid_water_path) if early else (lazy.compute,):
            with pytest.raises(xperm.InputError, match=r"b\.nc (is truncated|changed)"):
                compute()
    assert loaded.perm.liquid_water_path().notnull().all()


def test_a_result_that_cannot_fit_is_refused_at_once():
    kelvin = np.broadcast_to(270.0, 10**6)
    with pytest.raises(xperm.InputError, match=r"\.chunk\("):
        var("x", kelvin, "K").perm.permittivity(np.linspace(1, 100, 10**6))
    with pytest.raises(xperm.InputError, match=r"\.chunk\("):
        xperm.permittivity(np.linspace(1, 100, 10**6)[:, None], kelvin)


def test_names_stay_text(tmp_path):
    name = "T\x1b[2J\nx"
    ds = cloudy_grid().rename(t=name)
    ds[name].attrs["standard_name"] = "air_temperature"
    ds.to_zarr(tmp_path / "in.zarr", zarr_format=2)
    assert r"T\x1b[2J\nx" in invoke("inspect", tmp_path / "in.zarr")
    assert r"T\x1b[2J\nx" in invoke(
        "apply", tmp_path / "in.zarr", "-o", tmp_path / "o.nc", "--map", "liquid=no", status=1
    )


def test_a_name_is_no_markup_on_a_terminal(tmp_path):
    cloudy_grid().to_netcdf(tmp_path / "in.nc")
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "xperm", "apply", "in.nc", "-o", "[red]tau[v2].nc"]
    options = {"cwd": tmp_path, "env": os.environ | {"TERM": "xterm", "COLUMNS": "200"}, "stdout": subprocess.DEVNULL}
    shown = b""
    with subprocess.Popen(command, stderr=theirs, **options) as process, open(ours, "rb", buffering=0) as terminal:
        os.close(theirs)
        with pytest.raises(OSError, match="Input/output"):  # as the terminal closes
            while piece := terminal.read(4096):
                shown += piece
    assert process.returncode == 0 and b"Writing [red]tau[v2].nc" in shown


def test_a_console_that_lacks_some_characters():
    done = xperm_command("models", env=os.environ | {"PYTHONIOENCODING": "cp932"}, encoding="cp932")
    assert "tkc16" in done.stdout


def test_times_with_a_zone_are_turned_into_utc(tmp_path):
    ds = xperm.example_dataset()
    local = pd.DatetimeIndex(ds["time"].values, name="time").tz_localize("UTC").tz_convert("Asia/Tokyo")
    observed = ds.perm.brightness_temperature([23.8, 31.4])
    expected = ds.perm.retrieve_lwp(observed)["lwp"]
    for times in (local, np.array(local.to_pydatetime())):
        zoned = observed.assign_coords(time=times)
        np.testing.assert_allclose(ds.perm.retrieve_lwp(zoned)["lwp"], expected)
        np.testing.assert_allclose(ds.assign_coords(time=times).perm.retrieve_lwp(observed)["lwp"], expected)
        xperm.to_netcdf(zoned, tmp_path / "out.nc", overwrite=True)
        np.testing.assert_array_equal(xr.load_dataset(tmp_path / "out.nc")["time"], ds["time"])
    for dim in ("time", "level"):
        with pytest.raises(xperm.InputError, match=f"background is empty along '{dim}'"):
            ds.isel({dim: slice(0)}).perm.retrieve_lwp(observed)


def test_gfs_without_liquid_is_taken_on_the_levels_that_all_fields_have(tmp_path):
    import eccodes

    with shared("data/gfs.grib2").open("rb") as source, (tmp_path / "in.grib2").open("wb") as target:
        while (message := eccodes.codes_grib_new_from_file(source)) is not None:
            if eccodes.codes_get(message, "shortName") in ("t", "r", "sp"):
                eccodes.codes_write(message, target)
            eccodes.codes_release(message)
    invoke("apply", tmp_path / "in.grib2", "-o", tmp_path / "out.nc", "-f", 31.4, "-q", "brightness_temperature")
    kelvin = xr.load_dataset(tmp_path / "out.nc")["brightness_temperature"]
    assert ((kelvin > 3) & (kelvin < 60)).all()


def test_a_file_that_appears_while_the_output_is_flushed_is_kept(tmp_path, monkeypatch):
    path = tmp_path / "out.nc"
    monkeypatch.setattr(os, "fsync", lambda _: path.write_text("precious"))
    with pytest.raises(xperm.InputError, match="exists. Choose another name"):
        xperm.to_netcdf(cloudy_grid(), path)
    assert path.read_text() == "precious" and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("error", [PermissionError(13, "Permission denied"), RuntimeError("NetCDF: HDF error")])
def test_a_full_disk_is_named_whatever_the_library_says(tmp_path, monkeypatch, error):
    monkeypatch.setattr("xperm.files.atomic.tempfile.TemporaryFile", mock.Mock(side_effect=OSError(errno.ENOSPC, "")))
    with pytest.raises(xperm.InputError, match="the disk is full"), replacing(tmp_path / "out.nc", False):
        raise error
