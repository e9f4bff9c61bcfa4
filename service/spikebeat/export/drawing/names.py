"""Text from a file or a caller, made fit to be shown."""

from collections.abc import Callable


def spelled_out(text: str, can_show: Callable[[str], bool] = str.isprintable) -> str:
    """A character that cannot be shown is named, never dropped or swapped for another."""
    return "".join(each if can_show(each) else f"[U+{ord(each):04X}]" for each in text)


def shortened(text: str, max_length: int) -> str:
    return text if len(text) <= max_length else f"{text[: max_length - 1]}…"
