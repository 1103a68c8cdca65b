"""The models of event outcomes in continuous time, as the `stabilised` method fits them."""
