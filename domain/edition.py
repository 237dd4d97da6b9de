"""The release, and the edition of the rules that it calculates by. Every import records both."""

RELEASE = "0.3.0"

# Raise this whenever a change to a rule or to the holidays could decide some old day otherwise.
EDITION = 3
