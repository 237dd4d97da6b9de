"""What a fund held in its last file, so that it and the administrator's files do not undo each other [A].

A fund may lack a tiny member, keep one that has left, or stay a little apart. Only a change in what it holds is news.
"""

from decimal import Decimal

from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.values.arithmetic import ONE, ZERO, rounded

FUND_VALUE = " value"  # ends the name under which the fund's value is recorded, beside its scale
_TINY = Decimal("0.005")  # of the fund's value


class FundRecord:
    """`gap` is the fund's holding over the index shares, as an official file left them. None if it held none."""

    def __init__(self, draft: Draft, code: str, index: str) -> None:
        self._draft, self._code, self._index = draft, code, index
        self.gap = dict(draft.history(code).funds).get(index)

    @staticmethod
    def holders(draft: Draft, index: str) -> set[str]:
        return {stock.code for stock in draft.all_stocks() if index in dict(draft.history(stock.code).funds)}

    def has_left(self, shares: Decimal, scale_name: str) -> bool:
        """Whether a member that the file lacks has left the index. `shares` is what the fund would hold of it."""
        draft, name = self._draft, scale_name + FUND_VALUE
        whole = draft.scales.get(name) or draft.family.timeline.scales.get(name, ZERO)
        return self.gap is not None or shares * draft.price(self._code) > _TINY * whole

    def held(self) -> None:
        self._put(ONE)

    def sold(self) -> None:
        self._put(None)

    def overruled(self, before: Decimal | None, after: Decimal | None) -> None:
        if self.gap and before and after:
            self._put(rounded(self.gap * before / after, 12) or ONE)

    def _put(self, gap: Decimal | None) -> None:
        if gap != self.gap and self._draft.find(self._code):
            funds = dict(self._draft.history(self._code).funds) | {self._index: gap}
            kept = tuple(sorted((index, one) for index, one in funds.items() if one))
            self._draft.update_history(self._code, funds=kept)
            self.gap = gap
