import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import load_workbook

from service.outputs.spreadsheets import Sheet, to_csv, to_xlsx

FORMULAS = ["=1+1", "+1+1", "-1+1", "@SUM(A1)", "\t=1+1", " =1+1"]


def csv_rows(text):
    return list(csv.reader(io.StringIO(text, newline="")))


def xlsx_cells(row):
    return load_workbook(io.BytesIO(to_xlsx([Sheet("notes", ["note"] * len(row), [row])])))["notes"][2]


@pytest.mark.parametrize("text", FORMULAS)
def test_csv_marks_a_formula_as_text(text):
    assert csv_rows(to_csv([text], [[text]])) == [["'" + text], ["'" + text]]


def test_csv_leaves_negative_numbers_alone_and_missing_ones_empty():
    assert csv_rows(to_csv("abcd", [[-1.5, -2, None, float("nan")]]))[1] == ["-1.5", "-2", "", ""]


def test_a_brazilian_csv_has_semicolons_and_decimal_commas():
    assert to_csv(["medidor", "pu"], [["m.1", 0.75]], decimal_comma=True) == "medidor;pu\r\nm.1;0,75\r\n"


def test_xlsx_stores_formulas_and_error_names_as_unchanged_text():
    row = [*FORMULAS, "#N/A"]
    assert [(cell.value, cell.data_type) for cell in xlsx_cells(row)] == [(text, "s") for text in row]


def test_xlsx_stores_numbers_as_numbers():
    assert [cell.value for cell in xlsx_cells([0.737, float("inf"), 11])] == [0.737, None, 11]


@settings(max_examples=30)
@given(st.text(st.characters(exclude_categories=()), min_size=1))
def test_any_text_stays_in_its_own_cell(text):
    assert xlsx_cells([text, 1])[1].value == 1
    assert csv_rows(to_csv("ab", [[text, 1]]).encode().decode())[1][1:] == ["1"]
