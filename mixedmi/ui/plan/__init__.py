"""The Plan page: what is estimated, and by which analysis."""
