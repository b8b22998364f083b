import csv
import io
import json
import re
from contextlib import suppress

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from polewatch.assessment.inventory import read_inventory
from polewatch.assessment.ranking import rank
from polewatch.assessment.sheets import write_sheet
from polewatch.cli import build_app
from polewatch_node.errors import UserError

HEADER = (
    "id,detail,height (ft),base_diameter (in),tip_diameter (in),wall (in),sides,drag_area (ft2),"
    "centre_of_pressure (ft)\n"
)
STOUT = "Café,aashto-steel:E,80,30,15,0.5,12,9.9,\n"
KANSAS = "Kansas,aashto-steel:E,100,18,5.6,0.188,12,9.9,45\n"
CLEAN = HEADER + STOUT + KANSAS


def ranked(path, content=None, method="high-mast"):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return rank(method, read_inventory(path)[0]).as_json()


def workbook():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes come first"])
    sheet = book.create_sheet()
    sheet.append(["District 4"])
    for row in csv.reader(io.StringIO(CLEAN)):
        sheet.append([float(cell) if cell[:1].isdigit() else cell or None for cell in row])
    book.save(stream)
    return stream.getvalue()


VARIANTS = {
    "clean": CLEAN,
    "xlsx": workbook(),
    "utf-16, tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "cp1252, crlf": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "title, empty rows": f'\ufeffPoles, "District 4\n\n{HEADER},,,\n{STOUT}\n{KANSAS}',
    "letter case": HEADER.upper().replace("_", " ") + STOUT + KANSAS,
    "units as suffixes": HEADER.replace(" (", "_").replace(")", "") + STOUT + KANSAS,
    "a row of units": re.sub(r" \(.*?\)", "", HEADER) + ",,ft,in,in,in,,sq ft,ft\n" + STOUT + KANSAS,
    "units in cells": HEADER
    + STOUT
    + KANSAS.replace("100,18", "30.48 m,457.2 mm").replace("0.188", "47/250"),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_ordinary_variants_give_the_report_s_life(variant, tmp_path):
    result = ranked(tmp_path / "poles.csv", VARIANTS[variant])
    lives = [(pole["id"], pole["life_years"]) for pole in result["poles"]]
    assert (lives, result["bad_rows"]) == ([("Kansas", pytest.approx(16.3, abs=0.05)), ("Café", None)], [])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0.188", "thin", "row 2: wall: 'thin' does not start with a number"),
        ("0.188", "", "row 2: wall: this is empty"),
        ("0.188", "0,188,x", "row 2: it has more cells"),
        ("aashto-steel:E", "Z", "row 2: detail: 'Z' is not a known detail"),
        ("aashto-steel:E", "", "row 2: detail: this is empty"),
        ("100", "-100", "row 2: height: "),
        ("9.9", "", "row 2: drag_area: this is empty"),
    ],
)
def test_a_bad_row_is_reported_and_the_rest_go_on(old, new, words, tmp_path):
    result = ranked(tmp_path / "poles.csv", HEADER + KANSAS.replace(old, new) + STOUT)
    assert [pole["id"] for pole in result["poles"]] == ["Café"]
    assert words in result["bad_rows"][0]["error"]


def test_a_stray_quote_swallows_no_pole(tmp_path):
    assert len(ranked(tmp_path / "poles.csv", HEADER + '"' + STOUT + KANSAS)["poles"]) == 2


def test_no_unit_and_no_separator_is_guessed(tmp_path):
    (bad,) = ranked(tmp_path / "poles.csv", HEADER.replace("wall (in)", "wall") + KANSAS)["bad_rows"]
    assert "has no unit" in bad["error"]
    (bad,) = ranked(tmp_path / "poles.csv", HEADER + 'A,en1993:71,100,18,6,"1,125",12,10,\n')["bad_rows"]
    assert "ambiguous" in bad["error"]


def test_rows_may_name_site_files(examples, tmp_path):
    names = ["kansas-high-mast", "new-jersey-luminaire", "absent"]
    result = ranked(
        tmp_path / "poles.csv", "site\n" + "".join(f"{examples / name}.toml\n" for name in names), "all"
    )
    assert [pole["id"] for pole in result["poles"]] == names[1::-1]
    assert result["poles"][0]["stress_ratio"] == pytest.approx(115 / 13, rel=0.01)
    assert "row 4" in result["bad_rows"][0]["error"]


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    rows = [["=1+1", "@A1", "007", -2.5, "bell\x07"]]
    write_sheet(tmp_path / "out.xlsx", rows)
    write_sheet(tmp_path / "out.csv", rows)
    cells = openpyxl.load_workbook(tmp_path / "out.xlsx").active[1]
    assert [(cell.value, cell.data_type) for cell in cells[:4]] == [
        ("=1+1", "s"),
        ("@A1", "s"),
        ("007", "s"),
        (-2.5, "n"),
    ]
    assert (tmp_path / "out.csv").read_text("utf-8-sig").startswith("'=1+1,'@A1,007,-2.5")


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    base=st.sampled_from([CLEAN.encode(), VARIANTS["xlsx"]]),
    place=st.floats(0, 1),
    cut=st.integers(0, 12),
    junk=st.binary(max_size=8) | st.text('0123456789,.;"/e- \n', max_size=8).map(str.encode),
)
def test_a_damaged_inventory_loses_no_row_in_silence(base, place, cut, junk, tmp_path):
    at, path = int(place * len(base)), tmp_path / "poles.csv"
    with suppress(UserError):
        result = ranked(path, base[:at] + junk + base[at + cut :])
        assert len(result["poles"]) + len(result["bad_rows"]) == len(read_inventory(path)[0])


def test_the_command_ranks_the_example(examples, tmp_path):
    arguments = ["assess", "all", examples / "inventory.csv", "-o", tmp_path / "ranked.xlsx", "--json"]
    result = json.loads(CliRunner().invoke(build_app(), list(map(str, arguments))).stdout)
    ratios = [pole["stress_ratio"] for pole in result["poles"]]
    assert (len(ratios), ratios) == (6, sorted(ratios, reverse=True))
    sheet = openpyxl.load_workbook(tmp_path / "ranked.xlsx").active
    assert [cell.value for cell in sheet["B"]][1:] == [pole["id"] for pole in result["poles"]]
