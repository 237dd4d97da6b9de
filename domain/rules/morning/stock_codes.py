"""Which stock a notice or a list means by a code, since codes change and are given out again."""

from datetime import date
from typing import TypeVar

from indexledger.domain.events import notices as n

from .draft import Draft

_Action = TypeVar("_Action", bound=n.Action)


def todays_code(draft: Draft, code: str, day: date) -> str:
    """The code under which the ledger holds the stock that `code` meant on `day`; empty if it is gone for good.

    Vendors file old actions under the code that a stock has now, so a code that it is yet to take finds it too.
    """
    code, seen = draft.holder(code, day), set()
    found = code
    while code and code not in seen and ((stock := draft.find(code)) is None or stock.delisted):
        seen.add(code)
        changes = [change for change in draft.awaited(code) if type(change) is n.CodeChange and change.other == code]
        if not changes:
            return found
        code = draft.current_code(changes[0].code)
    return found if code in seen else code


def with_todays_codes(draft: Draft, notice: _Action) -> _Action:
    def current(code: str) -> str:
        return code if code in notice.new_codes() else todays_code(draft, code, notice.date)

    if all(current(code) == code for code in notice.codes()):
        return notice
    fields = {name: value for name, value in notice if name in ("code", "other") and value}
    return notice.model_copy(
        update={k: current(v) if isinstance(v, str) else tuple(map(current, v)) for k, v in fields.items()}
    )
