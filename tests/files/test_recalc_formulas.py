"""Ordinary formulas give what a spreadsheet gives, or are reported."""

import datetime
import math

import openpyxl
import pytest

from msb_udfs.recalc import recalculate

NAMES = {
    "levels": "=S!$B$2:$B$7",
    "first_three": "=S!$B$2:INDEX(S!$B$2:$B$7,3)",
    "three": "=1+2",
    "S!three": "=1+3",
    "drifting": "=S!B2",
    "loop": "=loop+1",
}
# Each stands in D3, beside the barrier 108. Braces mark an array formula.
EXPECTED = {
    "=0.1+0.2=0.3": True,
    '=(0.1+0.2)&""': "0.3",
    "=1+2&3+4": "37",
    '=Z9=""': True,
    "=Z9": 0.0,
    "=INDEX(B1:B20,15)": 0.0,
    "=SUM( B2 , (B3) ) + IF( B2 > 1 , 1 , 2 )": 214.0,
    "=" + "IF(B2<0,0," * 63 + "1" + ")" * 63: 1.0,
    "=" + "+".join(["B2"] * 100): 10500.0,
    "=SUMPRODUCT(--(Z:Z=0),B:B)": 669.0,
    "=SUMPRODUCT(MAX((B:B<>0)*ROW(B:B)))": 7.0,
    "=SUMPRODUCT((2:2>1)*(7:7>1))": 1.0,
    "=INDEX(A:B,500,2)": 0.0,
    "=ROWS(B:B)-COUNTBLANK(B:B)": 7.0,
    "=SUM(COUNTIF(B:B,{105,108,1}))": 2.0,
    "=1/0": "#DIV/0!",
    "=sum(b2:b3)": 213.0,
    "=SUM(B:B)": 669.0,
    "=three*2": 8.0,
    "=SUM(first_three)": 323.0,
    "=levels*2": 216.0,
    "=ABS(-levels)": 108.0,
    "=_xlfn.SINGLE(B2:B7)": 108.0,
    "=SUM(levels*2)": 216.0,
    "{=SUM(levels*2)}": 1338.0,
    "=SUMPRODUCT(--ISNUMBER(A1:B9))": 12.0,
    "=SUMPRODUCT(LN(B2:B3))": math.log(105 * 108),
    "=SUMPRODUCT(ROW(B2:B4))": 9.0,
    '=SUM(COUNTIF(levels,{">110",">0"}))': 9.0,
    "{=MAX(ABS(levels-110))}": 8.0,
    "{=SUM(IF(ISTEXT(A1:B2),1,0))}": 2.0,
    "=LOOKUP(9E+307,B1:B20)": 118.0,
    '=LOOKUP(2,1/(B1:B20<>""),A1:A20)': 0.5,
    "=LOOKUP(0.3,A2:B7)": 110.0,
    "=LOOKUP(0,A2:B7)": "#N/A",
    '=SUM(INDIRECT("levels"))': 669.0,
    "=_xlfn.LET(_xlpm.x,levels,SUMPRODUCT(SIGN(_xlpm.x)))": 6.0,
    "=IF(TRUE,1,D3)": 1.0,
}
REPORTED = {
    "=IFERROR(MY_MACRO(1),0)": "no function MY_MACRO",
    "=MSB_PRISE(1)": "msb-xl has no function MSB_PRISE",
    "=IFERROR(D3,0)+1": "circular",
    "=IFERROR(SUM((B2,B3)),0)": "union",
    "=IFERROR(SUM(B2:B4 B3:B7),0)": "intersection",
    "=IFERROR(_xlfn.LAMBDA(_xlpm.x,_xlpm.x)(1),0)": "LAMBDA",
    "=IFERROR(_xlfn.AGGREGATE(14,6,levels/1,1),0)": "cannot calculate",
    '=INDIRECT("R2C2",FALSE)': "R1C1",
    "=[1]Rates!A1": "another workbook",
    "=drifting": "relative reference",
    "=loop": "defined by itself",
    "=INDEX(A2:B7,0,2)": "several values",
    "{=SUM(BESSELJ(levels,1))}": "several values",
    "=SUM(1": "cannot be read",
    "=Missing[spot]": "no part of a table",
}


@pytest.mark.parametrize(("formula", "expected"), EXPECTED.items())
def test_formula(write_book, formula, expected):
    result = recalculate(write_book({"D3:D3" if formula[0] == "{" else "D3": formula}, NAMES))
    assert result.values == {("S", "D3"): pytest.approx(expected) if type(expected) is float else expected}
    assert not result.problems


@pytest.mark.parametrize(("formula", "reason"), REPORTED.items())
def test_what_cannot_be_calculated_is_reported(write_book, formula, reason):
    result = recalculate(write_book({"D3:D3" if formula[0] == "{" else "D3": formula}, NAMES))
    assert reason in result.problems["S", "D3"]
    assert result.values["S", "D3"] == "#N/A"


