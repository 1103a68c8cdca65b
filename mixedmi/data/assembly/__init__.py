"""From tables and an analysis file to a checked `Trial`."""
