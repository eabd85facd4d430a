"""The species of the models' own microphysics. A scheme is some rows of schemes.csv."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_WHOLE = {"diameters": (1e-7, 0.1), "sizes": 600, "spacing": "log", "keeps_mass": True}


def rows() -> Iterator[tuple[str, str, str, dict[str, Any]]]:
    """Each scheme and role, and its species: the name of a built-in scheme to start from, if any, and arguments."""
    lines = Path(__file__).with_suffix(".csv").read_text(encoding="utf-8").splitlines()
    for row in csv.DictReader(each for each in lines if not each.startswith("#")):
        if row["rule"].startswith("wsm_"):
            yield row["scheme"], row["role"], "wsm6", _WHOLE if row["rule"] == "wsm_snow" else {}
        else:
            yield row["scheme"], row["role"], "", _WHOLE | _arguments(row)


def _arguments(row: dict[str, str]) -> dict[str, Any]:
    given: dict[str, Any] = {"phase": "water" if row["role"] == "rain" else "ice", "particle": row["particle"]}
    given |= {
        "mass": (float(row["a"]), float(row["b"])),
        "shape": float(row["nu"] or 0),
        "tail": float(row["gamma"] or 1),
    }
    if row["rule"] == "number":
        return given | {"mean_masses": (float(row["least_mass"]), float(row["greatest_mass"]))}
    return given | (
        {"intercept": float(row["intercept"])} if row["rule"] == "intercept" else {"distribution": row["rule"]}
    )
