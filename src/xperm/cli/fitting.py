"""`xperm fit`."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from xperm import functions
from xperm.catalog import get_model
from xperm.cli import console, shared
from xperm.errors import InputError, XpermWarning


def fit(
    observations: Annotated[
        Path, typer.Argument(metavar="OBSERVATIONS", help="A CSV, Excel or NetCDF file of measurements.")
    ],
    output: shared.Output,
    model: Annotated[str, typer.Option(help="The formula, whose coefficients are the prior.")] = "ellison07_double",
    free: Annotated[
        list[str] | None, typer.Option(help="The coefficients to fit, as in a1,b1; by default all.")
    ] = None,
    prior_sigma: Annotated[float, typer.Option(help="The prior's error, as a share of each coefficient.")] = 0.25,
    relative_error: Annotated[float, typer.Option(help="The error of a measurement that states none.")] = 0.05,
    max_iterations: Annotated[int, typer.Option(help="When to give up.")] = 50,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=HEADING", help="Name a column; HEADING=none leaves one out. Repeatable."),
    ] = None,
    constant: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="A value that the rows do not state. Repeatable.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook.")] = None,
    overwrite: shared.Overwrite = False,
) -> None:
    """Fit a model's coefficients to measurements.

    Other commands take the output as their --model.

    Example:
        xperm fit measurements.csv -o fit.nc --free a1,c1
    """
    shared.protect(output, overwrite, [observations, model])
    named = shared.pairs(column, "--column", "NAME=HEADING, as in permittivity_real=probe")
    fixed = shared.pairs(constant, "--constant", "NAME=VALUE, as in frequency=1.4")
    columns = {key: None if text.lower() == "none" else text for key, text in named.items()}
    constants = {key: shared.number(text, "--constant") for key, text in fixed.items()}
    reading: dict[str, Any] = {"columns": columns, "constants": constants, "sheet": sheet}
    with console.progress("Fitting"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The fit did not converge")  # It becomes the error below.
        result = functions.fit(
            observations,
            model=model,
            prior_sigma=prior_sigma,
            free=shared.names(free) or None,
            relative_error=relative_error,
            max_iterations=max_iterations,
            **reading,
        )
    console.show(result)
    if not result.converged:
        raise InputError(
            f"The fit did not converge in {max_iterations} iterations, so nothing was written. "
            "Use fewer --free coefficients, a smaller --prior-sigma, or more --max-iterations."
        )
    result.save(output, overwrite=overwrite)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", XpermWarning)  # The fit has told of these rows.
        statistics = functions.compare(observations, [get_model(model), result.model], **reading)
    console.show(f"\n{statistics.to_string(float_format=lambda value: f'{value:.4g}')}\n")
    console.say(f"Wrote {output}")
