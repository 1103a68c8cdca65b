"""Keeping a browser's work across reloads, in the server's memory only."""
