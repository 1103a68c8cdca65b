"""The section of the Results page in which users fit models of their own."""
