"""In a ledger told late and wrong, no tax gives the total return, and a tax of 100% the price index.

Run a range of seeds with `python tests/taxed.py 0 99`.
"""

from contextlib import closing

from mistold import Market, Teller, run_seeds, tell_badly


def check(seed, folder):
    with closing(Teller(folder / "late")) as teller:
        recorded = tell_badly(Market(seed), teller)
        for tax, column in ((0, "total_return"), (1, "level")):
            apart = [row for row in teller.ledger.levels(tax=tax) if row["net_total_return"] != row[column]]
            assert not apart, apart[0]
    return len(recorded)


if __name__ == "__main__":
    run_seeds(check)
