"""An import: read, check, calculate, and store all of it or none."""
