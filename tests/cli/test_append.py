"""`xperm apply --append`, on synthetic files."""

import signal
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from gribs import messages
from helpers import invoke, saved, shared, strict, weather

pytestmark = strict
WHOLE = weather(times=6)
WHOLE["time_bnds"] = ("time", "side"), WHOLE["time"].values[:, None] + np.array([0, 6], "m8[h]")
WHOLE["time"].attrs["bounds"], WHOLE["time"].encoding["units"] = "time_bnds", "hours since 2000-01-01"
# Runs the command, and kills it just before the n-th time that a file is moved to a name which matches a pattern.
KILLER = """
import os, re, signal, sys
from xperm.cli import main

pattern, left = sys.argv.pop(1), [int(sys.argv.pop(1))]

def watch(event, details):
    if event in ("os.rename", "os.link") and re.search(pattern, str(details[1])):
        left[0] -= 1
        if left[0] == 0:
            os.kill(os.getpid(), signal.SIGKILL)

sys.addaudithook(watch)
main()
"""


@pytest.fixture
def days(tmp_path):
    return saved(tmp_path, *(WHOLE.isel(time=[k, k + 1]) for k in (0, 2, 4)))


def append(store, *arguments, status=0):
    return invoke("apply", *arguments, "-o", store, "-f", "31.4,90", "--append", status=status)


def at_once(folder, *arguments):
    invoke("apply", *arguments, "-o", folder / "whole.nc", "-f", "31.4,90", "--overwrite")
    return xr.load_dataset(folder / "whole.nc")


@pytest.mark.parametrize("runs", [["0", "1", "2"], ["01", "012", "1"], ["2", "0", "1"]])
@pytest.mark.parametrize("more", [[], ["--per-channel"]])
def test_the_store_gains_the_times_that_it_lacks(days, tmp_path, runs, more):
    for run in runs:
        said = append(tmp_path / "out.zarr", *(days[int(k)] for k in run), *more)
    assert ("Added 0 times" if runs[0] == "01" else "Added 2 times") in said
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "out.zarr"), at_once(tmp_path, *days, *more))


def test_a_store_that_was_written_whole_can_be_extended(days, tmp_path):
    invoke("apply", days[0], "-o", tmp_path / "out.zarr", "-f", "31.4,90")
    append(tmp_path / "out.zarr", *days)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "out.zarr"), at_once(tmp_path, *days))


def test_files_of_one_time_each(tmp_path):
    paths = [tmp_path / f"{k}.grib" for k in range(3)]
    for k, path in enumerate(paths):
        path.write_bytes(b"".join(messages(weather().isel(time=0) * (1 + k / 100), step=6 * k)))
        append(tmp_path / "out.zarr", path)
    found, expected = xr.load_dataset(tmp_path / "out.zarr"), at_once(tmp_path, *paths)
    for name in ("optical_depth", "step", "valid_time"):
        np.testing.assert_array_equal(found[name].transpose(*expected[name].dims), expected[name])


@pytest.mark.parametrize("name", ["wrfout.nc", "e3sm.nc", "era5_new_cds.nc"])
def test_real_files(name, tmp_path):
    ds = xr.load_dataset(shared(f"data/{name}"))
    dim = next(dim for dim in ds.dims if "time" in dim.lower())
    paths = saved(tmp_path, ds.isel({dim: slice(1)}), ds)
    for path in paths:
        append(tmp_path / "out.zarr", path)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "out.zarr"), at_once(tmp_path, paths[1]))


@pytest.mark.parametrize(
    ("more", "changed", "message"),
    [
        (["--model", "liebe91"], WHOLE, "other settings: its model"),
        (["--elevation", 30], WHOLE, "other settings: its elevation"),
        (["--map", "surface_pressure=none"], WHOLE, "other settings: its role surface_pressure"),
        (["--per-channel"], WHOLE, "other settings: its per_channel"),
        ([], WHOLE.assign_coords(latitude=WHOLE["latitude"] + 1), "another grid: its 'latitude'"),
        ([], WHOLE.isel(longitude=[0, 1]), "another grid"),
        ([], WHOLE.drop_vars("time_bnds").isel(time=0, drop=True), "has no time"),
        (["--overwrite"], WHOLE, "leave out --overwrite"),
    ],
)
def test_a_store_that_does_not_fit_is_refused_and_kept(days, tmp_path, more, changed, message):
    append(tmp_path / "out.zarr", days[0])
    before = xr.load_dataset(tmp_path / "out.zarr")
    changed.to_netcdf(tmp_path / "other.nc")
    assert message in append(tmp_path / "out.zarr", tmp_path / "other.nc", *more, status=1)
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "out.zarr"), before)


def test_only_a_store_of_xperms_is_appended_to(days, tmp_path):
    assert "End the output's name in .zarr" in append(tmp_path / "out.nc", days[0], status=1)
    WHOLE.to_zarr(tmp_path / "theirs.zarr", zarr_format=2)
    assert "does not say with which settings" in append(tmp_path / "theirs.zarr", days[0], status=1)


@pytest.mark.parametrize(
    ("before", "pattern", "count", "whole"),
    [
        pytest.param([], r"out\.zarr$", 1, None, id="before the store appears"),
        pytest.param([], r"out\.zarr/optical_depth/0", 2, 2, id="amid the chunks"),
        pytest.param([], r"out\.zarr/time_bnds/\.zarray", 2, 2, id="amid the arrays' lengths"),
        pytest.param([], r"out\.zarr/\.zmetadata", 1, 1, id="before the consolidated metadata"),
        pytest.param([0, 1], r"out\.zarr/\.zmetadata", 1, 2, id="the same, in the last step"),
        pytest.param([2], r"\.old$", 1, 3, id="before a gap is sorted"),
        pytest.param([2], r"out\.zarr$", 1, None, id="while the store has stepped aside"),
    ],
)
def test_a_run_that_is_killed_resumes(tmp_path, before, pattern, count, whole):
    days, store = saved(tmp_path, *(WHOLE.isel(time=[k]) for k in range(3))), tmp_path / "out.zarr"
    expected = at_once(tmp_path, *days)
    for k in before:
        append(store, days[k])
    command = [sys.executable, "-c", KILLER, pattern, count, "apply", *days, "-o", store, "-f", "31.4,90", "--append"]
    assert subprocess.run(list(map(str, command))).returncode == -signal.SIGKILL
    assert store.exists() == (whole is not None)
    if whole:
        left = xr.load_dataset(store)
        assert left.sizes["time"] == whole
        xr.testing.assert_equal(left, expected.sel(time=left["time"]))
    append(store, *days)
    for consolidated in (True, False):
        xr.testing.assert_equal(xr.load_dataset(store, consolidated=consolidated), expected)
    invoke("apply", days[0], "-o", store, "-f", 90, "--overwrite")  # Nothing foreign is left in it.
