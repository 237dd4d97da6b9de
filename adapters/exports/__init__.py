"""Tables, workbooks and the event log, written to files."""
