"""J-Quants' dividend reports and lists."""

import json
import random
from datetime import date, datetime, timedelta

import pytest
from support import business_days, flat, indices, notices, securities

from indexledger.adapters.readers.cells import TOKYO

HEADER = "PubDate,Code,RefNo,CARefNo,StatCode,FRCode,DivRate,ExDate\n"
OPENING = {"indices": indices("2024-03-01", one=["1001"]), "securities": securities("2024-03-01", "1001 prime 1000 1")}


def prices(first="2024-03-01", last="2024-06-28"):
    return flat(first, last, {"1001": 1000})


def paid(book):
    """Yen a share."""
    return sum(row["dividend"] or 0 for row in book.audit("one")) / 1000


def reports(text):
    """Each line is "published number action status forecast amount ex-date", with dates in 2024."""
    rows = (line.split() for line in text.strip().splitlines())
    return HEADER + "".join(
        f"2024-{r[0]},10010,{','.join(r[1:6])},{(r[6] != '-' and '2024-' + r[6]) or ''}\n" for r in rows
    )


CHAINS = {
    "moved, without the first report": ("03-07 2 1 2 2 20 03-27\n03-08 3 1 2 2 20 03-28", 20),
    "deleted, without the first report": ("03-07 2 1 2 2 20 03-28\n03-08 3 1 3 2 - -", 0),
    "deleted after the final": ("03-06 1 1 1 2 10 03-28\n04-10 2 1 2 1 20 03-28\n05-13 3 1 3 1 20 03-28", 0),
    "moved after the final": ("03-06 1 1 1 2 10 03-27\n04-10 2 1 2 1 20 03-27\n05-13 3 1 2 1 20 03-28", 20),
    "the replaced action is deleted": ("03-06 1 1 1 2 10 03-28\n03-07 2 2 1 2 15 03-28\n03-08 3 1 3 2 10 03-28", 15),
    "the later action is deleted": ("03-06 1 1 1 2 10 03-28\n03-07 2 2 1 2 15 03-28\n03-08 3 2 3 2 15 03-28", 10),
    "an unseen action is deleted": ("03-06 5 5 1 2 10 03-28\n03-08 6 1 3 2 10 03-28", 10),
    "a forecast after the ex-date": ("03-06 1 1 1 2 10 03-28\n03-29 2 1 2 2 20 03-28\n04-01 3 1 3 2 20 03-28", 0),
    "report 10 follows report 9": ("03-06 10 8 2 2 30 03-28\n03-06 9 8 2 2 20 03-28", 30),
}


@pytest.mark.parametrize(("chain", "amount"), CHAINS.values(), ids=CHAINS)
def test_a_dividend_is_tracked_by_its_action(book, chain, amount):
    book.load({"strict": True}, **OPENING, prices=prices(), dividends=reports(chain))
    assert paid(book) == amount
    assert book.load(dividends=reports(chain)).recorded == {}


def random_reports(chance):
    """Up to four actions on three ex-dates, so that some share a day."""
    days, ex_dates = business_days("2024-03-04", "2024-04-26"), ["2024-03-27", "2024-03-28", "2024-04-12"]
    rows, live = [], {}
    for number, day in enumerate(sorted(chance.choices(days, k=chance.randint(3, 12))), 1):
        action = number if not live or (len(live) < 4 and chance.random() < 0.3) else chance.choice(list(live))
        status = 1 if action == number else 3 if chance.random() < 0.25 else 2
        live[action] = chance.choice(ex_dates) if status == 1 or chance.random() < 0.3 else live[action]
        # From the ex-date on, a report determines the amount.
        forecast = 2 if str(day) < min(ex_dates) and chance.random() < 0.7 else 1
        rows.append((str(day), "10010", number, action, status, forecast, chance.randint(1, 40), live[action]))
        if status == 3:
            del live[action]
    return rows


