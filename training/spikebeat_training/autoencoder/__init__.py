"""Train and score the 12-lead autoencoder."""
