"""Published lists, which have the last word: JPX's files, and the results of reviews."""
