"""`spikebeat simulate`."""


def simulate() -> None:
    """Write a synthetic ECG that is like a given one."""