def test_a_missing_value_cannot_hide_behind_a_name_or_an_error_trap(write_book):
    cells = {
        "D1:D2": "{=MY_MACRO()}",
        "E1": "=IFERROR(unknown,0)",
        "E2": "=COUNT(D:D)",
        "E3": "=E1+1",
        "E4": '=IFERROR(INDIRECT("D1"),0)',
        "E5": "=B2",
        "E6": "='It''s here'!A1",
    }
    path = write_book(
        cells,
        {"unknown": "=S!$D$2"},
        more=lambda book, _: book.add_worksheet("It's here").write("A1", "=COUNT(S!E1)"),
    )
    result = recalculate(path)
    assert {key: value for key, value in result.values.items() if value != "#N/A"} == {("S", "E5"): 105}
    assert "depends on S!D1" in result.problems["S", "E3"]


def test_a_loop_is_reported_though_the_workbook_iterates(write_book, edit_part):
    path = write_book({"D1": "=D2/2+1", "D2": "=D1"})
    edit_part(path, "<calcPr ", '<calcPr iterate="1" ', "xl/workbook.xml")
    assert set(recalculate(path).problems) == {("S", "D1"), ("S", "D2")}


def test_subtotal_is_reported_only_where_rows_are_hidden(write_book):
    cells = {"D1": "=SUBTOTAL(109,B2:B7)"}
    assert recalculate(write_book(cells)).values["S", "D1"] == 669
    path = write_book(cells, more=lambda _, sheet: sheet.set_row(2, options={"hidden": True}))
    assert "hidden" in recalculate(path).problems["S", "D1"]


def test_a_data_table_is_not_left_stale(write_book, edit_part):
    path = write_book({"D1": "=1", "D2": 7, "E1": "=D2"})
    edit_part(path, "<f>1</f>", '<f t="dataTable" ref="D1:D2" r1="B2"/>')
    assert recalculate(path).values == dict.fromkeys([("S", "D1"), ("S", "D2"), ("S", "E1")], "#N/A")


def test_fixed_arrays_are_padded_repeated_and_cut(write_book):
    values = recalculate(write_book({"D1:E3": "{=B2:B3}", "G1:G2": "{=B2:B7}", "H4:H5": "{=ROW()}"})).values
    assert {address: value for (_, address), value in values.items()} == {
        **{"D1": 105, "E1": 105, "D2": 108, "E2": 108, "D3": "#N/A", "E3": "#N/A"},
        **{"G1": 105, "G2": 108, "H4": 4, "H5": 5},
    }


def test_a_spill_is_read_by_formulas_before_it_and_can_be_blocked(write_book):
    cells = {
        "C1": "=E3",
        "C2": "=SUM(_xlfn.ANCHORARRAY(E1))",
        "E1:E1": "=B2:B4*2",
        "G1:G1": "=B2:B4",
        "G3": 1,
    }
    values = recalculate(write_book(cells)).values
    assert (values["S", "C1"], values["S", "C2"], values["S", "G1"]) == (220, 646, "#SPILL!")


def test_a_whole_column_reaches_the_end_of_a_new_spill(write_book):
    cells = {"D1": "=SUMPRODUCT(--(E:E>0))", "E1:E1": "=_xlfn.SEQUENCE(100)"}
    assert recalculate(write_book(cells)).values["S", "D1"] == 100


def test_tables(write_book):
    def add_table(_, sheet):
        columns = [
            {"header": "Lot #", "total_function": "sum"},
            {"header": "twice", "formula": "=Lots[[#This Row],[Lot '#]]*2"},
        ]
        sheet.add_table("F1:G4", {"name": "Lots", "data": [[1], [2]], "columns": columns, "total_row": True})

    cells = {"D1": "=SUM(lots[Twice])", "D2": "=ROWS(Lots[#All])", "D3": "=SUM(Lots)"}
    cells["D4"] = '=SUM(INDIRECT("Lots[twice]"))'
    values = recalculate(write_book(cells, more=add_table)).values
    assert [values["S", address] for address in ("G3", "F4", "D1", "D2", "D3", "D4")] == [4, 3, 6, 4, 9, 6]


def test_a_date_format_does_not_round_a_number(write_book):
    def write_date(book, sheet):
        sheet.write("D1", 45000.123456789012, book.add_format({"num_format": "yyyy-mm-dd"}))

    assert recalculate(write_book({"E1": "=D1"}, more=write_date)).values["S", "E1"] == 45000.12345678901


def test_a_workbook_from_openpyxl_with_iso_dates(tmp_path):
    book = openpyxl.Workbook(iso_dates=True)
    book.active.append([datetime.date(2024, 1, 1), "=A1+1", "text", '=C1&"!"', True, "=NOT(E1)"])
    book.save(tmp_path / "book.xlsx")
    assert list(recalculate(tmp_path / "book.xlsx").values.values()) == [45293, "text!", False]
