"""Stage 1: find the variable for each role in a user's dataset, as a lazy field in SI units."""