def naive_total(rows):
    """Each action is its last report. Of those with one ex-date, the last counts."""
    last = {row[3]: row for row in rows}
    return sum({row[7]: row[6] for row in sorted(last.values(), key=lambda row: row[2]) if row[4] != 3}.values())


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.sampled(2)
def test_random_chains_cut_and_overlapped(book, seed):
    chance = random.Random(seed)
    rows = random_reports(chance)[chance.randint(0, 2) :]

    def download(part):
        return HEADER + "".join(",".join(map(str, row)) + "\n" for row in chance.sample(part, len(part)))

    book.load(**OPENING, prices=prices(last="2024-03-01"))
    done, closed = 0, "2024-03-01"
    for end in sorted({*chance.choices(range(1, len(rows) + 1), k=2), len(rows)}):
        book.load(dividends=download(rows[chance.randint(0, done) : end]), prices=prices(closed, rows[end - 1][0]))
        done, closed = end, rows[end - 1][0]
    book.load(prices=prices(closed))
    assert paid(book) == naive_total(rows)
    assert book.load(dividends=download(rows)).recorded == {}
    assert book.verify().ok


def test_notices_of_a_release_that_kept_no_notes_are_found_again(book):
    told = "03-07 2 1 2 2 20 03-27"
    book.load(**OPENING, notices=notices("jq-2 2024-03-07 dividend 1001 2024-03-27 amount=20"))
    assert book.load(dividends=reports(told)).recorded == {}
    book.load(dividends=reports("03-08 3 1 2 2 25 03-28"), prices=prices())
    assert paid(book) == 25


def test_a_dividend_that_an_earlier_release_left_on_two_days_is_pointed_out(book):
    both = "jq-2 2024-03-07 dividend 1001 2024-03-27 amount=20\njq-3 2024-03-08 dividend 1001 2024-03-28 amount=20"
    book.load(**OPENING, notices=notices(both))
    report = book.load(dividends=reports(CHAINS["moved, without the first report"][0]))
    assert (report.recorded, [note.split(",")[0] for note in report.notes]) == ({}, ["jq-2 still counts on 2024-03-27"])


def test_a_report_that_says_otherwise_under_its_number_conflicts(book):
    book.load(**OPENING, dividends=reports("03-06 1 1 1 2 10 03-28"))
    assert book.refused(dividends=reports("03-06 1 1 1 2 11 03-28"))[0].conflict


def test_a_users_own_estimate_gets_its_final_and_outlives_a_deletion(book):
    own = notices("D - dividend 1001 2024-03-28 amount=10")
    book.load(**OPENING, notices=own, dividends=reports("04-10 7 7 1 1 12 03-28"), prices=prices(last="2024-04-30"))
    assert paid(book) == 12
    book.load(dividends=reports("05-08 8 7 3 1 12 03-28"), prices=prices("2024-05-01"))
    assert paid(book) == 10


def test_reports_of_other_stocks_are_kept_only_with_allow_unknown(book):
    other = reports("03-06 1 1 1 2 10 03-28").replace("10010", "99990")
    assert "notices" not in book.load(**OPENING, dividends=other).recorded
    assert book.load({"allow_unknown": True}, dividends=other).recorded == {"notices": 1}


def page(code, day="2024-03-01", **more):
    return json.dumps({"data": [{"Date": day, "Code": code, "CoName": "見本", "S33": "0050", "Mkt": "0111"}], **more})


def test_a_list_in_pages_and_an_empty_response(book):
    first, second = {"1.json": page("10010", pagination_key="k")}, {"2.json": page("10020")}
    report = book.load(**OPENING, prices=prices(last="2024-03-04"), **first, **second, **{"0.json": '{"data": []}'})
    assert "0.json: it is an empty response" in report.notes
    assert book.load(**second).recorded == {}
    book.load(**{"3.json": page("10030")})
    assert book.sql("SELECT code, sector FROM lists ORDER BY 1").rows == [
        (code, "水産・農林業") for code in ("1001", "1002", "1003")
    ]
    book.load(prices=prices(last="2024-03-05"))
    assert book.refused(**{"2.json": page("10020").replace("0111", "0112")})[0].conflict


def test_a_list_may_be_of_the_next_business_day_and_no_later(book):
    today = datetime.now(TOKYO).date()
    coming = business_days(today + timedelta(1), today + timedelta(30))
    assert book.load(**OPENING, **{"l.json": page("10010", str(coming[0]))}).recorded["listed issues"] == 1
    assert "in the future" in book.refused(**{"l.json": page("10010", str(coming[1]))})[0].cause


def test_a_list_whose_sectors_an_earlier_release_did_not_read_is_already_there(book):
    book.load(**OPENING, prices=prices(last="2024-03-04"), **{"l.json": page("10010").replace("S33", "S17")})
    assert book.load(**{"l.json": page("10010", str(date(2024, 3, 1)))}).already_there == {"listed issues": 1}
