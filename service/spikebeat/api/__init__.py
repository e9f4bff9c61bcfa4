"""The HTTP service. Nothing outside this package knows about HTTP."""
