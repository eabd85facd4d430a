"""Seeded damage to synthetic files gives a result or an XpermError, quickly. XPERM_EXAMPLES=20000 runs this widely."""

import contextlib
import io
import os
import random
import subprocess
import sys
import warnings
import zipfile

import openpyxl
import pytest
from helpers import ROOT, cloudy_grid

import xperm
from xperm.files.classic import check_source

ROUNDS = int(os.environ.get("XPERM_EXAMPLES", "150"))
TABLES = [
    b'date,"f\n(GHz)",T (K),eps_real,eps_imag,notes\n1,9.5,273.15,44.25,41.5,"a\nb"\n#2,35,293.15,19.5,29,\n'
    b"Mean,1,2,3,4,\n",
    b"# Pit\n# density;Permittivity A;Permittivity B;LWC A (%);f/MHz;tan d\n300;1,5;1,6;2%;6.000,0;0,01\n",
    b"f t mass_absorption mass_absorption_sigma eps''\nGHz degC m2/kg % -\n30 5 0.2 10 -30\n",
]
PIECES = [
    *(bytes([each]) for each in b"\"',;\t\n\r #%-.e09()[]\0\xff"),
    b"-999",
    b"1e308",
    b"nan",
    b"eps'",
    b"f",
    b" A",
]
PIECES += [b"\xff\xff\xff\x7f", b"\x7f\xff\xff\xff", b"\0\0\0\0", b"(" * 500, b"9" * 500, b"," * 500, b'"\n' * 200]


def damaged(data, dice):
    data = bytearray(data)
    for _ in range(dice.randint(1, 5)):
        start, other = dice.randrange(len(data) + 1), dice.randrange(len(data) + 1)
        piece = dice.choice([dice.choice(PIECES), dice.randbytes(dice.randint(0, 4)), data[other : other + 30]])
        data[start : start + dice.choice([0, 1, len(piece), len(piece), 12])] = piece
    return bytes(data[: dice.choice([None, None, None, dice.randrange(len(data) + 1)])])


def damaged_workbook(data, dice):
    """Mostly inside the archive, since a wrong checksum is soon found."""
    if dice.random() < 0.2:
        return damaged(data, dice)
    with zipfile.ZipFile(io.BytesIO(data)) as whole, zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        target = dice.choice([*whole.namelist(), *["xl/worksheets/sheet1.xml"] * 8])
        for name in whole.namelist():
            archive.writestr(name, damaged(whole.read(name), dice) if name == target else whole.read(name))
    return out.getvalue()


def fuzz(kind, folder):
    """Runs in a process of its own, where one case may take 5 s of processor time, and all of them 3 GB."""
    import resource
    import signal
    from pathlib import Path

    path, book = Path(folder, "damaged"), openpyxl.Workbook()
    for row in (["f", "T", "eps_real"], [9.5, 273.15, 44.25], [35, 293.15, 19.5]):
        book.active.append(row)
    book.save(workbook := io.BytesIO())
    headers = []
    for form in ("NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA", "NETCDF4"):
        cloudy_grid().drop_vars(["time", "x"]).to_netcdf(path, format=form, engine="netcdf4", unlimited_dims=["time"])
        headers.append(path.read_bytes()[:700])
    resource.setrlimit(resource.RLIMIT_DATA, (3 << 30, 3 << 30))
    warnings.simplefilter("ignore")
    for seed in range(ROUNDS * (10 if kind == "header" else 1)):
        dice = random.Random(seed)
        signal.setitimer(signal.ITIMER_VIRTUAL, 5)
        print(seed, flush=True)
        with contextlib.suppress(xperm.XpermError):
            if kind == "header":
                path.write_bytes(damaged(dice.choice(headers), dice))
                os.utime(path, ns=(seed, seed))
                check_source(path)
                continue
            is_text = kind == "text"
            path.write_bytes(
                damaged(dice.choice(TABLES), dice) if is_text else damaged_workbook(workbook.getvalue(), dice)
            )
            xperm.compare(path, "hallikainen86_debye" if b"Pit" in path.read_bytes() else "tkc16")


@pytest.mark.skipif(sys.platform != "linux", reason="the caps need Linux")
@pytest.mark.parametrize("kind", ["text", "workbook", "header"])
def test_damage_gives_a_result_or_a_clear_error(kind, tmp_path):
    code = "import sys, test_fuzz; test_fuzz.fuzz(*sys.argv[1:])"
    done = subprocess.run(
        [sys.executable, "-c", code, kind, tmp_path], cwd=ROOT / "tests", capture_output=True, text=True
    )
    assert done.returncode == 0, f"seed {done.stdout.split()[-1:]}: {done.stderr[-2000:]}"
    assert len(done.stdout.split()) >= ROUNDS
