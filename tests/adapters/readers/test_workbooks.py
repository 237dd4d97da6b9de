"""Error cells and percentages in workbooks. The .xls fixtures hold made-up figures."""

import io
import re
import zipfile
from decimal import Decimal as D

import pytest
import xlsxwriter
from support import ROOT, indices, pair

XLS = ROOT / "tests" / "fixtures" / "xls"
THREE = {
    "indices": indices("2024-04-01", three=["1001", "1002", "1003"]),
    "prices": "date,code,close\n2024-04-01,1001,1\n2024-04-01,1002,1\n2024-04-01,1003,1\n",
}


def xlsx(fill):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        book.add_worksheet("表紙").write(0, 0, "見本")
        fill(book, book.add_worksheet("終値"))
    return file.getvalue()


def respelt(content, change):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            new.writestr(name, change(text) if name.startswith("xl/worksheets/") else text)
    return file.getvalue()


SPELLINGS = {
    "as Excel writes": lambda text: text,
    "prefixed tags": lambda text: re.sub(r"<(/?)(?=\w)", r"<\1x:", text).replace('xmlns="', 'xmlns:x="'),
    "single quotes": lambda text: text.replace('"', "'"),
    "no references": lambda text: re.sub(r' r="\w+"', "", text),
}


def ods(*rows):
    names = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    body = "".join(
        f"<table:table-row>{''.join(c if c[0] == '<' else text.format(c) for c in row)}</table:table-row>"
        for row in rows
    )
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {names} xmlns:calcext="urn:calcext"><office:body><office:spreadsheet>'
            f'<table:table table:name="終値">{body}</table:table></office:spreadsheet></office:body></office:document-content>',
        )
    return file.getvalue()


def test_an_xls_gives_its_closes_and_an_empty_cell_is_no_trade(book):
    book.load(**pair(), **{"p.xls": (XLS / "prices.xls").read_bytes()})
    assert book.sql("SELECT close FROM closes ORDER BY date, code")["close"] == [1000, 2000, D("1100.5"), None]


@pytest.mark.parametrize("name", ["error.xls", "failed-formula.xls"])
def test_an_error_in_an_xls_is_refused_with_its_sheet(book, name):
    (problem,) = book.refused(**pair(), **{name: (XLS / name).read_bytes()})
    assert ("sheet 終値, cell C5 holds an error" in problem.cause, problem.row) == (True, 5)


def test_a_cut_xls_is_refused(book):
    assert "not a workbook" in book.refused(**{"p.xls": (XLS / "prices.xls").read_bytes()[:1500]})[0].cause


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_an_error_in_an_xlsx_is_refused_however_it_is_spelt(book, spelling):
    def fill(_, sheet):
        sheet.write_row(0, 0, ["date", "code", "close"])
        sheet.write_row(1, 0, ["2024-04-01", 1001])
        sheet.write_formula(1, 2, "=NA()", None, "#N/A")

    (problem,) = book.refused(**pair(), **{"p.xlsx": respelt(xlsx(fill), SPELLINGS[spelling])})
    assert "sheet 終値, cell C2 holds an error" in problem.cause


def test_an_error_in_an_ods_is_refused(book):
    error = '<table:table-cell office:value-type="string" office:string-value="" calcext:value-type="error"/>'
    content = ods(["date", "code", "close"], ["2024-04-01", "1001", error])
    assert "cell C2 holds an error" in book.refused(**pair(), **{"p.ods": content})[0].cause


def percentages(book, sheet):
    sheet.write_row(0, 0, ["code", "listed_shares", "浮動株比率（％）"])
    for row, (value, shown) in enumerate([(0.5, 9), (0.25, "0.0%"), (75, '0"%"')], 1):
        sheet.write_row(row, 0, [1000 + row, 1000])
        sheet.write(row, 2, value, book.add_format({"num_format": shown}))


PERCENT = '<table:table-cell office:value-type="percentage" office:value="{}"/>'
PERCENT_FILES = {
    "s.xls": (XLS / "percent.xls").read_bytes(),
    "s.xlsx": xlsx(percentages),
    "prefixed.xlsx": respelt(xlsx(percentages), SPELLINGS["prefixed tags"]),
    "s.ods": ods(["code", "listed_shares", "ffw %"], ["1001", "1000", PERCENT.format(0.5)], ["1002", "1000", PERCENT.format(0.25)], ["1003", "1000", "75"]),
}  # fmt: skip


@pytest.mark.parametrize("name", PERCENT_FILES)
def test_a_percentage_under_a_heading_with_a_per_cent_sign_is_divided_once(book, name):
    book.load(**THREE, **{name: PERCENT_FILES[name]})
    assert book.shares("three") == {"1001": 500, "1002": 250, "1003": 750}
