"""`xperm plot`."""

from pathlib import Path
from typing import Annotated

import typer

from xperm import plots
from xperm.catalog import get_model, get_models
from xperm.cli import shared
from xperm.files.opening import expand, open_file
from xperm.tables.table import open_table

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Draw a figure, as PNG, PDF or SVG.")
Models = Annotated[list[str] | None, typer.Option("--model", help="Names or files, with commas or repeated.")]


@app.command()
@shared.reporting
def spectra(
    output: shared.Output,
    model: Models = None,
    temperature: Annotated[float, typer.Option(help="In K.")] = 273.15,
    overwrite: shared.Overwrite = False,
) -> None:
    """The permittivity of water or ice against frequency."""
    names = shared.names(model) or ["tkc16", "rosenkranz15", "ellison07", "liebe91"]
    shared.protect(output, overwrite, names, "figure")
    plots.save(plots.spectra(get_models(names), temperature), output, overwrite)


@app.command()
@shared.reporting
def difference(
    output: shared.Output,
    model: Models = None,
    reference: Annotated[str, typer.Option(help="The model to compare with.")] = "tkc16",
    overwrite: shared.Overwrite = False,
) -> None:
    """How cloud absorption differs between models, as in Turner's Figure 2."""
    names = shared.names(model) or ["ellison07_double", "stogryn95", "liebe93_exp", "rosenkranz15"]
    shared.protect(output, overwrite, [*names, reference], "figure")
    plots.save(plots.difference(get_models(names), get_model(reference)), output, overwrite)


@app.command()
@shared.reporting
def snow(
    output: shared.Output,
    model: Annotated[str, typer.Option(help="A model of snow.")] = "hallikainen86",
    dry_density: Annotated[float, typer.Option(help="In kg m-3.")] = 240.0,
    overwrite: shared.Overwrite = False,
) -> None:
    """Snow's permittivity and attenuation at several wetnesses, as in Hallikainen's Figures 13 to 15."""
    shared.protect(output, overwrite, [model], "figure")
    plots.save(plots.snow(get_model(model), dry_density), output, overwrite)


@app.command()
@shared.reporting
def table(
    name: Annotated[str, typer.Argument(metavar="TABLE", help="A file, or a published table's name.")],
    output: shared.Output,
    overwrite: shared.Overwrite = False,
) -> None:
    """A table's error against its formula, for cubic and for linear reading."""
    shared.protect(output, overwrite, [name], "figure")
    plots.save(plots.table_error(open_table(name)), output, overwrite)


@app.command()
@shared.reporting
def retrieval(
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="An output of `xperm retrieve`.")],
    output: shared.Output,
    overwrite: shared.Overwrite = False,
) -> None:
    """A radiometer's day: brightness temperatures, the liquid water path, clear blocks and flags."""
    shared.protect(output, overwrite, [result], "figure")
    with open_file(expand([str(result)])[0]) as ds:
        plots.save(plots.retrieval(ds, result.name), output, overwrite)
