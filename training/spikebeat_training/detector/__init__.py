"""The network that finds QRS complexes and heavy noise."""
