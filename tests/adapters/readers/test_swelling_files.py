"""Small files that stand for far more than they hold, and figures that a number format shows in a multiple."""

import io
import struct
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter
from support import indices, pair

from indexledger import InputError
from indexledger.adapters.readers import limits
from indexledger.adapters.readers.formats.containers import sheets_in
from indexledger.adapters.readers.formats.number_formats import VARIES, power_shown
from indexledger.adapters.readers.published import read_published

LONG = "x" * 30_000
PRICES = [["date", "code", "close"], ["2024-04-01", 1001, 1000], ["2024-04-01", 1002, 2000]]
ONE = {"indices": indices("2024-04-01", one=["1001"]), "prices": "date,code,close\n2024-04-01,1001,1000\n"}


def placed(rows):
    return {(row, column): value for row, values in enumerate(rows) for column, value in enumerate(values)}


def zipped(parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def rewritten(content, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name.replace(old, new): archive.read(name).decode().replace(old, new) for name in archive.namelist()}
    return zipped(parts)


# Each writer takes {(row, column): value}. None is a formatted blank, and a float is shown in thousands.
def xlsx(cells, shown="#,##0,", sheets=1, **options):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, options) as book:
        style = book.add_format({"num_format": shown})
        for sheet in [book.add_worksheet() for _ in range(sheets)]:
            for place, value in cells.items():
                sheet.write(*place, value, None if isinstance(value, str | int) else style)
    return file.getvalue()


