"""Fit the published methods, repeat their papers' experiments, and compare them."""
