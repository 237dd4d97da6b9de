"""The prices of past days, kept small in memory. Reruns read a few stocks on days from all over the history."""

from datetime import date

import numpy as np
from numpy.typing import NDArray

from indexledger.domain.values.arithmetic import PRICE_PLACES
from indexledger.domain.values.columns import NONE, Ints

_TENTH = 10 ** (PRICE_PLACES - 1)  # of a yen: the finest tick
_MOST_BYTES = 2**26  # sixteen years of 4,000 stocks


class PastCloses:
    def __init__(self) -> None:
        self._days: dict[date, tuple[Ints, NDArray[np.int32] | Ints]] = {}
        self._codes: Ints | None = None
        self._bytes = 0

    def keep(self, day: date, codes: Ints, prices: Ints) -> None:
        if codes is not self._codes and not np.array_equal(codes, self._codes):  # type: ignore[arg-type]
            self._codes, self._bytes = codes, self._bytes + codes.nbytes
        tenths = (prices // _TENTH).astype(np.int32)
        kept = tenths if np.array_equal(_in_units(tenths), prices) else prices
        if self._bytes + kept.nbytes > _MOST_BYTES:
            self._days.pop(day, None)
        else:
            assert self._codes is not None
            self._days[day], self._bytes = (self._codes, kept), self._bytes + kept.nbytes

    def on(self, day: date) -> tuple[Ints, Ints] | None:
        codes, kept = self._days.get(day, (None, None))
        if codes is None or kept is None:
            return None
        return codes, _in_units(kept) if kept.dtype == np.int32 else kept  # type: ignore[arg-type, return-value]


def _in_units(tenths: NDArray[np.int32]) -> Ints:
    units: Ints = np.maximum(tenths * np.int64(_TENTH), NONE)
    return units
