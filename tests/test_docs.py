import os
import re
import shutil
import subprocess
import sys

import model_table
import pytest
from helpers import ROOT


def examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "page", [*filter(examples, [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))])], ids=lambda p: p.name
)
def test_the_examples_run(page, tmp_path, monkeypatch, own_registries):
    monkeypatch.chdir(tmp_path)
    exec(compile("\n".join(examples(page)), page.name, "exec"), {"__name__": "manual"})


def test_the_table_of_models_is_current():
    assert model_table.PAGE.read_text(encoding="utf-8") == model_table.page(), "run scripts/model_table.py"


def test_a_model_added_as_the_manual_says_appears_everywhere(tmp_path):
    package = shutil.copytree(ROOT / "src/xperm", tmp_path / "xperm")
    (package / "materials/water/manual.py").write_text(
        examples(ROOT / "docs/architecture.md")[0].replace('"mine"', '"from_the_manual"')
    )
    registry = package / "materials/water/__init__.py"
    registry.write_text(registry.read_text().replace("papers=(", 'papers=("manual",'))

    def run(*arguments):
        return subprocess.check_output(
            [sys.executable, *arguments], cwd=tmp_path, env=os.environ | {"PYTHONPATH": "."}, text=True
        )

    assert "from_the_manual" in run("-m", "xperm", "models")
    run("-m", "xperm", "build", "from_the_manual", "-o", "t.nc", "--channels", "10")
    code = "import xarray, xperm; t = xarray.DataArray(275.0, attrs={'units': 'K'}); "
    printed = run("-c", code + "print(*t.perm.permittivity(10, model=['from_the_manual', 't.nc']).values)")
    assert [complex(each) for each in printed.split()] == pytest.approx(2 * [42.5 + 37.5j])
