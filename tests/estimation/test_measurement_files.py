"""Measurements as people keep them. The files written here are synthetic."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from helpers import invoke, shared, strict, told, warns

import xperm
from xperm.estimation.observations import Observations

pytestmark = strict
HEADER = "frequency,temperature,eps_real,eps_imag"
ROWS = ["9.5,273.15,44.25,41.5", "35,293.15,19.5,29"]
CLEAN = [[9.5, 273.15, 44.25, 41.5], [35, 293.15, 19.5, 29]]
NAMES = ["frequency", "temperature", "permittivity_real", "permittivity_imag"]


@pytest.fixture
def saved(tmp_path):
    def save(*lines):
        (tmp_path / "saved.csv").write_text("\n".join(lines), encoding="utf-8")
        return tmp_path / "saved.csv"

    return save


@pytest.mark.parametrize(
    ("name", "model", "counts", "warning"),
    [
        ("average_row.csv", "tkc16", [8, 8], "summary.*row 10"),
        ("hash_row.csv", "pvs3", [8, 8], None),
        ("loss_column_ignored.csv", "tkc16", [8, 8], None),
        ("snow_temperature_ignored.csv", "pvs3", [2, 2], None),
        ("fill_value.csv", "tkc16", [6, 8], "fill value.*rows 2, 3"),
        ("blank_temperature.csv", "tkc16", [1, 1], "incomplete, rows 3, 4"),
        ("multiline_note.csv", "tkc16", [8, 8], None),
        ("multiline_header.csv", "tkc16", [8, 8], None),
        ("time_column.csv", "tkc16", [8, 8], None),
        ("negative_loss.csv", "pvs3", [3, 3], None),
        ("heading_re_im.csv", "tkc16", [8, 8], None),
        ("percent_cells.csv", "pvs3", [2, 2], None),
        ("workbook.xlsx", "tkc16", [8, 8], None),
    ],
)
def test_the_reported_files(name, model, counts, warning):
    path, free = shared(f"faults/measurements/{name}"), ["a1"] if model == "tkc16" else "depolarization"
    with told() as said:
        assert xperm.compare(path, model)["n"].tolist() == counts
        assert xperm.fit(path, model=model, free=free).observations == sum(counts)
    assert len(said) == 2 * bool(warning) and all(pd.Series(said, dtype=str).str.contains(warning or ""))


def test_the_reported_values():
    def table(name):
        return Observations(shared(f"faults/measurements/{name}")).table

    assert table("snow_temperature_ignored.csv")["temperature"].tolist() == pytest.approx([253.15, 248.15])
    assert table("percent_cells.csv")["snow_liquid"].tolist() == [0.02, 0.05]
    assert table("negative_loss.csv")["permittivity_imag"].tolist() == [-0.001, 0.27, 0.08]
    np.testing.assert_array_equal(table("workbook.xlsx"), table("multiline_note.csv"))


@pytest.mark.parametrize(
    ("real", "imag"),
    [
        ("Re(eps)", "Im(eps)"),
        ("eps1", "eps2"),
        ("eps_r'", "eps_r''"),
        ("eps_prime", "eps_double_prime"),
        ("eps_r", "eps_i"),
        ("eps_re", "eps_img"),
        ("Real permittivity", "Imaginary permittivity"),
        ("Dielectric constant", "Dielectric loss"),
        ("Re[ε]", "ε″ (-)"),
        ("$\\epsilon'$", "$\\epsilon''$"),
    ],
)
def test_the_usual_spellings(real, imag, saved):
    np.testing.assert_array_equal(Observations(saved(f"f,T,{real},{imag}", *ROWS)).table[NAMES], CLEAN)


@pytest.mark.parametrize("heading", ["loss tangent", "tan δ", "tan(delta)", "tand"])
def test_a_loss_tangent(heading, saved):
    table = Observations(saved(f"f,T,eps',{heading},eps_real_stdev", "9.5,273.15,40,0.5,2%")).table
    assert table[["permittivity_imag", "permittivity_real_sigma"]].values.tolist() == [[20, 0.8]]


@pytest.mark.parametrize(
    "lines",
    [
        ["# columns: " + HEADER, *ROWS],
        ["% frequency and eps_real of run 2", "% " + HEADER.replace(",", ", "), *(r.replace(",", " ") for r in ROWS)],
        ["#," + HEADER, *(f"#{k},{row}" for k, row in enumerate(ROWS))],
        ["site," + HEADER, f'"#north, high",{ROWS[0]}', '# a note, with an "open quote', f"#B2,{ROWS[1]}"],
        [HEADER + ",notes", ROWS[0] + ',"one\r\n# two\n\nthree, 4"', ROWS[1] + ',5" horn'],
        ["t (min),t," + HEADER, *(f"1,2,{row}" for row in ROWS)],
        ["site frequency temperature eps_real eps_imag", *(f'"a b" {row.replace(",", " ")}' for row in ROWS)],
    ],
)
def test_other_layouts(lines, saved):
    np.testing.assert_array_equal(Observations(saved(*lines)).table[NAMES], CLEAN)


@pytest.mark.parametrize(
    ("extra", "warning"),
    [
        ("Mean,283,31,35", "summary.*row 4"),
        ("St. Dev.:,1", "summary.*row 4"),
        ("# 10,280,50,38", "commented out: row 4"),
        ("10,280,,", "without a measured value: row 4"),
        ("10,280,9999,-9999", "fill value"),
    ],
)
def test_each_row_that_is_left_out_is_named(extra, warning, saved):
    with told() as said:
        assert xperm.compare(saved(HEADER, *ROWS, extra), "tkc16")["n"].tolist() == [2, 2]
    assert pd.Series(said).str.contains(warning).any()


def test_a_dataframe_gets_the_same_care():
    frame = pd.DataFrame([*CLEAN, [20, 283, 31, 35], [10, 280, -999, 38]], ["a", "b", "Total", "c"], NAMES)
    with told() as said:
        assert xperm.compare(frame, "tkc16")["n"].tolist() == [2, 3]
    assert "row Total" in said[0] and "row c" in said[1]


def test_an_open_quote_does_not_swallow_rows(saved):
    with pytest.raises(xperm.InputError, match="row 2: a quotation mark is not closed"):
        Observations(saved(HEADER + ",notes", ROWS[0] + ',"first', ROWS[1] + ",second", ROWS[1] + ',third"'))


def test_columns_are_reported_and_can_be_named(saved, tmp_path):
    path = saved("id,f,T,eps_real,probe 2", *(f"1,{row}" for row in ROWS))
    with warns("'probe 2' is not used"):
        fit = xperm.fit(path, free=["a1"])
    assert fit.columns_ignored == ("id", "probe 2") and "'eps_real' as permittivity_real" in repr(fit)
    assert xperm.compare(path, "tkc16", columns={"probe 2": None}).attrs["columns_ignored"] == ("id", "probe 2")
    np.testing.assert_array_equal(Observations(path, {"eps_imag": "probe 2"}).table[NAMES], CLEAN)
    with pytest.raises(xperm.InputError, match="Did you mean 'probe 2'"):
        Observations(path, {"eps_imag": "probe2"})
    path = saved("f,eps_real,probe 2", "9.5,44.25,41.5")
    options = ["--free", "a1", "--column", "permittivity_imag=probe 2", "--constant", "temperature=273.15"]
    assert "'probe 2' as permittivity_imag" in invoke("fit", path, "-o", tmp_path / "fit.nc", *options)


@pytest.mark.parametrize(
    ("lines", "model", "message"),
    [
        (["nu,Tw,A,B", *ROWS], "tkc16", "headings found are 'nu', 'Tw', 'A', 'B'"),
        (["T,eps_real", "280,50"], "tkc16", "constants={'frequency'"),
        ([HEADER, "6e9,293,72,24"], "tkc16", r"'Frequency \(Hz\)'"),
        (["f,density,liquid,eps_real", "6,0.3,0,1.5"], "pvs3", r"'Density \(g/cm3\)'"),
        (["f,density,liquid,eps_real", "6,300,2,1.5"], "pvs3", r"'Liquid \(%\)'"),
        ([HEADER, "6,293%,72,24"], "tkc16", "cannot be in percent"),
    ],
)
def test_a_refusal_has_advice_for_what_is_at_fault(lines, model, message, saved):
    with pytest.raises(xperm.InputError, match=message) as caught:
        xperm.compare(saved(*lines), model)
    assert "°C" not in str(caught.value)


@pytest.mark.parametrize("factor", [10, 0.1])
def test_a_gross_outlier_is_named(factor):
    frequency = np.geomspace(2, 200, 12)
    rows = pd.DataFrame({"f": frequency, "T": 283.15, "eps_real": xperm.permittivity(frequency, 283.15).real})
    rows.loc[5, "eps_real"] *= factor
    for call in (lambda: xperm.fit(rows, free=["a1"]), lambda: xperm.compare(rows, ["liebe91", "ellison07"])):
        with warns("outlier in row 5:"):
            call()


def test_a_snowex_pit_as_it_is():
    path = shared("data/measurements/snowex_COGMST_20200312_lwc.csv")
    pit = pd.read_csv(path, skiprows=7).values
    squares = [
        (xperm.snow_permittivity(1.0, pit[:, 2], pit[:, 5 + k] / 100, model="pvs3").real - pit[:, 3 + k]) ** 2
        for k in (0, 1)
    ]
    for options in ({"constants": {"frequency": 1.0}}, {"frequency": 1.0}):
        assert xperm.compare(path, "pvs3", **options)["rss"].item() == pytest.approx(np.sum(squares))
    second = xperm.compare(path, "pvs3", frequency=1.0, columns={"permittivity_real": "Permittivity B"})
    assert second["rss"].item() == pytest.approx(squares[1].sum())


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About these data"])
    for title, density in (("pit 1", 300), ("pit 2", 350)):
        page = book.create_sheet(title)
        for row in (["Pit"], [], ["f\n(GHz)", "density", "Liquid (%)", "ε′"], [6, density, 0.02, 1.7, None, "note"]):
            page.append(row)
        page["C4"].number_format = "0%"
    book.save(tmp_path / "pits.xlsx")
    with warns("only the sheet 'pit 1'"):
        assert Observations(tmp_path / "pits.xlsx").table.values.tolist() == [[6, 300, 0.02, 1.7]]
    assert Observations(tmp_path / "pits.xlsx", sheet="pit 2").table["snow_density"].item() == 350


def test_sizes_past_the_limits_are_refused_at_once(tmp_path):
    import netCDF4

    for axis in ("row", "frequency"):  # The second is a coordinate, which xarray would read on opening the file.
        with netCDF4.Dataset(tmp_path / f"{axis}.nc", "w") as file:
            file.createDimension(axis, 2_000_000_000)
            for name in ("frequency", "eps_real"):
                file.createVariable(name, "f8", axis, chunksizes=[1000])
        with pytest.raises(xperm.InputError, match="size limit"):
            xperm.compare(tmp_path / f"{axis}.nc", "tkc16")
    crossed = xr.Dataset({"eps_real": ("a", np.ones(50_000)), "frequency": ("b", np.ones(50_000))})
    with pytest.raises(xperm.InputError, match="size limit"):
        xperm.compare(crossed, "tkc16")
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(101_000_000))
    (tmp_path / "vast.xlsx").write_bytes(packed.getvalue())
    with pytest.raises(xperm.InputError, match="size limit"):
        xperm.compare(tmp_path / "vast.xlsx", "tkc16")
