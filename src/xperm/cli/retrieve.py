"""`xperm retrieve`."""

from pathlib import Path
from typing import Annotated

import typer
import xarray as xr

from xperm import retrieval
from xperm.cli import console, shared
from xperm.errors import InputError
from xperm.files.atomic import format_named
from xperm.files.opening import expand
from xperm.radiometer import flags
from xperm.radiometer.opening import files_of, open_radiometer
from xperm.radiometer.scheme import channels_near

_CHUNK_SAMPLES = 2000


def retrieve(
    tb: Annotated[list[str], typer.Argument(metavar="FILE...", help="The radiometer's files, or globs.")],
    output: shared.Output,
    background: Annotated[
        list[str] | None,
        typer.Option(help="A file or glob of profiles. Repeatable. By default they follow from the surface weather."),
    ] = None,
    variable: Annotated[str | None, typer.Option(help="The brightness temperatures' name, if it is unusual.")] = None,
    frequency: Annotated[
        str | None,
        typer.Option("--frequency", "-f", help="The channels, in GHz. By default, those below 40 and near 90."),
    ] = None,
    relabel: Annotated[
        str | None,
        typer.Option(help="The true GHz of the file's first channels, if it lacks them; the rest are left out."),
    ] = None,
    cloud_base: Annotated[float | None, typer.Option(help="In m above the instrument.")] = None,
    cloud_top: Annotated[float | None, typer.Option(help="In m above the instrument.")] = None,
    offsets: Annotated[
        bool | None,
        typer.Option(help="Remove clear-sky offsets. By default, where an infrared thermometer confirms the sky."),
    ] = None,
    timezone: Annotated[str | None, typer.Option(help="The zone of a clock that is not on UTC.")] = None,
    noise: Annotated[str, typer.Option(help="In K: one value, or one for each channel.")] = "0.5",
    elevation: Annotated[float | None, typer.Option(help="In degrees. By default the file's, or else 90.")] = None,
    gas: Annotated[str, typer.Option(help="r17, r24 or itu676, each also with _fast, or the file of a table.")] = "r17",
    model: Annotated[str, typer.Option(help="A name, or the file of a table or a fit.")] = "tkc16",
    max_gap: Annotated[float, typer.Option(help="The most hours from an observation to a background.")] = 6.0,
    mapped: shared.Mapped = None,
    role_file: shared.RoleFile = None,
    skipna: shared.Skipna = False,
    scheduler: shared.Scheduler = None,
    overwrite: shared.Overwrite = False,
) -> None:
    """Retrieve the liquid water path from a radiometer's files.

    The output also has the water vapour path, uncertainties and flags.

    Example:
        xperm retrieve xperm-demo/day.nc -o lwp.nc
    """
    tb_paths, background_paths, roles = files_of(tb), expand(background or []), shared.roles(mapped, role_file)
    inputs: list[Path | str] = [*tb_paths, *background_paths, model, gas, *filter(None, [role_file])]
    shared.protect(output, overwrite, inputs, format_named(output))
    if roles and not background:
        raise InputError(
            f"{'--map' if mapped else '--roles'} sets the roles of a background, and none is given. "
            "Add --background, or leave it out."
        )
    labels = None if relabel is None else shared.numbers(relabel, "--relabel")
    record = open_radiometer(tb, variable=variable, relabel=labels, timezone=timezone, keep_scans=True)
    chosen = None if frequency is None else shared.numbers(frequency, "--frequency")
    if chosen is not None:
        record = record.isel(frequency=channels_near(record["frequency"].values, chosen))
    noises = shared.numbers(noise, "--noise")
    result = retrieval.retrieve(
        record.chunk({"time": _CHUNK_SAMPLES} if "time" in record.dims else {}),
        shared.opened(background_paths).dataset(roles).perm(**roles) if background else None,
        frequency=chosen,
        offsets=offsets,
        cloud_base=cloud_base,
        cloud_top=cloud_top,
        noise=noises if len(noises) > 1 else noises[0],
        elevation=elevation,
        gas=gas,  # type: ignore[arg-type]
        model=model,
        max_gap=max_gap,
        skipna=skipna,
    )
    shared.write(result, record, output, overwrite, scheduler)
    with xr.open_dataset(output, decode_times=False, engine="zarr" if output.is_dir() else None) as written:
        _summarise(written)


def _summarise(result: xr.Dataset) -> None:
    count = int(result["converged"].sum())
    console.say(f"{count} of {result['converged'].size} samples converged.")
    for meaning, flagged in flags.counted(result["flag"]).items():
        if flagged:
            console.say(f"{flagged:8}  {meaning}: {flags.MEANINGS[meaning]}")
    if count == 0:
        console.say(
            "Check the channels' frequencies, and that the background is near in time (--max-gap) and complete."
        )
