"""`xperm build` and `xperm check`."""

import inspect
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from xperm.cli import console, shared
from xperm.errors import TableError
from xperm.functions import build_table
from xperm.materials.material import MATERIALS
from xperm.tables.build import remeasure
from xperm.tables.interpolation import ORDERS
from xperm.tables.table import Table, open_table

_AXIS = "LOW:HIGH, a list of nodes, or one value"
_ROUNDING = 1e-13  # by which two machines may differ on a formula


def build(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A model's name, or the file of a fit.")],
    output: shared.Output,
    channels: Annotated[str | None, typer.Option(help="Exact at these frequencies only, in GHz: 23.8,31.4.")] = None,
    tolerance: Annotated[
        float | None, typer.Option(help="By default the material's: 1e-6 relative for water, 1e-5 absolute for snow.")
    ] = None,
    frequency: Annotated[str | None, typer.Option("--frequency", "-f", help=f"In GHz: {_AXIS}.")] = None,
    overwrite: shared.Overwrite = False,
    **state: str | None,
) -> None:
    """Build a lookup table. An axis that is left out spans the model's limits."""
    shared.protect(output, overwrite, [model])
    given = {axis: text for axis, text in {"frequency": frequency, **state}.items() if text is not None}
    axes: dict[str, Any] = {axis: _axis(text, f"--{axis.replace('_', '-')}") for axis, text in given.items()}
    with console.progress(f"Building {output.name}"):
        exact = None if channels is None else shared.numbers(channels, "--channels")
        table = build_table(model, channels=exact, tolerance=tolerance, **axes)
        table.save(output, overwrite=overwrite)
    console.say(f"Wrote {output}")
    _summarise(table)


def _flags_for_the_state(signature: inspect.Signature) -> inspect.Signature:
    """The signature of `build`, with an option for each state variable of each material in place of `**state`."""
    *named, _ = signature.parameters.values()
    for variable in {each.name: each for material in MATERIALS.values() for each in material.state}.values():
        units = "From 0 to 1" if variable.units == "1" else f"In {variable.units}"
        option = Annotated[str | None, typer.Option(help=f"{units}: {_AXIS}.")]
        named.append(inspect.Parameter(variable.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option))
    return signature.replace(parameters=named)


build.__signature__ = _flags_for_the_state(inspect.signature(build))  # type: ignore[attr-defined]


def _axis(text: str, option: str) -> Sequence[float]:
    if text.count(":") == 1:
        return tuple(shared.numbers(text, option, ":"))
    return shared.numbers(text, option)


def _summarise(table: Table, measured: dict[str, Any] | None = None) -> None:
    dataset = table.dataset
    console.say(f"{dataset.attrs['model']}: {table.describe_ranges(table.limits)}")
    console.say("nodes: " + " x ".join(f"{size} {dim}" for dim, size in dataset["permittivity_real"].sizes.items()))
    for name, variable in dataset.data_vars.items():
        errors = [
            f"{method} {variable.attrs[f'max_error_{method}']:.2e}"
            + (f" (measured {measured[str(name)][f'max_error_{method}']:.2e})" if measured else "")
            for method in ORDERS
        ]
        console.say(f"{name:17}  {variable.attrs.get('error_type')} error: {', '.join(errors)}")


def check(
    table: Annotated[str, typer.Argument(metavar="TABLE", help="A file, or a published table's name.")],
) -> None:
    """Verify a table's structure and checksum, and measure its error again if its model is known."""
    opened = open_table(table)
    with console.progress("Measuring"):
        measured = remeasure(opened)
    _summarise(opened, measured)
    dataset = opened.dataset
    for name, errors in (measured or {}).items():
        for key in (f"max_error_{method}" for method in ORDERS):
            if not errors[key] <= dataset[name].attrs[key] + _ROUNDING:
                raise TableError(
                    f"{table} is further from its formula than it states: {name} errs by {errors[key]:.2e}, "
                    f"and {key} is {dataset[name].attrs[key]:.2e}. Build it again."
                )
    errors_text = (
        "the errors are within those stated" if measured else "its formula is unknown here, so no error was measured"
    )
    console.say(f"OK: structure and checksum are sound; {errors_text}.")
