"""Analyses that outlive a request and a restart."""
