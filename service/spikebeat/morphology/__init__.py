"""The optional parts of a result: waves, their variability, and the statistics of the cycle."""
