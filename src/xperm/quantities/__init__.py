"""One declaration for each result, and the one runner that takes a declaration through the five stages."""
