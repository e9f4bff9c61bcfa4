"""`spikebeat stream`."""


def stream() -> None:
    """Replay a file to a running service, as a monitor would."""
