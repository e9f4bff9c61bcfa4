"""Every error that Spikebeat raises on purpose."""


class SpikebeatError(Exception):
    """A failure with a stable `code` for programs and a `detail` that names cause and cure."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return self.detail


class InputError(SpikebeatError):
    """The recording, or an option that came with it, cannot be analysed."""


class UnsupportedFormatError(InputError):
    """The file is of no format that Spikebeat reads."""


class LimitError(InputError):
    """The input is larger than a stated limit."""


class ArtifactError(SpikebeatError):
    """A model artifact is missing, damaged or of an unknown format version."""
