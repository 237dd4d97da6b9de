"""Tables of a fund's shares or of index shares, in any provider's layout."""
