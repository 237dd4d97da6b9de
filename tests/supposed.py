"""Keeps some facts of `october.py`'s and `mistold.py`'s markets from a badly told ledger, and gives them to `what-if`.

Its levels must be those of a fresh ledger that was told everything in time, whether it goes on from a checkpoint or
writes a ledger. python tests/supposed.py FIRST LAST runs that range of seeds.
"""

from contextlib import closing

import mistold
import october
from mistold import CREATES, Teller
from support import as_csv

from indexledger import InputError, Ledger


def keep_back(market):
    """Takes from the market some own indices, some notices or their last versions, and perhaps its last list."""
    chance, every, notices = market.chance, market.indices(), []
    named = {version.get("index") for chain in market.chains for version in chain} | {"fund"}
    own = [one for one in every if len(one) > 2 and one["id"] not in named]
    indices = chance.sample(own, min(chance.choice([0, 0, 1, 2]), len(own)))
    told = [one for one in every if one not in indices]
    basket = next(one for one in every if one["id"] == "basket")
    if basket in told and chance.random() < 0.3:  # the what-if defines it otherwise
        told[told.index(basket)] = basket | {"members": basket["members"][:3]}
        indices.append(basket)
    for chain in chance.sample(market.chains, chance.choice([0, 1, 1, 4]) if indices else 3):
        first = max(chance.randrange(len(chain)), any(version["kind"] in CREATES for version in chain))
        notices += chain[first:]
        del chain[first:]
    lists = [market.lists.pop()] if market.lists and chance.random() < 0.3 else []
    market.indices = lambda: told
    return every, indices, notices, lists


def ask(teller, indices, notices, lists, **how):
    """The result, with the notices that were not refused."""
    while True:
        tables = {"supposed": notices} | {f"list{number}": rows for number, rows in enumerate(lists)}
        files = [teller.folder / f"{name}.csv" for name, rows in tables.items() if rows]
        for file in files:
            file.write_text(as_csv(tables[file.stem]), "utf-8")
        if not (files or indices):
            return None, []
        try:
            return teller.ledger.what_if(*indices, *files, allow_unknown=True, **how), notices
        except InputError as error:
            refused = [notices[problem.row - 2] for problem in error.problems if problem.file == "supposed.csv"]
            assert len(refused) == len(error.problems), str(error)
            notices = [row for row in notices if row not in refused]


def check(seed, folder):
    market = october.Market(seed) if seed % 4 else mistold.Market(seed // 4)
    every, indices, notices, lists = keep_back(market)
    with closing(Teller(folder / "late")) as late, closing(Teller(folder / "in time")) as in_time:
        recorded = mistold.tell_badly(market, late)
        head = late.log.head()
        result, notices = ask(late, indices, notices, lists)
        if result is None:
            return 0
        market.indices, market.lists = lambda: every, market.lists + lists
        mistold.tell_in_time(market, recorded + notices, in_time)
        right = october.levels_in(in_time.entries())
        got = {row[:2]: (row[3], row[6]) for row in result.levels.rows if row[3] is not None}
        got = {(str(when), index): levels for (when, index), levels in got.items()}
        apart = sorted(key for key in got | right if got.get(key) != right.get(key))
        assert not apart, (apart[0], got.get(apart[0]), right.get(apart[0]))
        written, _ = ask(late, indices, notices, lists, out=folder / "out")
        assert (written.levels, written.summary) == (result.levels, result.summary)
        with closing(Teller(folder / "files", Ledger(folder / "out"))) as out:
            assert october.levels_in(out.entries()) == right
            mistold.derive(out)
        assert late.log.head() == head
    return len(notices)


if __name__ == "__main__":
    mistold.run_seeds(check)
