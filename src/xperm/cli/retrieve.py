"""`xperm retrieve`."""

from typing import Annotated

import typer
import xarray as xr

from xperm.cli import shared
from xperm.cli.streaming import open_inputs
from xperm.files.atomic import format_named
from xperm.files.opening import expand
from xperm.radiometer import records

_CHUNK_VALUES = 20_000


def retrieve(
    tb: Annotated[list[str], typer.Argument(metavar="TB...", help="Files of brightness temperatures.")],
    background: Annotated[list[str], typer.Option(help="A file or glob of profiles. Repeatable.")],
    output: shared.Output,
    variable: Annotated[str | None, typer.Option(help="The brightness temperatures' name, if it is unusual.")] = None,
    frequency: Annotated[str | None, typer.Option("--frequency", "-f", help="Use only these channels, in GHz.")] = None,
    relabel: Annotated[
        str | None,
        typer.Option(help="The true GHz of the file's first channels, if it lacks them; the rest are left out."),
    ] = None,
    cloud_base: Annotated[float | None, typer.Option(help="In m above the instrument.")] = None,
    cloud_top: Annotated[float | None, typer.Option(help="In m above the instrument.")] = None,
    noise: Annotated[str, typer.Option(help="In K: one value, or one for each channel.")] = "0.5",
    elevation: Annotated[float | None, typer.Option(help="In degrees. By default the file's, or else 90.")] = None,
    gas: Annotated[str, typer.Option(help="r17 or itu676.")] = "r17",
    model: Annotated[str, typer.Option(help="A name, or the file of a table or a fit.")] = "tkc16",
    max_gap: Annotated[float, typer.Option(help="The most hours from an observation to a background.")] = 6.0,
    mapped: shared.Mapped = None,
    skipna: shared.Skipna = False,
    scheduler: shared.Scheduler = None,
    overwrite: shared.Overwrite = False,
) -> None:
    """Retrieve the liquid water path and the water vapour path from a radiometer's record."""
    tb_paths, background_paths, roles = expand(tb), expand(background), shared.roles(mapped)
    shared.protect(output, overwrite, [*tb_paths, *background_paths, model], format_named(output))
    record = open_inputs(tb_paths, {}, _CHUNK_VALUES)
    labels = None if relabel is None else shared.numbers(relabel, "--relabel")
    chosen = None if frequency is None else shared.numbers(frequency, "--frequency")
    observed = records.with_channels(record, records.find_tb(record, variable), labels, chosen)
    noises = shared.numbers(noise, "--noise")
    result = (
        open_inputs(background_paths, roles)
        .perm(**roles)
        .retrieve_lwp(
            observed,
            cloud_base=cloud_base,
            cloud_top=cloud_top,
            noise=noises if len(noises) > 1 else noises[0],
            elevation=records.find_elevation(record, observed) if elevation is None else elevation,
            gas=gas,
            model=model,
            max_gap=max_gap,
            skipna=skipna,
        )
    )
    shared.write(result, record, output, overwrite, scheduler)
    with xr.open_dataset(
        output, decode_times=False, engine="zarr" if format_named(output) == "Zarr" else None
    ) as written:
        converged = written["converged"].chunk("auto")
        count = int(converged.sum().compute(scheduler="threads"))
    print(f"{count} of {converged.size} samples converged.")
    if count == 0:
        print("Check the channels' frequencies, and that the background is near in time (--max-gap) and complete.")
