"""Cloud and gases along a column, on NumPy arrays. `prepare` makes the `records`, and the rest computes from them."""