def ods_of(rows):
    names = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "style", "number"))
    content = (
        f"<office:document-content {names}><office:automatic-styles>"
        '<number:number-style style:name="N1"><number:number number:display-factor="1000"/></number:number-style>'
        '<style:style style:name="k" style:family="table-cell" style:data-style-name="N1"/></office:automatic-styles>'
        f'<office:body><office:spreadsheet><table:table table:name="Sheet1">{rows}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def ods(cells):
    text, last = "", (-1, -1)
    for (row, column), value in sorted(cells.items()):
        if row > last[0]:
            gap = f'<table:table-row table:number-rows-repeated="{row - last[0] - 1}"><table:table-cell/></table:table-row>'
            text += "</table:table-row>" * bool(text) + gap * (row > last[0] + 1) + "<table:table-row>"
            last = (row, -1)
        text += f'<table:table-cell table:number-columns-repeated="{column - last[1] - 1}"/>' * (column > last[1] + 1)
        style = "" if isinstance(value, str | int) else 'table:style-name="k"'
        kind = 'string" office:string-value' if isinstance(value, str) else 'float" office:value'
        text += f"<table:table-cell {style} " + f'office:value-type="{kind}="{value}"' * (value is not None) + "/>"
        last = (row, column)
    return ods_of(text + "</table:table-row>")


def xls(cells):
    def record(kind, data=b""):
        return struct.pack("<2H", kind, len(data)) + data

    def start(kind):
        return record(0x809, struct.pack("<2H12x", 0x600, kind))

    texts = list(dict.fromkeys(value for value in cells.values() if isinstance(value, str)))
    head = start(5) + record(0x41E, struct.pack("<2HB", 164, 6, 0) + b"#,##0,")
    head += b"".join(record(0xE0, struct.pack("<2H16x", 0, number)) for number in (0, 164))
    head += record(0xFC, struct.pack("<2I", len(texts), len(texts)))
    for text in texts:
        for at in range(0, len(text), 4000):
            head += record(
                0x3C, struct.pack("<H", len(text)) * (not at) + b"\1" + text[at : at + 4000].encode("utf-16-le")
            )
    stream = head + record(0x85, struct.pack("<IHBB", len(head) + 22, 0, 6, 0) + b"Sheet1") + record(0x0A) + start(16)
    stream += record(0x200, struct.pack("<2I3H", 0, max(r for r, _ in cells) + 1, 0, max(c for _, c in cells) + 1, 0))
    for place, value in sorted(cells.items()):
        cell = struct.pack("<3H", *place, not isinstance(value, str | int))
        if isinstance(value, str):
            stream += record(0xFD, cell + struct.pack("<I", texts.index(value)))
        else:
            stream += record(0x201, cell) if value is None else record(0x203, cell + struct.pack("<d", value))
    stream += record(0x0A)
    count, end = max(len(stream) // 512 + 1, 8), -2
    tables = count // 126 + 1
    links = [*[-3] * tables, end, *range(tables + 2, tables + count + 1), end]
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H10x8i", 62, 3, 0xFFFE, 9, 6, tables, tables, 0, 4096, end, 0, end, 0
    )
    entries = b"".join(
        struct.pack("<64sHBB3i36xiQ", name.encode("utf-16-le"), 2 * len(name) + 2, kind, 1, -1, -1, child, first, size)
        for name, kind, child, first, size in (
            ("Root Entry", 5, 1, end, 0),
            ("Workbook", 2, -1, tables + 1, count * 512),
        )
    )
    return (
        (header + struct.pack(f"<{tables}i", *range(tables))).ljust(512, b"\xff")
        + struct.pack(f"<{len(links)}i", *links).ljust(tables * 512, b"\xff")
        + entries.ljust(512, b"\0")
        + stream.ljust(count * 512, b"\0")
    )


def parquet(columns, **options):
    file = io.BytesIO()
    pq.write_table(pa.table(columns), file, compression="zstd", store_schema=False, **options)
    return file.getvalue()


def repeated(value, times):
    return pa.DictionaryArray.from_arrays(pa.repeat(0, times), [value])


@pytest.fixture(params=[xlsx, xls, ods])
def write(request):
    return lambda cells, stem="p": {f"{stem}.{request.param.__name__}": request.param(cells)}


def test_a_stray_cell_far_away_is_refused_by_name(book, write):
    (problem,) = book.refused(**pair(), **write(placed(PRICES) | {(65_535, 255): 1}))
    assert ("with cell IV65536, the sheet Sheet1" in problem.cause, problem.row) == (True, 65_536)


def test_a_formatted_blank_far_away_is_nothing(book, write):
    book.load(**pair(), **write(placed(PRICES) | {(65_535, 255): None}))
    assert book.sql("SELECT close FROM closes ORDER BY code")["close"] == [1000, 2000]


def test_the_areas_of_sheets_add_up(book):
    assert "Sheet2" in book.refused(**{"p.xlsx": xlsx({(29_999, 99): 1}, sheets=2)})[0].cause  # 3 million each


@pytest.mark.parametrize("writer", [xlsx, xls])
def test_a_long_shared_text_counts_in_every_cell(book, writer):
    content = writer(placed([["a", "b"], *[[LONG] * 10] * 300]))  # 90 MB
    assert "text of its cells" in book.refused(**{f"p.{writer.__name__}": content})[0].cause


@pytest.mark.parametrize(
    ("across", "text"), [(9000, LONG), (1, '<text:s text:c="2000000000"/>')], ids=["cells", "spaces"]
)
def test_what_an_ods_repeats_counts_each_time(book, across, text):
    cell = f'<table:table-cell table:number-columns-repeated="{across}" office:value-type="string"><text:p>{text}</text:p></table:table-cell>'
    assert (
        "text of its cells" in book.refused(**{"p.ods": ods_of(f"<table:table-row>{cell}</table:table-row>")})[0].cause
    )


def test_a_false_count_of_texts_is_refused(book):
    content = rewritten(xlsx(placed(PRICES)), 'uniqueCount="4"', 'uniqueCount="2000000000"')
    assert "claims to hold" in book.refused(**{"p.xlsx": content})[0].cause


@pytest.mark.parametrize("kind", ["plain", "in a list", "by prefix"])
def test_a_long_text_counts_in_every_row_of_a_parquet_file(book, monkeypatch, kind):
    monkeypatch.setattr(limits, "FREE_TEXT_BYTES", 10**6)
    column, options = repeated(LONG, 100), {}
    if kind == "in a list":
        column = pa.ListArray.from_arrays([0, 100], column)
    elif kind == "by prefix":
        column, options = column.cast(pa.string()), {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}
    assert "text of its cells" in book.refused(**{"p.parquet": parquet({"code": column}, **options)})[0].cause


def test_a_parquet_file_of_runs_is_refused_by_reconcile_too(book):
    book.load(**ONE, securities="code,listed_shares,ffw\n1001,1000,1\n")
    content = parquet({"date": repeated("2024-04-01", 2_100_000), "level": repeated("1", 2_100_000)})
    with pytest.raises(InputError, match="number of cells"):
        book.reconcile("one", book.write(**{"l.parquet": content}) / "l.parquet")


def test_rows_that_are_no_prices_are_held_to_the_size_of_the_file(book, monkeypatch):
    monkeypatch.setattr(limits, "FREE_RECORDS", 100)
    content = parquet(
        {name: repeated(text, 9000) for name, text in {"code": "1001", "listed_shares": "1", "ffw": "1"}.items()}
    )
    assert any("rows is over the limit" in problem.cause for problem in book.refused(**{"s.parquet": content}))


@pytest.mark.parametrize(("figure", "shares"), [(2_000_123.0, 2_000_123), (2000, 2_000_000), ("2,000", 2_000_000)])
def test_thousands_in_the_format_and_in_the_heading_count_once(book, write, figure, shares):
    book.load(**ONE, **write(placed([["code", "上場株式数（千株）", "ffw"], [1001, figure, 1]]), "s"))
    assert book.shares("one") == {"1001": shares}


def test_a_format_changes_nothing_under_a_plain_heading(book, write):
    book.load(**ONE, **write(placed([["code", "listed_shares", "ffw"], [1001, 2e6, 1]]), "s"))
    assert book.shares("one") == {"1001": 2_000_000}


def test_a_format_in_another_unit_than_the_heading_is_refused(book, write):
    problem = book.refused(**ONE, **write(placed([["code", "Listed shares (millions)", "ffw"], [1001, 2e6, 1]]), "s"))[
        0
    ]
    assert ("in another unit" in problem.cause, problem.row) == (True, 2)


@pytest.mark.parametrize(
    ("code", "power"),
    [("#,##0", 0), ('0",";0,', 0), ('#,##0,"千株"', 3), ("#,##0,_);(#,##0,);0", 3), ("0.0,,", 6), ('0"."0,', 4), ('[>999]0,"K";0', VARIES), ("0.0%", -2)],
)  # fmt: skip
def test_the_multiple_that_a_format_shows(code, power):
    assert power_shown(code) == power


def test_a_close_given_over_and_over_counts_once_and_clashes_once(book):
    same = {"date": ["2024-04-01"] * 2000, "code": ["1001", "1002"] * 1000}
    (problem,) = book.refused(**pair(), **{"p.parquet": parquet(same | {"close": [None, 7, 5, 7, 6, 7, 5, 7] * 250})})
    assert (problem.row, problem.cause) == (6, "1001 has other figures for 2024-04-01 in p.parquet, row 4")
    book.load(**pair(), **{"p.parquet": parquet(same | {"close": [None, 7, 5, None] * 500})})
    assert book.sql("SELECT close FROM closes ORDER BY code")["close"] == [5, 7]


def test_parts_outside_xl_are_read_and_guarded(book):
    def moved(cells):
        return {"p.xlsx": rewritten(xlsx(placed(PRICES) | cells), "xl/", "book/")}

    assert "area in cells" in book.refused(**pair(), **moved({(999_999, 48): 1}))[0].cause
    book.load(**pair(), **moved({}))
    assert book.sql("SELECT close FROM closes ORDER BY code")["close"] == [1000, 2000]


def test_an_extension_does_not_end_the_1904_system(tmp_path):
    extension = '<extLst><ext xmlns:x15="urn:x15"><x15:workbookPr/></ext></extLst></workbook>'
    content = xlsx({(0, 0): 366.0}, "yyyy/m/d", date_1904=True)  # 1904 was a leap year
    (path := tmp_path / "p.xlsx").write_bytes(rewritten(content, "</workbook>", extension))
    assert list(sheets_in(path, "p", tmp_path)[0].rows()) == [["1905-01-01"]]


def test_an_xls_whose_sheet_lies_past_its_end_is_refused(book):
    content = xls(placed(PRICES))
    at = content.index(b"Sheet1") - 8
    assert "ends before" in book.refused(**{"p.xls": content[:at] + b"\xff" * 4 + content[at + 4 :]})[0].cause


def test_reconcile_applies_a_shown_multiple_once(book):
    content = xlsx(placed([["date", "level", "market_value (millions)"], ["2024-04-01", 100, 2e9]]), "#,##0,,")
    found = read_published(book.write(**{"l.xlsx": content}) / "l.xlsx", "one", holdings=False).content
    assert [day["market_value"].value for day in found.days.values()] == [2_000_000_000]
