"""Holdings files, and a market of five stocks at 1,000 yen to go with them. Days are those of April 2024."""

from support import flat, indices, securities

START = "2024-04-01"
CODES = ("1001", "1002", "1003", "1004", "1005")


def april(number):
    return number if isinstance(number, str) else f"2024-04-{number:02}"


def each(value, changes=None):
    """The five stocks' figure, but for `changes`. None leaves a stock out."""
    return {code: one for code, one in (dict.fromkeys(CODES, value) | (changes or {})).items() if one is not None}


def closes(first, last=None, changes=None):
    return flat(april(first), april(last or first), each(1000, changes))


def pcf(when, shares, prices=None):
    rows = (f"{code},SAMPLE {code},,TSE,JPY,{count},{(prices or {}).get(code, 1000)}" for code, count in shares.items())
    return (
        "ETF Code,ETF Name,Fund Cash Component,Shares Outstanding,Fund Date\n"
        f"2999,Sample ETF,0,1000,{april(when).replace('-', '')}\n\n"
        "Code,Name,ISIN,Exchange,Currency,Shares Amount,Stock Price\n" + "\n".join(rows) + "\n"
    )


def table(column, when, figures, index=None):
    heading, cell = ("index,", f"{index},") if index else ("", "")
    return f"date,{heading}code,{column}\n" + "".join(f"{april(when)},{cell}{c},{one}\n" for c, one in figures.items())


def weight_file(when, values):
    """JPX's file for stocks with these market values."""
    total, dated = sum(values.values()), april(when).replace("-", "")
    rows = (f"{dated},見本{code},{code},電気機器,{value / total:.4%},TOPIX Mid400\n" for code, value in values.items())
    return "日付,銘柄名,コード,業種,TOPIXに占める個別銘柄のウエイト,ニューインデックス区分\n" + "".join(rows)


def of(index, **more):
    return {"holdings_of": [index], **more}


def open_on_a_fund(book, index="growth250", more=""):
    """100,000 index shares of each stock, at a level of 1,000, closed to the 2nd."""
    definition = f'[[index]]\nid = "{index}"\nstart = {START}\nlevel = "1000"\n{more}\n'
    book.load(of(index), indices=definition, pcf=pcf(2, each(100_000)), prices=closes(2))


def open_on_real_shares(book):
    """TOPIX and Prime, each with 2,000,000 x 0.5 of every stock, closed to the 2nd."""
    rows = (f"{code} prime 2000000 0.5 mid400" for code in CODES)
    book.load(indices=indices(START, "topix", "prime"), securities=securities(START, *rows), prices=closes(1, 2))


def level(book, index, **how):
    return str(book.levels(index, **how)[-1]["level"])


def value(book, index):
    return book.levels(index)[-1]["market_value"]


def is_sound(book):
    return book.verify().ok
