"""The guidebooks' rules for what happens before each open. Read the folders in this order:

1. `morning/`: the machinery. The level, the BMV step, and the order and timing of everything else
2. `shares/`: changes in listed shares and FFW, and dividends
3. `membership/`: entering and leaving an index
4. `lists/`: published lists, which replace what was computed
5. `opening/`: the ledger's first day, and an index's

A rule never changes the aggregate: it writes to a `Draft`, which becomes one event.
"""
