"""Score a model on test records through the served pipeline, and write its card."""
