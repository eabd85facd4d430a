"""Write the published tables to tables/. A table whose values have not changed is left alone."""

from pathlib import Path

import numpy as np

import xperm

FOLDER = Path(__file__).resolve().parents[1] / "tables"
MODELS = (
    "tkc16",
    "rosenkranz15",
    "liebe91",
    "ellison07",
    "matzler06",
    "hallikainen86_debye",
    "hallikainen86",
    "pvs3",
    "meissner12",
    "mironov09",
)


def build(name: str) -> xperm.Table:
    """With the defaults, but for the soil, whose kink would take 12 MB at its default tolerance."""
    return xperm.build_table(name, tolerance=1e-2 if name == "mironov09" else None)


def is_current(path: Path, table: xperm.Table) -> bool:
    """Whether the file is what the builder gives today, but for rounding and the date."""
    try:
        old, new = xperm.open_table(path).dataset, table.dataset
    except xperm.TableError:
        return False
    ignored = ("history", "source", "checksum")
    return (
        all(old.attrs.get(key) == value for key, value in new.attrs.items() if key not in ignored)
        and old.sizes == new.sizes
        and all(np.allclose(old[name], new[name], rtol=1e-12, atol=0) for name in new.variables)
        and all(
            np.isclose(old[name].attrs[key], new[name].attrs[key], rtol=1e-3, atol=1e-12)
            for name in new.data_vars
            for key in ("max_error_cubic", "max_error_linear")
        )
    )


def main() -> None:
    for name in MODELS:
        path, table = FOLDER / f"{name}.nc", build(name)
        current = is_current(path, table)
        if not current:
            table.save(path, overwrite=True)
        size = f"{path.stat().st_size / 1e6:.2f} MB"
        print(
            f"{name}: {'unchanged' if current else 'written'}, {dict(table.dataset.sizes)}, {size}",
            flush=True,
        )


if __name__ == "__main__":
    main()
