"""Figures that are drawn once, and written as SVG, PDF or PNG."""
