"""The layout of the values that stand for a cycle."""

LATENT_VALUES = 160
# Pooled from a layer's weights, and so the same for every recording. They come last.
WEIGHT_VALUES = 80
VALUES = LATENT_VALUES + WEIGHT_VALUES
