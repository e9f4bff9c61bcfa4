"""The limb leads that follow from I and II, which is why carts store only eight leads."""

# Einthoven's and Goldberger's leads as weights of I and II.
DERIVED_LEADS = {"III": (-1, 1), "aVR": (-0.5, -0.5), "aVL": (1, -0.5), "aVF": (-0.5, 1)}
