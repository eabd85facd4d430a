"""`xperm demo`."""

import importlib.util
from pathlib import Path
from typing import Annotated

import typer
import xarray as xr

from xperm.building import build_table
from xperm.cli import console, shared
from xperm.errors import missing_extra
from xperm.example import example_dataset
from xperm.files.atomic import real_path
from xperm.files.writing import to_netcdf
from xperm.plots import results as plots
from xperm.plots.figures import save
from xperm.retrieval import retrieve

CHANNELS = [23.8, 31.4, 90.0]
_RADAR = 13.6  # GHz
_DATA = ("profiles.nc", "results.nc", "storm.nc", "storm_amsr2.nc", "storm_radar.nc", "day.nc", "day_lwp.nc")
_TABLE, _FIGURES = "tkc16.nc", ("demo.png", "storm.png", "day.png")


def demo(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write.")] = Path("xperm-demo"),
    overwrite: shared.Overwrite = False,
) -> None:
    """Run three jobs on synthetic data.

    They are a cloud's absorption, a storm as a satellite and a radar see it, and a radiometer's day.

    Example:
        xperm demo --overwrite
    """
    can_draw = importlib.util.find_spec("matplotlib") is not None
    names = [*_DATA, _TABLE, *(_FIGURES if can_draw else ())]
    real_path(folder).mkdir(parents=True, exist_ok=True)
    for name in names:
        shared.protect(folder / name, overwrite, [], "figure" if name in _FIGURES else "NetCDF")

    with console.progress("Computing (the first run also compiles)"):
        profiles, storm, day = example_dataset(), example_dataset(scene="storm"), example_dataset(scene="day")
        table = build_table("tkc16")
        depth, from_table = (profiles.perm.optical_depth(CHANNELS, model=each) for each in ("tkc16", table))
        parts = [depth, profiles.perm.liquid_water_path(), profiles.perm.path_attenuation(CHANNELS)]
        cloud = xr.merge(parts, join="exact", compat="override").drop_attrs(deep=False)
        tb = storm.perm.upwelling_brightness_temperature("amsr2")
        dbz = storm.perm.reflectivity(_RADAR, looking="down")
        found = retrieve(day)

        table.save(folder / _TABLE, overwrite=overwrite)
        data = (profiles, cloud, storm, tb.to_dataset(), dbz.to_dataset(), day, found)
        for name, ds in zip(_DATA, data, strict=True):
            to_netcdf(ds.assign_attrs(source=profiles.attrs["source"]), folder / name, overwrite=overwrite)
        if can_draw:
            maps = [tb.sel(channel=each) for each in (6, 13)]  # 10.65 GHz H and 89 GHz V
            figures = (
                plots.demo(profiles, depth, from_table),
                plots.storm(maps, dbz.sel(y=0), "height", storm.attrs["title"]),
                plots.retrieval(found, day.attrs["title"]),
            )
            for name, figure in zip(_FIGURES, figures, strict=True):
                save(figure, folder / name, overwrite)

    _report_cloud(profiles, cloud, from_table)
    _report_storm(storm, tb.sel(channel=6), dbz)
    _report_day(day, found)
    console.say("", f"Wrote {', '.join(names)} in {folder}")
    if not can_draw:
        console.say(f"No figures were drawn. {missing_extra('Drawing', 'plot')}")


def _report_cloud(profiles: xr.Dataset, cloud: xr.Dataset, from_table: xr.DataArray) -> None:
    depth = cloud["optical_depth"]
    print(f"{profiles.attrs['title']}\n\n{profiles.perm.describe()}\n")
    print(f"Greatest liquid water path: {1000 * float(cloud['liquid_water_path'].max()):.0f} g m-2")
    for channel in CHANNELS:
        print(f"Greatest optical depth at {channel:g} GHz: {float(depth.sel(frequency=channel).max()):.4f}")
    print(f"The table agrees with the formula to {float(abs(from_table / depth - 1).max()):.1e}")


def _report_storm(storm: xr.Dataset, tb: xr.DataArray, dbz: xr.DataArray) -> None:
    print(f"\n{storm.attrs['title']}\n")
    print(f"AMSR2 at 10.65 GHz H sees {float(tb.min()):.0f} K over the open sea, and {float(tb.max()):.0f} K in rain")
    print(f"Strongest echo at {_RADAR:g} GHz: {float(dbz.max()):.0f} dBZ")


def _report_day(day: xr.Dataset, found: xr.Dataset) -> None:
    error = 1000 * float(((found["lwp"] - day["true_lwp"]) ** 2).mean()) ** 0.5
    print(f"\n{day.attrs['title']}\n")
    print(f"{int(found['converged'].sum())} samples converged, and {int(day['rain'].sum())} are flagged as rain")
    print(f"The liquid water path is {error:.0f} g m-2 from the true one (RMS)")
