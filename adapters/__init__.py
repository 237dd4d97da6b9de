"""Storage, file readers and exports."""
