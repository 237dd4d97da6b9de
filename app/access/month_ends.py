"""The month-ends that a rerun can begin from: this command's own, and those that are stored."""

from collections.abc import Callable
from datetime import date

from indexledger.adapters.store.checkpoints import Label
from indexledger.adapters.store.log import EventLog
from indexledger.adapters.store.register import Register
from indexledger.adapters.store.snapshots import Snapshot
from indexledger.domain.aggregate.month_ends import MonthEnd
from indexledger.domain.edition import EDITION

_KEPT = 14  # as far back as a review looks
_STORED_AT_ONCE = 3  # each takes time to store, and JPX's lists are under two months late


class MonthEnds:
    def __init__(self, log: EventLog) -> None:
        self._log = log
        self._own: dict[date, MonthEnd] = {}
        self.trusts_the_stored = True

    def keep(self, month_end: MonthEnd) -> None:
        self._own[month_end.day] = month_end
        if len(self._own) > _KEPT:
            del self._own[min(self._own)]

    def latest(self, usable: Callable[[date, date], bool], *, stored: bool) -> MonthEnd | None:
        own = max((day for day, one in self._own.items() if usable(day, one.as_of)), default=date.min)
        store = self._log.checkpoints
        for label in store.newest_first("snapshot") if stored and self.trusts_the_stored else ():
            if label.day > own and usable(label.day, label.as_of) and self._is_ours(label):
                found = store.load_close("snapshot", label)
                if found and found.family.morning_edition == EDITION:
                    return MonthEnd(label.day, label.as_of, found.family)
        return self._own.get(own)

    def _is_ours(self, label: Label) -> bool:
        return self._log.hash_at(label.recorded.position) == label.recorded.hash

    def save(self, stored: Snapshot) -> None:
        """Call it once the log has the events of `stored`. Without trust, it replaces all that were there."""
        head = stored.head
        store, days = self._log.checkpoints, sorted(self._own)[-_STORED_AT_ONCE:]
        if days or not self.trusts_the_stored:
            earlier = [label.day for label in store.newest_first("snapshot") if self.trusts_the_stored]
            store.remove_all_but("snapshot", sorted({*earlier, *days})[-_KEPT:])
        for day, as_of, state in map(self._own.__getitem__, reversed(days)):
            store.save_close(
                "snapshot", Label(day, head, head, [], as_of), Snapshot(head, state, Register(), stored.texts)
            )
