"""The demo, and the help of each command, whose examples run on the demo's files."""

import contextlib
import importlib.util
import re
import shlex
import tomllib

import pytest
import release_record
import xarray as xr
from helpers import ROOT, invoke

import xperm
from xperm.errors import EXTRAS

GROUPS = ("xperm", "xperm plot")
COMMANDS = [each for each in release_record.commands() if each not in GROUPS]


@pytest.fixture(scope="module")
def demonstrated(tmp_path_factory):
    """A folder in which the demo has run."""
    folder = tmp_path_factory.mktemp("demo")
    with contextlib.chdir(folder):
        assert "Synthetic" in invoke("demo")
    release_record.measurements().to_csv(folder / "measurements.csv", index=False)
    return folder


def test_demo(demonstrated):
    folder = demonstrated / "xperm-demo"
    assert all((folder / f"{name}.png").read_bytes().startswith(b"\x89PNG") for name in ("demo", "storm", "day"))
    assert xperm.open_table(folder / "tkc16.nc").material == "water"
    assert xr.load_dataset(folder / "results.nc")["liquid_water_path"].max() > 0.1
    assert "--overwrite" in invoke("demo", folder, status=1)
    assert all("synthetic" in xr.load_dataset(each).source for each in folder.glob("[!t]*.nc"))


def test_the_demos_day_is_retrieved_within_its_uncertainty(demonstrated):
    day, found = (xr.load_dataset(demonstrated / f"xperm-demo/{name}.nc") for name in ("day", "day_lwp"))
    assert (found.lwp.isnull() == day.rain).all()
    assert (abs(found.lwp - day.true_lwp) / found.lwp_total_uncertainty).max() < 2
    assert found.clear_sky[:400].all() and not found.clear_sky[day.true_lwp > 0.02].any()  # a block's first minute too


def test_without_matplotlib_the_demo_draws_nothing_and_says_why(tmp_path, monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda name, *more: None if name == "matplotlib" else find(name))
    assert "pip install matplotlib" in invoke("demo", tmp_path)
    assert (tmp_path / "day_lwp.nc").exists() and not list(tmp_path.glob("*.png"))


def test_the_advice_for_an_extra_names_its_packages():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["optional-dependencies"]
    assert extras["all"] == [f"xperm[{','.join(EXTRAS)}]"]
    assert all([each.partition(">")[0] for each in extras[name]] == EXTRAS[name].split() for name in EXTRAS)


@pytest.mark.parametrize("group", GROUPS)
def test_no_summary_is_cut_short(group):
    listed = invoke(*group.split()[1:], "--help").partition("Commands:")[2]
    assert listed and "..." not in listed


@pytest.mark.parametrize("command", COMMANDS)
def test_the_help_is_tidy_and_its_example_runs(command, demonstrated):
    text = invoke(*command.split()[1:], "--help")
    assert not re.search(r"\[\[|[{<]|\.\.\.\S*\.\.\.|None", text)
    examples = text.partition("Example:")[2].strip().splitlines()
    assert examples
    with contextlib.chdir(demonstrated):
        for line in examples:
            assert line.strip().startswith(command)
            invoke(*shlex.split(line)[1:])


def test_map_lists_the_roles():
    assert {"temperature,", "rain,", "salinity,", "vertical,"} <= set(invoke("apply", "--help").split())


def test_the_readers_replace_nothing_without_leave(tmp_path):
    mine = tmp_path / "xperm_table.h"
    mine.write_text("my changes")
    assert "--overwrite" in invoke("readers", tmp_path, status=1)
    assert list(tmp_path.iterdir()) == [mine] and mine.read_text() == "my changes"
    invoke("readers", tmp_path, "--overwrite")
    assert all((tmp_path / each.name).read_bytes() == each.read_bytes() for each in ROOT.glob("tables/xperm_table.*"))
