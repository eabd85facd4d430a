"""Make and save a figure."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from xperm.arrays import Array
from xperm.errors import missing_extra, one_of, printable
from xperm.files.atomic import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plain(words: str) -> str:
    """A user's words, which Matplotlib must not take for a formula."""
    return printable(words).replace("$", r"\$")


def new_figure(rows: int, columns: int, title: str, **options: Any) -> tuple["Figure", Array]:
    """A figure and its panels, as (row, column)."""
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        raise missing_extra("Drawing", "plot") from error
    figure = Figure(figsize=(0.6 + 4.2 * columns, 0.6 + 3.2 * rows), layout="constrained")
    figure.suptitle(plain(title))
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def save(figure: "Figure", path: Path, overwrite: bool) -> None:
    """In the format that the file's ending names."""
    kind = one_of("figure format", path.suffix.lower().lstrip("."), ("png", "pdf", "svg"))
    with replacing(path, overwrite, "figure") as draft:
        figure.savefig(draft, format=kind, dpi=110)
