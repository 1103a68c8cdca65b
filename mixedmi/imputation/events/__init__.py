"""Event outcomes in continuous time, as the `stabilised` method fits and draws them."""
