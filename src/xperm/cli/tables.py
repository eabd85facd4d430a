"""`xperm build`, `xperm check` and `xperm readers`."""

import inspect
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from xperm.building import build_table
from xperm.cli import console, shared
from xperm.errors import TableError
from xperm.files.atomic import check_output, real_path, replacing
from xperm.materials.material import MATERIALS
from xperm.tables.build import remeasure
from xperm.tables.format import summary
from xperm.tables.opening import AnyTable, open_table, published_folder
from xperm.tables.table import Table

_ROUNDING = 1e-13  # by which two machines may differ on a formula


def build(
    model: Annotated[
        str,
        typer.Argument(
            metavar="MODEL", help="A model's name or the file of a fit; r17, r24 or itu676; or a species, such as rain."
        ),
    ],
    output: shared.Output,
    channels: Annotated[
        str | None, typer.Option(help="Exact at these frequencies only: 23.8,31.4 in GHz, or an instrument.")
    ] = None,
    tolerance: Annotated[
        float | None, typer.Option(help="By default the material's: 1e-6 relative for water, 1e-5 absolute for snow.")
    ] = None,
    frequency: Annotated[str | None, typer.Option("--frequency", "-f", metavar="AXIS", help="In GHz.")] = None,
    scheme: Annotated[str | None, typer.Option(help="For particles: default or wsm6.")] = None,
    water: Annotated[str | None, typer.Option(help="For rain: the model of water.")] = None,
    pressure: Annotated[str | None, typer.Option(metavar="LOW:HIGH", help="For the gases, in Pa.")] = None,
    overwrite: shared.Overwrite = False,
    **state: str | None,
) -> None:
    """Build a lookup table.

    An AXIS is LOW:HIGH, a list of nodes, or one value. One that is left out spans the model's limits.

    Example:
        xperm build tkc16 -o cloud.nc --channels 23.8,31.4 --temperature 240:310
    """
    shared.protect(output, overwrite, [model, *filter(None, [water])])
    given = {
        axis: text for axis, text in {"frequency": frequency, "pressure": pressure, **state}.items() if text is not None
    }
    axes: dict[str, Any] = {axis: _axis(text, f"--{axis.replace('_', '-')}") for axis, text in given.items()}
    axes |= {key: text for key, text in (("scheme", scheme), ("water", water)) if text is not None}
    with console.progress(f"Building {output.name}"):
        exact = channels if channels is None or channels[:1].isalpha() else shared.numbers(channels, "--channels")
        table = build_table(model, channels=exact, tolerance=tolerance, **axes)
        table.save(output, overwrite=overwrite)
    console.say(f"Wrote {output}")
    _summarise(table)


def _flags_for_the_state(signature: inspect.Signature) -> inspect.Signature:
    """The signature of `build`, with an option for each state variable of each material in place of `**state`."""
    *named, _ = signature.parameters.values()
    for variable in {each.name: each for material in MATERIALS.values() for each in material.state}.values():
        units = "From 0 to 1" if variable.units == "1" else f"In {variable.units}"
        option = Annotated[str | None, typer.Option(metavar="AXIS", help=f"{units}.")]
        named.append(inspect.Parameter(variable.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option))
    return signature.replace(parameters=named)


build.__signature__ = _flags_for_the_state(inspect.signature(build))  # type: ignore[attr-defined]


def _axis(text: str, option: str) -> Sequence[float]:
    if text.count(":") == 1:
        return tuple(shared.numbers(text, option, ":"))
    return shared.numbers(text, option)


def _summarise(table: AnyTable, measured: dict[str, Any] | None = None) -> None:
    dataset = table.dataset
    ranges = table.describe_ranges(table.limits) if isinstance(table, Table) else f"a table of {table.kind.name}"
    console.say(f"{dataset.attrs['model']}: {ranges}")
    console.show(summary(dataset, measured))


def check(
    table: Annotated[str, typer.Argument(metavar="TABLE", help="A file, or a published table's name.")],
) -> None:
    """Verify a table.

    This checks its structure and its checksum, and measures its errors again if its model is known.

    Example:
        xperm check xperm-demo/tkc16.nc
    """
    opened = open_table(table)
    with console.progress("Measuring"):
        measured = remeasure(opened) if isinstance(opened, Table) else opened.remeasure()
    _summarise(opened, measured)
    dataset = opened.dataset
    for name, errors in (measured or {}).items():
        for key in (key for key in errors if key.startswith("max_error_")):
            if not errors[key] <= dataset[name].attrs[key] + _ROUNDING:
                raise TableError(
                    f"{table} is further from its formula than it states: {name} errs by {errors[key]:.2e}, "
                    f"and {key} is {dataset[name].attrs[key]:.2e}. Build it again."
                )
    errors_text = (
        "the errors are within those stated" if measured else "its formula is unknown here, so no error was measured"
    )
    console.say(f"OK: structure and checksum are sound; {errors_text}.")


def readers(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write.")] = Path("."),
    overwrite: shared.Overwrite = False,
) -> None:
    """Write the source of the table readers for Fortran and C.

    Example:
        xperm readers my_program
    """
    real_path(folder).mkdir(parents=True, exist_ok=True)
    copies = {source: folder / source.name for source in sorted(published_folder().glob("xperm_table.*"))}
    for target in copies.values():
        check_output(target, overwrite, "text")
    for source, target in copies.items():
        with replacing(target, overwrite, "text") as draft:
            draft.write_bytes(source.read_bytes())
    console.say("Wrote " + ", ".join(map(str, copies.values())))
