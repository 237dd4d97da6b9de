"""An import's printed report folds repeated warnings, and the ledger keeps each of them."""

from datetime import date

import pytest

from indexledger.cli.importing import show_import
from indexledger.results import ImportReport, Table

SEE_ALL = 'To see every warning: indexledger sql "FROM warnings"'
DAY = date(2024, 4, 1)


@pytest.fixture
def printed(capsys):
    def lines(report):
        show_import(report)
        return [line for line in capsys.readouterr().err.splitlines() if not line.startswith("Note: ")]

    return lines


def codes(count, first=1001):
    return [str(first + number) for number in range(count)]


def without_closes(book, count, **options):
    """TOPIX opens from a weight file, in which `count` small members have no close."""
    names = ("見本電機", "Sample Foods Co., Ltd.", "ＡＢＣ　試作")
    weights = "日付,銘柄名,コード,業種,TOPIXに占める個別銘柄のウエイト,ニューインデックス区分\n"
    for at, code in enumerate(codes(count)):
        weights += f'20240401,"{names[at % 3]}",{code},電気機器,0.{at + 1:04}%,TOPIX Small 2\n'
    weights += f"20240401,架空銀行,9001,銀行業,{100 - count * (count + 1) / 20000:.4f}%,TOPIX Core30\n"
    return book.load(
        options,
        indices='[[index]]\nid = "topix"\nstart = 2024-04-01\nmarket_value = 1000000000000\n',
        weights=weights,
        prices="date,code,close\n2024-04-01,9001,1000\n",
    )


def jumps(book, **options):
    """Seven stocks triple on each of two days."""
    days = (("2024-04-01", "100"), ("2024-04-02", "300"), ("2024-04-03", "900"))
    return book.load(
        options,
        indices='[[index]]\nid = "mine"\nstart = 2024-04-01\nuniverse = "prime"\n',
        securities="code,segment,listed_shares,ffw\n" + "".join(f"{code},prime,1000,1\n" for code in codes(7)),
        prices="date,code,close\n" + "".join(f"{day},{code},{close}\n" for day, close in days for code in codes(7)),
    )


def report_of(rows):
    warnings = Table(("date", "kind", "code", "index_id", "notice", "message"), rows)
    return ImportReport({}, {}, (), warnings, (), 0, "", dry_run=False)


def test_warnings_that_differ_in_their_stock_are_folded_and_all_are_kept(book, printed):
    report = without_closes(book, 14)
    first, *rest = printed(report)
    assert first.startswith("Warning: 2024-04-01: 1001 見本電機 (0.0001% of TOPIX) has no close")
    assert rest == [f"    and 13 more like it, for {' '.join(codes(13, 1002))}", SEE_ALL]
    assert report.warnings["code"] == book.sql("FROM warnings")["code"] == codes(14)
    assert "Warnings: 14" in str(report)


def test_a_few_warnings_are_printed_whole(book, printed):
    report = without_closes(book, 5)
    assert len(report.warnings) == 5
    assert printed(report) == [f"Warning: 2024-04-01: {message}" for message in report.warnings["message"]]


def test_stocks_past_the_first_thirty_are_counted(book, printed):
    folded = printed(without_closes(book, 50))[1]
    assert folded == f"    and 49 more like it, for {' '.join(codes(30, 1002))} and 19 more"


def test_each_stock_is_named_once_and_the_days_are_given(book, printed):
    stocks = " ".join([*codes(6, 1002), "1001"])
    assert printed(jumps(book))[1:] == [
        f"    and 13 more like it, for {stocks}, on 2 days from 2024-04-02 to 2024-04-03",
        SEE_ALL,
    ]


def test_a_dry_run_prints_suspect_figures_whole(book, printed):
    lines = printed(jumps(book, dry_run=True))
    assert len(lines) == 14
    assert all("beyond the daily limit" in line for line in lines)


def test_a_dry_run_folds_the_rest_and_says_that_the_table_comes_later(book, printed):
    lines = printed(without_closes(book, 6, dry_run=True))
    assert len(lines) == 3
    assert "after the real import" in lines[-1]


def test_another_wording_kind_or_index_is_not_hidden_by_a_flood(printed):
    flood = [(DAY, "left_out", code, "topix", None, f"{code} has no close") for code in codes(100)]
    others = [
        (DAY, "left_out", "2001", "topix", None, "2001 is delisted"),
        (DAY, "left_out", "2002", "core30", None, "2002 has no close"),
        (None, "no_price", "2003", "topix", None, "2003 has no close"),
    ]
    assert printed(report_of([*flood[:50], *others, *flood[50:]]))[2:] == [
        "Warning: 2024-04-01: 2001 is delisted",
        "Warning: 2024-04-01: 2002 has no close",
        "Warning: 2003 has no close",
        SEE_ALL,
    ]


def test_warnings_of_no_one_stock_fold_by_day_or_notice(printed):
    days = [date(2024, 4, day) for day in range(1, 8)]
    gaps = [(day, "gap", None, None, None, f"{day} has no prices") for day in days]
    skipped = [(DAY, "not_applied", None, None, name, f"split {name} is skipped") for name in "abcdef"]
    assert printed(report_of(gaps + skipped))[1::2] == [
        "    and 6 more like it, on 6 days from 2024-04-02 to 2024-04-07",
        "    and 5 more like it, for b c d e f",
    ]


def test_stocks_that_only_the_message_names_are_not_folded_away(printed):
    lines = printed(report_of([(DAY, "no_rows", None, None, None, f"{code} 9001 have no row") for code in codes(32)]))
    assert lines[29:] == ["Warning: 2024-04-01: 1030 9001 have no row", "... and 2 more", SEE_ALL]
