"""Optimal estimation, and what it is used for: fits to measurements, and the spread that they leave."""
