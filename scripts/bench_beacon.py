"""The reference calculator, py-beacon-kit, on one index with no corporate actions.

Run by benchmark.py in an environment of its own: bench_beacon.py INPUT_FOLDER SECONDS_FILE
The time leaves out reading the files, as the data must already be in memory.
"""

import logging
import sys
import time
from pathlib import Path

import pandas as pd
from beacon.data import DataFetcher, MarketData, ReferenceData
from beacon.index import IndexCalculator, IndexDefinition, MarketCapWeighted

logging.getLogger("beacon").setLevel(logging.CRITICAL)
folder = Path(sys.argv[1])
securities = pd.read_csv(folder / "securities.csv", dtype={"code": str}).set_index("code")
prices = pd.read_csv(folder / "prices.csv", dtype={"code": str}, parse_dates=["date"]).dropna(subset="close")
market = pd.DataFrame(
    {
        "IDENTIFIER": prices.code,
        "DATE": prices.date,
        "CLOSE": prices.close,
        "SHARES_OUTSTANDING": prices.code.map(securities.listed_shares * securities.ffw),
    }
)
first, last = str(prices.date.min().date()), str(prices.date.max().date())
listings = pd.DataFrame(
    {
        "IDENTIFIER": securities.index,
        "NAME": securities.index,
        "CURRENCY": "JPY",
        "EXCHANGE": "XTKS",
        "DATE_FROM": "1990-01-01",
    }
)
del prices

started = time.perf_counter()
data = DataFetcher(MarketData.from_dataframe(market), ReferenceData.from_dataframe(listings))
definition = IndexDefinition(
    index_id="ALL",
    index_name="All",
    base_date=first,
    base_value=1000.0,
    currency="JPY",
    eligibility_rules=[],
    weighting_scheme=MarketCapWeighted(),
    rebalancing_frequency="ANNUAL",
    calendar="XTKS",
    universe_identifiers=list(securities.index),
)
result = IndexCalculator(definition, data).run(end_date=last)
assert len(result.index_levels) > 200
Path(sys.argv[2]).write_text(str(time.perf_counter() - started))
