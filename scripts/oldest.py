"""Print the oldest version of each runtime dependency that pyproject.toml allows, as pip constraints."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).resolve().parents[1] / "pyproject.toml").read_text())["project"]
extras = [project["optional-dependencies"][name] for name in ("cluster", "excel", "grib", "plot", "zarr")]
for requirements in (project["dependencies"], *extras):
    for requirement in requirements:
        print(requirement.replace("[array]", "").partition(",")[0].replace(">=", "=="))
