"""`xperm demo`."""

from pathlib import Path
from typing import Annotated

import typer
import xarray as xr

from xperm.building import build_table
from xperm.cli import console, shared
from xperm.example import example_dataset
from xperm.files.atomic import real_path
from xperm.files.writing import to_netcdf
from xperm.plots import results as plots
from xperm.plots.figures import save
from xperm.tables.opening import open_table

CHANNELS = [23.8, 31.4, 90.0]


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write.")] = Path("xperm-demo"),
    overwrite: shared.Overwrite = False,
) -> None:
    """Run the whole job on synthetic data: results, a table and a figure."""
    real_path(folder).mkdir(parents=True, exist_ok=True)
    profiles, results, table, figure = paths = [
        folder / name for name in ("profiles.nc", "results.nc", "tkc16.nc", "demo.png")
    ]
    for path in paths:
        shared.protect(path, overwrite, [], "figure" if path == figure else "NetCDF")

    with console.progress("Computing (the first run also compiles)"):
        ds = example_dataset()
        build_table("tkc16").save(table, overwrite=overwrite)
        depth = ds.perm.optical_depth(CHANNELS)
        from_table = ds.perm.optical_depth(CHANNELS, model=open_table(table))
        path_kg = ds.perm.liquid_water_path()
        attenuation = ds.perm.path_attenuation(CHANNELS)
        to_netcdf(ds, profiles, overwrite=overwrite)
        merged = xr.merge([depth, path_kg, attenuation], join="exact", compat="override").drop_attrs(deep=False)
        to_netcdf(merged.assign_attrs(source=ds.attrs["source"]), results, overwrite=overwrite)
        save(plots.demo(ds, depth, from_table), figure, overwrite)

    print(f"{ds.attrs['title']}\n\n{ds.perm.describe()}\n")
    print(f"Greatest liquid water path: {1000 * float(path_kg.max()):.0f} g m-2")
    for channel in CHANNELS:
        print(f"Greatest optical depth at {channel:g} GHz: {float(depth.sel(frequency=channel).max()):.4f}")
    print(f"The table agrees with the formula to {float(abs(from_table / depth - 1).max()):.1e}")
    console.say("Wrote " + ", ".join(map(str, paths)))
