"""What a clinician reads from the labelled beats."""
