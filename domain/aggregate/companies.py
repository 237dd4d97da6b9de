"""Which company a code means. Codes change, are given out again and pass to heirs; decisions are about companies."""

from datetime import date
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING

from indexledger.domain.events.records import NO_HISTORY, Reuse, Stock, StockHistory
from indexledger.domain.values.arithmetic import ZERO

if TYPE_CHECKING:
    from .family import IndexFamily

LATER_HOLDER = "+"  # ends the name of a company that was listed under a code which another had had
Lineages = dict[str, tuple[str, ...]]


class Companies:
    """The aggregate's stocks, as changed by whatever a draft has put in these four tables."""

    def __init__(self, family: "IndexFamily") -> None:
        self.family = family
        self.stocks: dict[str, Stock] = {}
        self.histories: dict[str, StockHistory] = {}
        self.renamed: dict[str, str] = {}
        self.reused: dict[str, Reuse | None] = {}

    def find(self, code: str) -> Stock | None:
        stock = self.stocks.get(code) or self.family.stocks.get(code)
        return stock if stock and stock.exists else None

    def stock(self, code: str) -> Stock:
        return self.stocks.get(code) or self.family.stocks[code]

    def all_stocks(self) -> list[Stock]:
        return [stock for _, stock in sorted((self.family.stocks | self.stocks).items()) if stock.exists]

    def history(self, code: str) -> StockHistory:
        return self.histories.get(code) or self.family.records.histories.get(code, NO_HISTORY)

    def current_code(self, code: str) -> str:
        return self.renamed.get(code, self.family.codes.renamed.get(code)) or code

    def former_codes(self, code: str) -> list[str]:
        return [old for old, new in (self.family.codes.renamed | self.renamed).items() if new == code]

    def reuse_of(self, code: str) -> Reuse | None:
        return self.reused[code] if code in self.reused else self.family.codes.reused.get(code)

    def holder(self, code: str, day: date) -> str:
        """Today's code of the company that had `code` on `day`. Empty if it is gone, and another has its code."""
        reuse = self.reuse_of(code)
        return (
            reuse.holder and self.current_code(reuse.holder) if reuse and day < reuse.date else self.current_code(code)
        )

    def standing_for(self, code: str) -> str:
        """The stock itself, or the successor or survivor that has taken it over."""
        heirs = [code]
        while (stock := self.find(heirs[-1])) and stock.delisted:
            heir = self.current_code(self.history(stock.code).heir)
            if heir in heirs or not self.find(heir):
                break
            heirs.append(heir)
        return heirs[-1]

    def company(self, code: str) -> str:
        """The name of the company that has `code` today: the code under which it came into the ledger.

        That stays the same however a change of code is told, revised or withdrawn. Editions 1 and 2 did not keep it.
        """
        if name := self.history(code).company:
            return name
        if code in self.family.codes.renamed.values():
            return next(iter(self.former_codes(code)), code)
        return code + LATER_HOLDER if self.reuse_of(code) else code

    def lineages(self, day: date | None = None) -> Lineages:
        """The companies that each stock stands for: its own, and those that it has taken over.

        With `day`, the largest at that close comes first.
        """
        parts: dict[str, list[str]] = {}
        for stock in self.all_stocks():
            if self.current_code(stock.code) == stock.code:
                parts.setdefault(self.standing_for(stock.code), []).append(stock.code)
        family = self.family
        if day in family.prices.past and any(len(codes) > 1 for codes in parts.values()):
            assert day
            then = {
                self.holder(code, day): stock.unpriced or stock.float_shares * family.prices.price(code, day)
                for code, stock in family.stocks_on(day).items()
                if stock.memberships or not stock.delisted
            }

            def size(heir: str, code: str) -> tuple[Decimal, bool, Decimal]:
                return then.get(code, ZERO), code == heir, self.stock(code).float_shares * family.prices.price(code)

            for heir, codes in parts.items():
                codes.sort(key=partial(size, heir), reverse=True)
        return {heir: tuple(map(self.company, codes)) for heir, codes in parts.items()}

    def stocks_by_company(self) -> dict[str, str]:
        """The stock that stands for each company. One whose listing had a mistaken code goes by that name too."""
        found = {company: code for code, own in self.lineages().items() for company in own}
        for codes in self.family.timeline.new_codes.values():
            if len(codes) > 1 and (right := next((code for code in reversed(codes) if code in found), None)):
                found = dict.fromkeys(codes, found[right]) | found
        return found
