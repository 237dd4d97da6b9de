"""Events, the index aggregate and the guidebooks' rules. No I/O and no clock."""
