"""A file that the collector closes in a worker's thread can crash a read in another."""

import gc

import xarray as xr
from xarray.backends.file_manager import FILE_CACHE

import xperm


def test_abandoned_files_are_closed_before_an_archive_is_read(tmp_path):
    for name in ("old.nc", "new.nc"):
        xperm.example_dataset().to_netcdf(tmp_path / name)
    gc.disable()
    try:
        cycle = [xr.open_dataset(tmp_path / "old.nc")]
        cycle.append(cycle)
        del cycle
        assert any("old.nc" in str(key) for key in list(FILE_CACHE))
        xperm.open_dataset(tmp_path / "new.nc")
        assert not any("old.nc" in str(key) for key in list(FILE_CACHE))
    finally:
        gc.enable()
