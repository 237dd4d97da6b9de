"""Files and tables as users have them, read into facts."""
