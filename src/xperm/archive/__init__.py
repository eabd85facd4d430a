"""Open any number of files as one lazy dataset."""
