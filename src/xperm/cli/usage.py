"""The help of a command. Typer's own shows Python's types, and differs from one of its versions to the next."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_type_hints

import typer
from typer.core import TyperCommand

from xperm.cli.shared import reporting

EXAMPLE = "Example:"  # In a command's docstring, the lines after this are shown last, as they are.


def add_command(app: typer.Typer, function: Callable[..., None], name: str | None = None) -> None:
    """Make a function a command. The first line of its docstring is its summary."""
    text, _, example = (inspect.getdoc(function) or "").partition(EXAMPLE)
    summary = text.partition("\n")[0]
    app.command(name, cls=_Command, help=text, short_help=summary, epilog=example)(reporting(function))


class _Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = (each for each in self.params if each.param_type_name == "argument")
        return ["[OPTIONS]", *(_name(each) if each.required else f"[{_name(each)}]" for each in arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        hints = get_type_hints(self.callback, include_extras=True)
        for each in self.params:
            if each.param_type_name == "argument":  # Typer 0.16 loses an argument's help under Click 8.5.
                vars(each)["help"] = hints[str(each.name)].__metadata__[0].help
        for kind in ("argument", "option"):
            if rows := [(_name(each), _help(each)) for each in self.get_params(ctx) if each.param_type_name == kind]:
                with formatter.section(f"{kind.title()}s"):
                    formatter.write_dl(rows)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        formatter.write(f"\n{EXAMPLE}\n")
        for line in (self.epilog or "").strip().splitlines():
            formatter.write(f"  {line.strip()}\n")


def _name(parameter: Any) -> str:
    value = str(parameter.metavar or parameter.name.upper())
    if parameter.param_type_name == "argument":
        return value
    flags = ", ".join([*sorted(parameter.opts, key=len), *parameter.secondary_opts])
    return flags if parameter.is_flag else f"{flags} {value}"


def _help(parameter: Any) -> str:
    if parameter.required:
        return f"{parameter.help}{' Required.' * (parameter.param_type_name == 'option')}"
    has_default = parameter.default is not None and not getattr(parameter, "is_flag", False)
    default = "the current folder" if parameter.default == Path() else parameter.default
    return f"{parameter.help} Default: {default}." if has_default else str(parameter.help)
