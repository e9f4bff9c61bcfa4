"""Fit and score the wave delineator, and measure what is built on it."""
