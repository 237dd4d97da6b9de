"""Exports and checks the packs of badly told random ledgers. By hand: `python tests/packs.py FIRST_SEED LAST_SEED`."""

import io
import zipfile
from contextlib import closing

import mistold
import october

from indexledger.exporting import pack_check


def unpacked(ledger, index, folder, **how):
    folder.mkdir(exist_ok=True)
    ledger.export_pack(index, folder / "pack.zip", force=True, **how)
    zipfile.ZipFile(io.BytesIO((folder / "pack.zip").read_bytes())).extractall(folder)
    return folder


def check(seed, folder, most=4):
    """Odd seeds cross an October review. Some of the indices are packed, whole, or from a day of its history."""
    market = (october if seed % 2 else mistold).Market(seed)
    with closing(mistold.Teller(folder / "late")) as late:
        recorded = mistold.tell_badly(market, late, *([october.Corrector(market, late)] if seed % 2 else []))
        kept = sorted(set(late.ledger.levels()["index_id"]))
        for index in market.chance.sample(kept, min(most, len(kept))):
            start = market.chance.choice([None, None, market.chance.choice(late.ledger.levels(index)["date"])])
            try:
                pack_check.check(unpacked(late.ledger, index, folder / "pack", start=start))
            except pack_check.Fault as fault:
                raise AssertionError(f"{index} from {start}: {fault}") from None
    return len(recorded)


if __name__ == "__main__":
    mistold.run_seeds(check)
