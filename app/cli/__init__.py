"""The command line: options and printing, over `Ledger`."""
